"""One point of a force curve with its error: what error control adapts inside a travel step."""

from functools import cached_property

from errest.adapt import Estimator
from errest.estimators import Estimate, Estimators
from fem.descent import settle
from fem.problem import LOOSE, Problem, State
from meshes.forest import Mesh


class Point:
    def __init__(self, estimators: Estimators, state: State, estimator: Estimator) -> None:
        self.estimators, self.problem, self.state, self.estimator = estimators, estimators.problem, state, estimator

    @property
    def mesh(self) -> Mesh:
        return self.problem.space.mesh

    def on(self, mesh: Mesh) -> "Point":
        problem = Problem(self.problem.body, mesh, self.problem.space.order)
        return Point(Estimators(problem), self._carried_to(problem, LOOSE), self.estimator)

    @cached_property
    def estimate(self) -> Estimate:
        if self.estimator == "zz":
            return self.estimators.zienkiewicz_zhu(self.state)
        if self.problem.space.order == 1:
            return self.estimators.by_recovery(self.state)
        richer = self._carried_to(self.estimators.enriched, 10 * LOOSE)
        return self.estimators.by_enrichment(self.state, richer, richer.force - self.state.force)

    @property
    def error(self) -> float:
        """Exact minus computed force."""
        return self.estimate.error if self.estimator == "goal" else float("nan")

    def _carried_to(self, problem: Problem, tolerance: float) -> State:
        state = self.state
        return settle(problem, problem.guess_from(state.u, state.space), state.travel, tolerance)
