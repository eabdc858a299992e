"""One point of a force curve with its error: what error control adapts inside a travel step."""

import math
from functools import cached_property

from errest.adapt import Estimator
from errest.estimators import Estimate, Estimators
from fem.body import Body
from fem.discretisation import Discretisation
from fem.minimisation import nearby_state, stable_state
from fem.path import extrapolate
from fem.problem import LOOSE, Problem, State
from meshes.coarse import Array

_SHARE = 1e-3  # of the error that a force may have, which Newton's method is to leave
_ROUGHEST = 0.05  # of its tolerances; beyond this it does not yet converge quadratically


def newton_tolerance(body: Body, allowed: float) -> float:
    """For a state whose force may have this error."""
    return min(math.sqrt(_SHARE * allowed / body.typical_force), _ROUGHEST)


class CurvePoint:
    def __init__(
        self, estimators: Estimators, state: State, estimator: Estimator, tolerance: float, guess: Array | None = None
    ) -> None:
        """`tolerance` is Newton's, and `guess` is of the enriched state."""
        self.estimators, self.problem, self.state, self.estimator = estimators, estimators.problem, state, estimator
        self.tolerance, self._guess = tolerance, guess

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
        problem, richer, travel = estimators.problem, vars(self).get("richer"), self.state.travel
        tolerance = self.tolerance if richer else LOOSE
        state = nearby_state(
            problem, problem.guess_from(richer or self.state), travel, tolerance, by_chord=bool(richer)
        )
        state = state or stable_state(problem, problem.guess_from(self.state), travel, LOOSE)
        guess = estimators.enriched.guess_from(richer) if richer else None
        return CurvePoint(estimators, state, self.estimator, self.tolerance, guess)

    def followed_by(self, state: State, tolerance: float) -> "CurvePoint":
        """The point at another state of the same problem. What the enrichment adds to this one predicts its own."""
        guess = None
        if richer := vars(self).get("richer"):
            unforeseen = state.u - extrapolate(self.state, state.travel)
            guess = extrapolate(richer, state.travel) + richer.discretisation.taken_from(
                self.discretisation, unforeseen
            )
        return CurvePoint(self.estimators, state, self.estimator, tolerance, guess)

    @cached_property
    def richer(self) -> State:
        """The state at this travel in the enriched discretisation."""
        rich, travel = self.estimators.enriched, self.state.travel
        if self._guess is not None and (found := rich.solve(self._guess, travel, self.tolerance, by_chord=True)):
            return found
        return stable_state(rich, rich.guess_from(self.state), travel, self.tolerance, by_chord=True)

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
