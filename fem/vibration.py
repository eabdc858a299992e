"""The lowest natural frequency about a stable position, where the shuttle is let go."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from fem.discretisation import Discretisation
from fem.problem import Problem, SolveError, State
from fem.section import Section
from fem.supports import Boundary
from meshes.coarse import Array


@dataclass(frozen=True)
class Mode:
    frequency: float  # cycles per unit time
    discretisation: Discretisation
    shape: Array  # (nodes, terms)


@lru_cache(maxsize=8)
def lowest_mode(problem: Problem, at: State) -> Mode:
    """By Lanczos's method on K⁻¹M. A flat body may vibrate out of its plane, so all terms of the section take part."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    if problem.section.is_mirrored:
        section = Section(problem.section.degree, "whole")
        problem = Problem(problem.body, replace(problem.discretisation, section=section))
    state, system = problem.solve(problem.guess_from(at), at.travel), problem.system
    if state is None:
        raise SolveError(f"The position at travel {at.travel:.4g} is not stable, so it has no natural frequency.")
    if state.slope <= 0:
        return Mode(0.0, problem.discretisation, state.z)
    z, mass = state.z.ravel(), _Mass(problem)

    def flexibility(load: Array) -> Array:
        """With the travel held, plus what the free travel adds."""
        held = system.at_nodes(system.solve(system.restrict(load))).ravel() / problem.body.depth
        return np.asarray(held + z * (z @ load) / state.slope)

    M, inverse = (LinearOperator((len(z),) * 2, each, dtype=float) for each in (mass, flexibility))
    start = flexibility(mass(np.random.default_rng(0).standard_normal(len(z))))  # a mode may be orthogonal to z
    squares, shapes = eigsh(M, k=1, M=M, sigma=0.0, OPinv=inverse, v0=start, ncv=12, tol=1e-9)
    return Mode(math.sqrt(squares[0]) / (2 * math.pi), problem.discretisation, shapes.reshape(state.z.shape))


class _Mass:
    """The consistent mass matrix as an operator, with the shuttle's mass on the mean motion of the driven boundary."""

    def __init__(self, problem: Problem) -> None:
        self._geometry, self._body, section = problem.geometry, problem.body, problem.section
        values = section.values(self._geometry.rule.heights)
        products = np.einsum("zk,zl->klz", values, values) * np.equal.outer(*[section.directions] * 2)[:, :, None]
        weights = self._geometry.weights.reshape(len(values), -1, len(problem.space.cells))
        self._inertia = self._body.density * self._body.depth * np.tensordot(products, weights, 1)
        self._shuttle = Boundary(problem.space, section, self._geometry.positions, "driven")
        self._means = np.array([degree == 0 for _, degree in section.terms])

    def __call__(self, flat: Array) -> Array:
        geometry, nodes, shares = self._geometry, self._shuttle.nodes, self._shuttle.shares
        u = flat.reshape(len(geometry.space), -1)
        forces = geometry.sum_at_nodes(
            geometry.rule.shapes[2].T @ np.einsum("klqc,lqc->kqc", self._inertia, geometry.values(u))
        )
        forces[nodes] += self._body.shuttle_mass * np.outer(shares, shares @ u[nodes] * self._means)
        return forces.ravel()
