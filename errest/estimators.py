"""Estimates of the discretisation error of one state, each with the cells' shares of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from errest.recovery import Recovery, recovery_on
from fem.discretisation import Discretisation
from fem.geometry import Geometry, gauss_rule
from fem.problem import Problem, State
from fem.section import Section
from fem.stress import nodal_stress
from meshes.coarse import Array
from meshes.space import transfer


class Shares(NamedTuple):
    """Where an error comes from."""

    cells: Array  # signed
    thickness: float = 0.0  # of the terms that the section lacks, in the same unit


@dataclass(frozen=True)
class Estimate:
    error: float
    shares: Callable[[], Shares]  # worked out only if the mesh is to adapt


class Estimators:
    """For the states of one problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @property
    def can_recover(self) -> bool:
        """Whether `by_recovery` applies."""
        return self.problem.space.order == 1 and self.problem.section.dimension == 2

    @cached_property
    def _recovery(self) -> Recovery:
        return recovery_on(self.problem.geometry)

    @cached_property
    def enriched(self) -> Problem:
        return Problem(self.problem.body, self.problem.discretisation.enriched())

    def by_recovery(self, state: State) -> Estimate:
        """η^Q = ∫ P : (G(∇z) − ∇z), exact minus computed force: SAND2006-6286 eq. 2.28."""
        problem, geometry, depth = self.problem, self.problem.geometry, self.problem.body.depth
        missed, J = self._recovery.defect(geometry.gradient(state.z)), geometry.jacobian
        stress = problem.stress(geometry.local_gradient(state.u))
        error = depth * float(np.vdot(stress, np.einsum("ijqc,jaqc->iaqc", missed, J)))

        def shares() -> Shares:
            # The integrand above holds the whole stress, whose large parts cancel only between cells. The stress that
            # the mesh misses gives the same total to leading order, and says better where to refine.
            H = geometry.gradient(state.u)
            _, A = problem.body.law.response(problem.parameters, H)
            return Shares(
                -depth * geometry.integral(np.einsum("ijqc,ijklqc,klqc->qc", missed, A, self._recovery.defect(H)))
            )

        return Estimate(error, cache(shares))

    def by_enrichment(self, state: State, richer: State, error: float) -> Estimate:
        """An error in a force that a state of the enriched problem revealed, shared out by R(u)·(z⁺ − I z⁺).

        Recovery smooths over a corner, where quadratic elements have most of their error; a solve sees it.
        """

        def shares() -> Shares:
            rich, system = self.enriched, self.enriched.system
            residual = np.zeros_like(richer.z)
            unknown = system.is_unknown
            residual.flat[system.dofs[unknown]] = system.restrict(rich.forces(rich.guess_from(state)))[unknown]
            incidence = rich.space.incidence
            weight = rich.body.depth / np.maximum(incidence.sum(axis=0), 1)
            parts = self._unresolved(rich.discretisation, richer.z)
            in_plane, through = (incidence @ (weight * (residual * part).sum(axis=1)) for part in parts)
            return Shares(in_plane, float(abs(through).sum()))

        return Estimate(error, cache(shares))

    def by_interpolation(self, richer: Discretisation, field: Array, error: float) -> Estimate:
        """An error in a stiffness or a frequency, shared out by the squared gradient of what we miss of its mode."""

        def shares() -> Shares:
            coordinates, rule = self.enriched.geometry.coordinates, gauss_rule(richer.order, richer.section)
            geometry = Geometry(richer.space, richer.section, coordinates, rule)
            gradients = map(geometry.gradient, self._unresolved(richer, field))
            in_plane, through = (geometry.integral(np.square(each).sum(axis=(0, 1))) for each in gradients)
            return Shares(in_plane, float(through.sum()))

        return Estimate(error, cache(shares))

    def _unresolved(self, richer: Discretisation, field: Array) -> tuple[Array, Array]:
        """What our elements miss of a richer field, and what our section does."""
        ours = replace(self.problem.discretisation, section=Section(self.problem.section.degree, richer.section.family))
        through = field * [degree > ours.section.degree for _, degree in richer.section.terms]
        return field - through - richer.taken_from(ours, ours.taken_from(richer, field)), through

    def of_stress(self, state: State, richer: State) -> Estimate:
        """Of the largest von Mises stress. A cell's share is its own change, weighted by its stress."""
        rich = self.enriched
        coarse, fine = nodal_stress(self.problem)(state.u).max(axis=0), nodal_stress(rich)(richer.u).max(axis=0)

        def shares() -> Shares:
            lifted = transfer(coarse, self.problem.space, rich.space)
            change, level = np.abs(fine - lifted), np.maximum(fine, lifted)
            cells = (change * (level / fine.max()) ** 4)[rich.space.cells].max(axis=1)
            if rich.section == self.problem.section:
                return Shares(cells)
            without = nodal_stress(rich).largest(richer.u - self._unresolved(rich.discretisation, richer.u)[1])
            in_plane = max(abs(without - coarse.max()), 1e-300)
            return Shares(cells, cells.sum() * abs(fine.max() - without) / in_plane)

        return Estimate(float(fine.max() - coarse.max()), cache(shares))

    def zienkiewicz_zhu(self, state: State) -> Estimate:
        """η^ZZ = ‖G(∇u) − ∇u‖ relative to ‖∇u‖: SAND2006-6286 eq. 2.30. For the plane theories."""
        geometry = self.problem.geometry
        H = geometry.gradient(state.u)
        missed, whole = (geometry.integral(np.square(each).sum(axis=(0, 1))) for each in (self._recovery.defect(H), H))
        squares = missed / max(whole.sum(), 1e-300)
        return Estimate(float(np.sqrt(squares.sum())), lambda: Shares(np.sqrt(squares)))
