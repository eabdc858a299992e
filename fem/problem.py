"""A discretised body, and Newton's method for its stable states of equilibrium."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fem import progress
from fem.assembler import Assembler, compiled_assembler
from fem.body import Body
from fem.discretisation import Discretisation
from fem.geometry import Geometry, gauss_rule
from fem.section import Section
from fem.system import System, system_of
from meshes.coarse import Array

# Newton's tolerances on the error in the energy norm, relative to `Scales.energy`. A force's error is their square.
LOOSE, TIGHT = 3e-4, 1e-7
_ROUNDING = 3e-6  # below this, an error that has stopped falling is accepted
_MOST_ITERATIONS = 20
_GRACE = 4  # iterations in which the error may grow: a step that bends a slender body also stretches it


class SolveError(Exception):
    """No stable equilibrium was found. The message says where."""


@dataclass(frozen=True, eq=False)
class Displacement:
    discretisation: Discretisation
    travel: float
    u: Array  # (nodes, terms)


@dataclass(frozen=True, eq=False)
class State(Displacement):
    """A stable equilibrium."""

    z: Array  # ∂u/∂travel. The tangent is symmetric, so this is also the adjoint of the force.
    force: float
    slope: float  # of the force by the travel


class Problem:
    def __init__(self, body: Body, discretisation: Discretisation, geometry: Geometry | None = None) -> None:
        self.body, self.scales, self.discretisation = body, body.scales, discretisation
        self.space, self.section, self.parameters = (
            discretisation.space,
            discretisation.section,
            np.array(body.parameters),
        )
        rule = gauss_rule(discretisation.order, self.section)
        self.geometry: Geometry = geometry or Geometry(self.space, self.section, body.coordinates(self.space), rule)
        if not self.geometry.weights.min() > 0:
            raise SolveError("A cell of the mesh is tangled.")

    def for_body(self, body: Body) -> "Problem":
        """Another body on the same discretisation. If it has our very drawing in a plane, the geometry is shared."""
        if body.drawing is not self.body.drawing or self.section.degree:
            return Problem(body, self.discretisation)
        return Problem(body, self.discretisation, self.geometry)

    @cached_property
    def system(self) -> System:
        return self.system_for(self.section)

    @cached_property
    def assemble(self) -> Assembler:
        return self.assembler_for(self.geometry, self.section)

    def system_for(self, section: Section) -> System:
        return system_of(self.space, section, self.body.supports, self.geometry.positions)

    def assembler_for(self, geometry: Geometry, test: Section) -> Assembler:
        system, make = self.system if test == self.section else self.system_for(test), compiled_assembler
        if self.body.assembly == "scikit-fem":
            from fem.weak_form import scikit_fem_assembler as make
        return make(self.body.law, self.parameters, geometry, test, system)

    def with_residual_stress(self, Sr: float) -> "Problem":
        if Sr == self.body.parameters[-1]:
            return self
        return self.for_body(replace(self.body, parameters=(*self.body.parameters[:-1], Sr)))

    def guess_from(self, other: Displacement) -> Array:
        """Its displacement in our discretisation."""
        return self.discretisation.taken_from(other.discretisation, other.u)

    def solve(self, guess: Array, travel: float, tolerance: float = TIGHT) -> State | None:
        """The stable state near a guess, or None if Newton's method meets an unstable one or does not converge.

        It stops when the energy still to be gained, rᵀK⁻¹r, is under the tolerance. The force includes the effect of
        the last step, so its error is of that step's square.
        """
        system, before, depth = self.system, np.inf, self.body.depth
        progress.report(travel, len(self.space.cells), len(system.ordering.places))
        enough, rounding = tolerance**2 * self.scales.energy, _ROUNDING**2 * self.scales.energy
        u = system.conformed(guess, travel)  # no step corrects the constrained values, and a predictor amplifies them
        loads = system.storage.loads
        for iteration in range(_MOST_ITERATIONS):
            if not self.factor_at(u):
                break
            solutions = system.solve(loads)
            (relief, force_step), (_, decrement) = (loads @ solutions.T).tolist()
            system.add(solutions[1], -1.0, u)
            if decrement <= enough or before / 2 < decrement <= rounding:
                slope, force = loads[:, system.size].tolist()  # if the unknowns stood still
                solutions[0, system.size] = -1.0
                z = system.add(solutions[0], -1.0, np.zeros(u.shape))
                return State(self.discretisation, travel, u, z, depth * (force - force_step), depth * (slope - relief))
            if not decrement < (before if iteration >= _GRACE else np.inf):
                break
            before = decrement
        return None

    def factor_at(self, u: Array, shift: float = 0.0) -> bool:
        """Assemble and factor the tangent plus shift · I, and say whether it is positive definite."""
        self.assemble(u)
        return self.system.factor(shift)

    def stress(self, local_gradient: Array) -> Array:
        """The weighted stress of `Law`, at the Gauss points."""
        return self.body.law.stress(self.parameters, local_gradient, self.geometry.metric).reshape(local_gradient.shape)

    def forces(self, u: Array) -> Array:
        """(nodes, terms): the internal forces R, per unit depth."""
        return self.geometry.nodal_forces(self.stress(self.geometry.local_gradient(u)))
