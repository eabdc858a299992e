"""Whether a film that was solved as its own mirror image would in fact buckle out of its plane.

At such a state the antisymmetric terms do not couple to the symmetric ones, so their tangent can be tested by itself.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache

import numpy as np

from fem.geometry import Geometry, gauss_rule
from fem.problem import Problem, State
from fem.section import Section

_MARGIN = 0.85  # a film that would stay flat at this share of its thickness needs no closer look


def leaves_plane(problem: Problem, states: Iterable[State]) -> float | None:
    """The travel of the first of the states that is unstable out of the plane, if any is."""
    if not problem.section.is_mirrored:
        return None
    roughly = _stability_test(problem, _MARGIN)

    @cache
    def closely() -> Callable[[State], bool]:
        order = problem.discretisation.order + 1  # a coarse mesh is too stiff, most of all in torsion
        return _stability_test(Problem(problem.body, replace(problem.discretisation, order=order)), 1.0)

    return next((state.travel for state in states if not roughly(state) and not closely()(state)), None)


def is_clearly_flat(problem: Problem, states: Iterable[State]) -> bool:
    """Whether they are all stable out of the plane with a margin, which then covers the states between them too."""
    return all(map(_stability_test(problem, _MARGIN), states))


def _stability_test(problem: Problem, share: float) -> Callable[[State], bool]:
    """For a film of a share of the thickness, with the same strains."""
    section, test = problem.section, Section(problem.section.degree + 1, "antisymmetric")
    coordinates = problem.geometry.coordinates * [1, 1, 1, 1, 1, share]
    geometry = Geometry(problem.space, section, coordinates, gauss_rule(problem.space.order, test))
    assemble, system = problem.assembler_for(geometry, test), problem.system_for(test)

    def is_stable(state: State) -> bool:
        assemble(problem.guess_from(state) * np.where(section.directions == 2, share, 1.0))
        return system.factor()

    return is_stable


def rise(state: State) -> float:
    """The largest movement of the mid-surface out of its plane."""
    section = state.discretisation.section
    return float(np.abs(state.u @ (section.values(np.zeros(1))[0] * (section.directions == 2))).max())
