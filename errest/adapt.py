"""The adaptive loop: estimate, mark, change the mesh, solve again."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Literal, Protocol, Self, TypeVar

import numpy as np

from errest.estimators import Estimate
from errest.refinement import Refinement
from fem.discretisation import Discretisation
from fem.minimisation import stable_state
from fem.problem import LOOSE, Problem, State
from fem.stress import largest_strain, least_stretch
from meshes.coarse import Array
from meshes.corners import strong_corners
from meshes.forest import Mask

Estimator = Literal["goal", "zz", "none"]

_PATIENCE = 5  # passes
_DEEPEN = 0.6  # of the tolerance: an error through the thickness that leaves too little of it for the plane
# A free surface creases when compressed to about 0.6, and the strain at a corner grows by a third with each split.
_CREASE, _STRAIN_GROWTH = 0.7, 4 / 3
_MILD_STRAIN = 0.3  # cells are split again without a solve only while their strain should stay below this
_RELAPSE = 1.3  # at large strains, an error that grows so much on refinement is that of a crease coming out
_SMALL_STRAIN = 0.9  # as a stretch
_HIGHEST_DEGREE = 10  # through the thickness
_COARSENING_PASSES = 3  # later ones only refine, so the loop cannot cycle


@dataclass(frozen=True)
class Control(Refinement):
    is_eager: bool = False  # to split cells several times in one pass
    most_compressed: State | None = None  # of the states that the mesh is to serve; it must not crease there either
    has_creased: bool = False  # so that refining is not tried again

    def eager(self) -> "Control":
        """For fewer passes, where each costs solves of the enriched problem."""
        return replace(self, is_eager=True, aim=min(self.aim, 0.75))


@dataclass(frozen=True)
class Demand:
    """An error, and how large it may be."""

    estimate: Estimate
    tolerance: float

    @property
    def excess(self) -> float:
        return abs(self.estimate.error) / self.tolerance

    @property
    def through_thickness(self) -> float:
        """The part of the excess that more terms through the thickness would remove."""
        cells, thickness = self.estimate.shares()
        return self.excess * thickness / (thickness + np.abs(cells).sum()) if thickness else 0.0

    def can_gain(self, is_free: Mask) -> bool:
        """Whether it is unmet, and splitting the free cells could meet it or remove most of its error."""
        shares = np.abs(self.estimate.shares().cells)
        held = shares[~is_free].sum() / max(shares.sum(), 1e-300)
        return self.excess > 1 and (held * self.excess < 0.9 or held < 0.5)


class Discretised(Protocol):
    @property
    def discretisation(self) -> Discretisation: ...

    @property
    def solved(self) -> Sequence[tuple[Problem, State]]:
        """The states that it is made of."""

    def on(self, discretisation: Discretisation) -> Self:
        """The same, solved on another."""


Adaptable = TypeVar("Adaptable", bound=Discretised)
# Every demand is met, or else why not: the cap on the elements, a corner that would crease, or no progress.
Ending = Literal["met", "capped", "creased", "stalled"]


def adapt(
    solution: Adaptable, demands_on: Callable[[Adaptable], Sequence[Demand]], control: Control, thin: bool = False
) -> tuple[Adaptable, Ending]:
    """Refine until every demand is met. With `thin`, try a smaller mesh first."""
    demands, now = demands_on(solution), solution.discretisation
    if thin and _worst(demands) <= 1 and now.mesh.levels.any():
        mesh = control.thinned(now.mesh, _indicators(demands))
        if mesh != now.mesh:
            thinner = solution.on(replace(now, mesh=mesh))
            return thinner if _worst(demands_on(thinner)) <= 1 else solution, "met"
    excesses, full = [_worst(demands)], False
    while excesses[-1] > 1:
        now = solution.discretisation
        if control.has_creased:
            return solution, "creased"
        if full or _has_stalled(excesses):
            return solution, "capped" if full else "stalled"
        if now.section.degree < _HIGHEST_DEGREE and any(each.through_thickness > _DEEPEN for each in demands):
            finer = replace(now, section=now.section.deeper())
        else:
            deepest = _deepest_levels(solution, control)
            if not any(each.can_gain(now.mesh.levels < deepest) for each in demands):
                return solution, "creased"
            rule = control if len(excesses) <= _COARSENING_PASSES else replace(control, coarsen=0.0)
            if control.is_eager:
                corners = strong_corners(solution.solved[0][0].body.drawing)
                mesh, full = rule.repeatedly(now.mesh, _indicators(demands), deepest, corners)
            else:
                mesh, full = rule.once(now.mesh, _indicators(demands), deepest)
            finer = replace(now, mesh=mesh)
        if finer == now:
            return solution, "capped" if full else "stalled"
        last, solution = solution, solution.on(finer)
        demands = demands_on(solution)
        if control.most_compressed and _worst(demands) > max(_RELAPSE * excesses[-1], 2):
            return last, "creased"
        excesses.append(_worst(demands))
    return solution, "met"


def _deepest_levels(solution: Discretised, control: Control) -> Array:
    """How far each cell may be split. One that is close to creasing stays as it is."""
    fields, (problem, _) = [state.u for _, state in solution.solved], solution.solved[0]
    if worst := control.most_compressed:
        fields.append(stable_state(problem, problem.guess_from(worst), worst.travel, 10 * LOOSE).u)
    stretch = np.min([least_stretch(problem, u) for u in fields], axis=0)
    strain = np.max([largest_strain(problem, u) for u in fields], axis=0, initial=1e-9)
    splits = np.maximum(np.log(_MILD_STRAIN / strain) // np.log(_STRAIN_GROWTH), 1)
    return np.asarray(solution.discretisation.mesh.levels + splits * (stretch > _CREASE))


def most_compressed(problem: Problem, states: Sequence[State]) -> State | None:
    """Of a problem's states; None if their strains are so small that no refinement could make one crease."""
    stretch, worst = min(
        ((least_stretch(problem, it.u).min(), it) for it in states[::-3]), key=itemgetter(0), default=(1, None)
    )
    return worst if stretch < _SMALL_STRAIN else None


def _has_stalled(excesses: Sequence[float]) -> bool:
    """Whether the last passes have gained nothing, as at a corner where the material folds, or in rounding."""
    return len(excesses) > 2 * _PATIENCE and max(excesses[-_PATIENCE:]) > 0.9 * max(
        excesses[-2 * _PATIENCE : -_PATIENCE]
    )


def _worst(demands: Sequence[Demand]) -> float:
    return max(demand.excess for demand in demands)


def _indicators(demands: Sequence[Demand]) -> Array:
    """Each demand pulls with its excess, spread over the cells as the magnitudes of its shares are.

    They add up to the worst excess.
    """
    magnitudes = [np.abs(demand.estimate.shares().cells) for demand in demands]
    pulls = [
        max(demand.excess, 0.3) ** 2 / max(each.sum(), 1e-300) for demand, each in zip(demands, magnitudes, strict=True)
    ]
    indicators = np.dot(pulls, magnitudes)
    return np.asarray(indicators * (_worst(demands) / max(indicators.sum(), 1e-300)))
