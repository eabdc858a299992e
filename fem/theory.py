"""Theories: how the displacement's gradient becomes a deformation gradient F, and what the film's own stress adds.

Each takes the material and I + ∇u, which is 2 × 2 in a plane, and gives the 3 × 3 matrices F and P. The residual
stress Sr is the biaxial stress of the film before release: its energy is Sr times the ratio of areas in that plane.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fem.formulas.expression import apply, gradient, substitute, variable
from fem.formulas.matrices import cofactors, matrix
from fem.material import Material

Sr = variable("residual stress")

_ITERATIONS = 5  # for the thickness stretch; enough for strains of 100%
_CONVERGED = 1e-7  # its last step, whose square is the error left


def plane_strain(material: Material, in_plane: Any) -> tuple[Any, Any]:
    """F₃₃ = 1. The ratio of areas is then det F, so Sr adds to the Cauchy stress, as in SAND2006-6286."""
    F = _with_stretch(in_plane, 1.0)
    return F, material.stress(F) + Sr * cofactors(F)


def plane_stress(material: Material, in_plane: Any) -> tuple[Any, Any]:
    """F₃₃ makes the stress across the film zero. Newton's method finds it; its last step carries the derivatives."""
    unknown = variable("thickness stretch")
    residual = unknown * material.stress(_with_stretch(in_plane, unknown))[2, 2]
    equation, stretch = [residual, *gradient(residual, [unknown])], 1.0
    for _ in range(_ITERATIONS):
        value, slope = substitute(equation, {unknown: stretch})
        stretch = apply("frozen", stretch - value / slope)
    value, slope = substitute(equation, {unknown: stretch})
    step = value / apply("frozen", slope)
    F = _with_stretch(in_plane, apply("if_positive", _CONVERGED**2 - step * step, stretch - step))
    return F, material.stress(F) + Sr * _with_stretch(cofactors(in_plane), 0.0)


def solid(material: Material, F: Any) -> tuple[Any, Any]:
    """No assumption. The ratio of areas is |F e₁ × F e₂|."""
    normal = cofactors(F)[:, 2]
    return F, material.stress(F) + Sr * matrix(gradient(np.sqrt(normal @ normal), list(F.flat)))


def _with_stretch(in_plane: Any, stretch: Any) -> Any:
    return matrix([*in_plane[0], 0.0, *in_plane[1], 0.0, 0.0, 0.0, stretch])


@dataclass(frozen=True)
class Theory:
    name: str
    dimension: int
    state: Callable[[Material, Any], tuple[Any, Any]]


THEORIES = {
    theory.name: theory
    for theory in (
        Theory("plane-strain", 2, plane_strain),
        Theory("plane-stress", 2, plane_stress),
        Theory("3d", 3, solid),
    )
}
