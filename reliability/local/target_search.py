"""One target from one start: the search, the curvatures, and a verdict on what was found."""

import math
from dataclasses import replace

from reliability.limit_state import Point
from reliability.local.goals import PMA, RIA, Goal
from reliability.local.hessians import measured
from reliability.local.integration import curvatures, distance_for
from reliability.local.loop import ON_THE_LEVEL, SearchEnd, has_slope
from reliability.local.rivals import refutation
from reliability.local.search import Search
from reliability.local.solution import NO_CURVATURES, StationaryPoint, why_unusable
from reliability.model import Array
from reliability.options import MethodOptions

_CURVATURE_ROUNDS = 10  # of radius and curvature in turn, for the inverse problem at second order
_HALVINGS = 4  # of the way to a crossing that was jumped, before a search starts there
_ROUNDING = 1e-13  # a slope this small beside the value is lost in its last digits
_CHECK = "Check it with method 'auto'."


class TargetSearch:
    """A target is a level if `forward`, else a generalised index of the lower tail. A failure is a clause on why."""

    def __init__(self, search: Search, options: MethodOptions, forward: bool) -> None:
        self.search, self.forward = search, forward
        self._options, self._rule = options, options.integration
        self._curvatures = NO_CURVATURES  # the latest, as a first guess for the next target

    def solve(self, target: float, start: Array | Point | None) -> StationaryPoint | str:
        if self.forward or self._rule == "first":
            return self._with_curvatures(self._settle(RIA(target) if self.forward else PMA(target), start))
        # In second-order PMA the radius depends on the curvatures, which are known only at the solution.
        beta = distance_for(target, self._curvatures, self._rule)
        for _ in range(_CURVATURE_ROUNDS):
            found = self._with_curvatures(self._settle(PMA(beta), start))
            if isinstance(found, str):
                return found
            beta, start = distance_for(target, found.curvatures, self._rule), found.point
            if abs(change := beta - found.beta) <= self.search.tolerance:
                return replace(found, beta=beta, level=found.level - change * found.point.steepness)
        assert isinstance(found, StationaryPoint)
        return found.doubted(f"the curvatures and the distance did not settle. {_CHECK}")

    def lead(self, found: StationaryPoint, other: StationaryPoint) -> float:
        """By how many standard deviations `found` is the better solution of the same target."""
        if self.forward:
            return abs(other.beta) - abs(found.beta)
        return math.copysign(1.0, found.beta) * (other.level - found.level) / (other.point.steepness or 1.0)

    def _settle(self, goal: Goal, start: Array | Point | None) -> StationaryPoint | str:
        """Search, and search again if a point on the way proves that the answer is not the best."""
        found = self._judge(goal, self.search.run(goal, start))
        if isinstance(found, str):
            return found
        seen = self.search.trail
        if (witness := refutation(seen, found.point, found.level, found.beta)) is None:
            return found
        second = self._judge(goal, self.search.run(goal, self._between(goal, witness, found)))
        if isinstance(second, StationaryPoint) and self.lead(second, found) > 0:
            found = second
        if refutation(seen + self.search.trail, found.point, found.level, found.beta) is None:
            return found
        if self.forward:
            return "the response crosses the level nearer to the means than the search could follow. Use method 'auto'."
        doubt = f"the response is more extreme inside the sphere of the search than on it. {_CHECK}"
        return replace(found, doubts=(doubt,))

    def _between(self, goal: Goal, witness: Point, found: StationaryPoint) -> Array | Point:
        """A new start. If the search began at the witness, it jumped a crossing of the level, so halve its way."""
        if isinstance(goal, PMA) or witness is not self.search.trail[0]:
            return witness
        near, far = witness, found.point
        for _ in range(_HALVINGS):
            middle = self.search.point((near.u + far.u) / 2)
            if (middle.value - goal.level) * (witness.value - goal.level) > 0:
                near = middle
            else:
                far = middle
        return near

    def _judge(self, goal: Goal, outcome: SearchEnd) -> StationaryPoint | str:
        point = outcome.point
        if outcome.converged and not has_slope(point):  # only β = 0 converges without one
            doubt = f"the response is flat at the medians, so its own median may lie elsewhere. {_CHECK}"
            return StationaryPoint(point, point.u, point.value, 0.0, doubts=(doubt,))
        if not has_slope(point):
            return why_unusable(point, "near the means")
        found = StationaryPoint(point, outcome.u, *goal.answer(point, outcome.u))
        if outcome.converged and self.forward and point.steepness < _ROUNDING * abs(point.value):
            return found.doubted(
                "the level is met only within rounding, at a bound of the response. It may be impossible."
            )
        if outcome.converged:
            return found
        if goal.gap(point) < ON_THE_LEVEL:
            return found.doubted(
                f"the search {outcome.problem}, short of a most probable point: the response may have a kink, noise "
                f"or failed runs there. {_CHECK}",
            )
        failures = [tried.failure or "no finite value" for tried in self.search.trail if not tried.usable]
        failed = f" The model failed at {len(failures)} points on the way ({failures[-1]})." if failures else ""
        missed = "The level may be impossible, or lie behind a kink. " if self.forward else ""
        return (
            f"the search {outcome.problem}. It stopped {point.distance:.3g} standard deviations out, where the "
            f"response is {point.value:.6g}.{failed} {missed}Try method 'auto'."
        )

    def _with_curvatures(self, found: StationaryPoint | str) -> StationaryPoint | str:
        if isinstance(found, str) or self._rule == "first" or self.search.limit.dimension == 1:
            return found
        point = measured(self.search.limit, self._options, found.point)
        if point.hessian is None or not has_slope(point):
            return found.doubted(f"the curvatures could not be found, so the result is of first order. {_CHECK}")
        self._curvatures = curvatures(point.gradient, point.hessian)
        return replace(found, curvatures=self._curvatures)
