"""One point of a force curve with its error: what error control adapts inside a travel step."""

from functools import cached_property

from errest.adapt import Estimator
from errest.estimators import Estimate, Estimators
from fem.discretisation import Discretisation
from fem.minimisation import nearby_state, stable_state
from fem.problem import LOOSE, Problem, State

_ROUGH = 30 * LOOSE  # Newton's tolerance for the enriched state, which leaves 1e-4 of the typical force


class CurvePoint:
    def __init__(
        self, estimators: Estimators, state: State, estimator: Estimator, last: "CurvePoint | None" = None
    ) -> None:
        """The `last` point of the curve, if it has the same discretisation, predicts this one's error."""
        self.estimators, self.problem, self.state, self.estimator = estimators, estimators.problem, state, estimator
        self._last = (
            (last.state, last.richer) if last and last.estimators is estimators and "richer" in vars(last) else None
        )
        self._guess: State | None = None  # of the enriched state, from another mesh

    @property
    def discretisation(self) -> Discretisation:
        return self.problem.discretisation

    @property
    def solved(self) -> list[tuple[Problem, State]]:
        return [(self.problem, self.state)]

    def on(self, discretisation: Discretisation) -> "CurvePoint":
        return self.carried_to(Estimators(Problem(self.problem.body, discretisation)))

    def carried_to(self, estimators: Estimators) -> "CurvePoint":
        """The same travel on another problem. The enriched state is the better guess, where there is one."""
        problem, best = estimators.problem, vars(self).get("richer", self.state)
        state = nearby_state(problem, problem.guess_from(best), best.travel, LOOSE)
        point = CurvePoint(
            estimators,
            state or stable_state(problem, problem.guess_from(self.state), best.travel, LOOSE),
            self.estimator,
        )
        point._guess = best if best is not self.state else None
        return point

    @cached_property
    def richer(self) -> State:
        """The state at this travel in the enriched discretisation."""
        rich, state = self.estimators.enriched, self.state
        if self._last:
            (last, last_richer), h = self._last, state.travel - self._last[0].travel
            defect = rich.discretisation.taken_from(self.discretisation, state.u - last.u - h * last.z)
            if found := rich.solve(last_richer.u + h * last_richer.z + defect, state.travel, _ROUGH):
                return found
        if self._guess and (found := rich.solve(rich.guess_from(self._guess), state.travel, _ROUGH)):
            return found
        return stable_state(rich, rich.guess_from(state), state.travel, _ROUGH)

    @cached_property
    def estimate(self) -> Estimate:
        if self.estimator == "zz":
            return self.estimators.zienkiewicz_zhu(self.state)
        if self.estimators.can_recover:
            return self.estimators.by_recovery(self.state)
        return self.estimators.by_enrichment(self.state, self.richer, self.richer.force - self.state.force)

    @property
    def error(self) -> float:
        """Exact minus computed force."""
        return self.estimate.error if self.estimator == "goal" else float("nan")
