"""Derivatives at a fixed travel by all inputs at once, through an adjoint."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from fem.body import Body
from fem.constraints import constraint_operator
from fem.problem import Problem, SolveError, State
from fem.stress import nodal_stress
from fem.supports import Conditions
from meshes.coarse import Array

# The body after a change of one input that alters it by about the given share, and that change.
# None if it has no derivative by the input, as by a count.
Perturbation = Callable[[float], tuple[Body, float] | None]

_SIZE = 1e-5  # nothing is solved for this change, and the body is all but linear in it


class Variations:
    """How a body changes with each of some inputs. Every result has one entry for each of them."""

    def __init__(self, body: Body, perturbations: Sequence[Perturbation]) -> None:
        self.body, self.perturbations = body, perturbations
        self._by_problem: dict[Problem, _Discretised] = {}

    @cached_property
    def _changed(self) -> list[tuple[Body, float]]:
        return [perturb(_SIZE) or (self.body, np.nan) for perturb in self.perturbations]

    def rates(self, quantity: Callable[[Body], Array | float | tuple[float, ...]]) -> Array:
        here = np.array(quantity(self.body))
        return np.array([(np.array(quantity(body)) - here) / step for body, step in self._changed])

    def _on(self, problem: Problem) -> "_Discretised":
        if problem not in self._by_problem:
            self._by_problem = {problem: _Discretised(problem, self), **dict(list(self._by_problem.items())[:1])}
        return self._by_problem[problem]

    def of_force(self, problem: Problem, state: State) -> Array:
        """The force is depth · zᵀR, and z is also its adjoint."""
        by_depth = state.force / self.body.depth * self.rates(lambda body: body.depth)
        return by_depth + self.body.depth * self._on(problem).of_work(state, state.z, 1.0)

    def of_stress(self, problem: Problem, state: State) -> tuple[Array, float]:
        """Of the largest von Mises stress; and its derivative by the travel."""
        by_u, by_coordinates, by_parameters = nodal_stress(problem).largest_gradient(state.u)
        system, rates = problem.system, self._on(problem)
        if not problem.factor_at(state.u):
            raise SolveError(f"The state at travel {state.travel:.4g} is on the edge of stability.")
        adjoint = system.at_nodes(system.solve(system.restrict(by_u)))
        direct = rates.chained(by_coordinates, by_parameters) + rates.of_supports(by_u, state.u, state.travel)
        return direct - rates.of_work(state, adjoint, 0.0), float(np.vdot(by_u, state.z))


class _Discretised:
    """The rates of a problem's coordinates, parameters and constraints."""

    def __init__(self, problem: Problem, variations: Variations) -> None:
        self.problem, space, body, here = problem, problem.space, problem.body, problem.geometry.coordinates

        def coordinates(other: Body) -> Array:
            same = other.drawing is body.drawing and (body.law.dimension == 2 or other is body)
            return here if same else other.coordinates(space)

        self._parameters, self._coordinates = variations.rates(lambda it: it.parameters), variations.rates(coordinates)
        if problem.section.is_mirrored:  # a lean has no effect at first order
            self._coordinates[:, :, 3:5] *= 0
        self._constraints = {}  # of the inputs that change a mean's weights or a normal
        ours = self._conditions(here)
        for row, (_, step) in enumerate(variations._changed if body.supports.follow_shape(space) else ()):
            theirs = self._conditions(here + np.nan_to_num(step * self._coordinates[row]))
            if not all(np.array_equal(a.weights, b.weights) for a, b in zip(ours, theirs, strict=True)):
                self._constraints[row] = step, *constraint_operator(space, len(problem.section), theirs)

    def _conditions(self, coordinates: Array) -> list[Conditions]:
        return self.problem.body.supports.conditions(self.problem.space, self.problem.section, coordinates[:, :2])

    def chained(self, by_coordinates: Array, by_parameters: Array) -> Array:
        return np.asarray(np.tensordot(self._coordinates, by_coordinates) + self._parameters @ by_parameters)

    def of_supports(self, load: Array, field: Array, travel: float) -> Array:
        """The work of a load on the motion by which a field comes to meet the changed constraints."""
        rates = np.zeros(len(self._parameters))
        for row, (step, C, free) in self._constraints.items():
            rates[row] = load.ravel() @ (C @ np.append(field.take(free), travel) - field.ravel()) / step
        return rates

    def of_work(self, state: State, test: Array, travel: float) -> Array:
        """Of testᵀR at fixed unknowns, per unit depth, for a test field that meets the constraints at this travel."""
        problem, geometry = self.problem, self.problem.geometry
        gradients = geometry.local_gradient(state.u), geometry.local_gradient(test)
        found = problem.body.law.work_gradient(problem.parameters, *gradients, geometry.metric)
        by_J, by_parameters = np.split(found, [problem.section.dimension**2])
        rates = self.chained(geometry.nodal_forces(by_J, geometry.outline), by_parameters.sum(axis=(1, 2)))
        if self._constraints:
            h = 1e-4 * problem.scales.width / np.abs(test).max()
            K_test = (problem.forces(state.u + h * test) - problem.forces(state.u - h * test)) / (2 * h)
            rates += self.of_supports(K_test, state.u, state.travel)
            rates += self.of_supports(problem.forces(state.u), test, travel)
        return rates
