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
_CHORD_PAYS = 1e5  # entries of the cells' matrices, from which a factorisation costs three steps of the chord method
_MOST_CHORDS, _CONTRACTION = 3, 0.05  # of the energy still to be gained, in each step
_DIFFERENCE = 1e-5  # widths of travel, over which K z is differenced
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

    def solve(self, guess: Array, travel: float, tolerance: float = TIGHT, by_chord: bool = False) -> State | None:
        """The stable state near a guess, or None if Newton's method meets an unstable one or does not converge.

        It stops when the energy still to be gained, rᵀK⁻¹r, is under the tolerance. The force includes the effect of
        the last step, so its error is of that step's square.

        `by_chord` lets a large system finish on the factor that it has. Stability is then tested near the state and
        not at it, which will do for the same stable state on another mesh, or for one inside a smooth step.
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
            has_converged = decrement <= enough or before / 2 < decrement <= rounding
            if has_converged or (by_chord and self._chord_pays):
                slope, force = loads[:, system.size].tolist()  # if the unknowns stood still
                solutions[0, system.size] = -1.0
                z = system.add(solutions[0], -1.0, np.zeros(u.shape))
                state = State(self.discretisation, travel, u, z, depth * (force - force_step), depth * (slope - relief))
                if found := state if has_converged else self._by_chord(state, decrement, enough):
                    return found
            if not decrement < (before if iteration >= _GRACE else np.inf):
                break
            before = decrement
        return None

    @property
    def _chord_pays(self) -> bool:
        """Never for linear cells in a plane, whose tangent costs little more than their forces."""
        cells, nodes = self.space.cells.shape
        return (nodes, len(self.section)) != (4, 2) and cells * (nodes * len(self.section)) ** 2 > _CHORD_PAYS

    def _by_chord(self, state: State, before: float, enough: float) -> State | None:
        """The chord method: Newton's steps for u and z on the last factor. None unless they converge quickly."""
        system, width, u, z = self.system, self.scales.width, state.u.copy(), state.z.copy()
        h, depth = _DIFFERENCE * width, self.body.depth
        for _ in range(_MOST_CHORDS):
            ahead, behind = self.forces(u + h * z), self.forces(u - h * z)
            Kz, R = (ahead - behind) / (2 * h), (ahead + behind) / 2
            loads = np.array([system.restrict(Kz), system.restrict(R)])
            steps = system.solve(loads)
            (relief, force_step), (_, decrement) = (loads @ steps.T).tolist()
            if not decrement < max(_CONTRACTION * before, enough):
                break
            force, slope = depth * float(np.vdot(z, R) - force_step), depth * float(np.vdot(z, Kz) - relief)
            system.add(steps[0], -1.0, z)
            system.add(steps[1], -1.0, u)
            if max(decrement, (relief * width**2) ** 2 / self.scales.energy) <= enough:  # z's step leaves its square
                return State(self.discretisation, state.travel, u, z, force, slope)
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
