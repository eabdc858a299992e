"""Estimates of the discretisation error of one state, each with the cells' shares of it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from errest.recovery import Recovery
from fem.material import deformation, stress, stress_change
from fem.problem import Problem, State
from fem.tensor import contract
from meshes.coarse import Array
from meshes.space import transfer


@dataclass(frozen=True)
class Estimate:
    error: float
    shares: Callable[[], Array]  # (cells,), signed; worked out only if the mesh is to adapt


class Estimators:
    """For the states of one problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @cached_property
    def _recovery(self) -> Recovery:
        return Recovery(self.problem.geometry)

    @cached_property
    def enriched(self) -> Problem:
        """The same mesh with elements of the next order."""
        return Problem(self.problem.body, self.problem.space.mesh, self.problem.space.order + 1)

    def by_recovery(self, state: State) -> Estimate:
        """η^Q = ∫ P : (G(∇z) − ∇z), exact minus computed force: eq. 2.28 of SAND2006-6286. For linear elements."""
        geometry, body = self.problem.geometry, self.problem.body
        H, missed = geometry.gradient(state.u), self._recovery.defect(geometry.gradient(state.z))
        at = deformation(H)
        error = body.depth * float(geometry.integral(contract(stress(body.material, at), missed)).sum())

        def shares() -> Array:
            # The integrand above holds the whole stress, whose large parts cancel only between cells. The stress that
            # the mesh misses gives the same total to leading order, and says better where to refine.
            missed_stress = stress_change(body.material, at, self._recovery.defect(H))
            return -body.depth * geometry.integral(contract(missed_stress, missed))

        return Estimate(error, shares)

    def by_enrichment(self, state: State, richer: State, error: float) -> Estimate:
        """An error that a state of the enriched problem revealed, shared out by R(u)·(z⁺ − I z⁺) at each node.

        Recovery smooths over a corner, where quadratic elements have most of their error; a solve sees it.
        """

        def shares() -> Array:
            rich, space = self.enriched, self.problem.space
            unresolved = richer.z - transfer(transfer(richer.z, rich.space, space), space, rich.space)
            residual = rich.residual(transfer(state.u, space, rich.space))
            at_nodes, free = np.zeros(len(rich.space)), rich.unknowns.free
            at_nodes[free] = rich.body.depth * np.einsum("ni,ni->n", residual, unresolved[free])
            incidence = rich.space.incidence
            return np.asarray(incidence @ (at_nodes / np.maximum(incidence.sum(axis=0), 1)))

        return Estimate(error, shares)

    def of_stress(self, state: State, richer: State) -> Estimate:
        """Of the largest von Mises stress. A cell's share is its own change, weighted by its stress."""
        rich = self.enriched
        coarse, fine = self.problem.von_mises(state.u), rich.von_mises(richer.u)

        def shares() -> Array:
            lifted = transfer(coarse, self.problem.space, rich.space)
            change, level = np.abs(fine - lifted), np.maximum(fine, lifted)
            return np.asarray((change * (level / fine.max()) ** 4)[rich.space.cells].max(axis=1))

        return Estimate(float(fine.max() - coarse.max()), shares)

    def zienkiewicz_zhu(self, state: State) -> Estimate:
        """η^ZZ = ‖G(∇u) − ∇u‖ relative to ‖∇u‖: eq. 2.30."""
        geometry = self.problem.geometry
        H = geometry.gradient(state.u)
        defect = self._recovery.defect(H)
        squares = geometry.integral(contract(defect, defect)) / max(geometry.integral(contract(H, H)).sum(), 1e-300)
        return Estimate(float(np.sqrt(squares.sum())), lambda: np.sqrt(squares))
