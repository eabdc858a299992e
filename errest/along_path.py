"""The error of the force at the points of a curve, on one discretisation.

The error is as smooth as the force, and need be known to only a few percent. So inside a step of the path, the cubic
through its two ends spares a solve of the enriched problem at each point.
"""

from collections import deque

from errest.point import CurvePoint
from fem.path import Step
from fem.problem import State

_MISFIT = 0.05  # of the tolerance: how far the error's change over a step may be from the trapezoid of its rates
_BULGE = 0.2  # of the tolerance: how far the cubic may be from a straight line, at its middle
_FOR_SLOPE = 10  # Newton's tolerance is so much tighter at the ends: a force is good to its square, but a slope is not


class ErrorsAlongPath:
    def __init__(self, first: CurvePoint) -> None:
        self._tolerance = first.tolerance
        self._recent, self._ends = deque([first], maxlen=2), deque[CurvePoint](maxlen=2)

    def point(self, state: State, tolerance: float | None = None) -> CurvePoint:
        """The nearest of the latest points predicts its enriched state."""
        nearest = min((*self._ends, *self._recent), key=lambda point: abs(point.state.travel - state.travel))
        if nearest.state is not state:
            self._recent.append(nearest := nearest.followed_by(state, tolerance or self._tolerance))
        return nearest

    def interpolated(self, travel: float, step: Step, tolerance: float) -> float | None:
        """Exact minus computed force; None if the error bends too much in this step."""
        h, (a, rate_a), (b, rate_b) = step.length, self._at_end(step.before), self._at_end(step.after)
        misfit, bulge = abs(b - a - h * (rate_a + rate_b) / 2), abs(h * (rate_b - rate_a)) / 8
        if misfit > _MISFIT * tolerance or bulge > _BULGE * tolerance:
            return None
        s = (travel - step.before.travel) / h
        return a + s * s * (3 - 2 * s) * (b - a) + h * s * (1 - s) * ((1 - s) * rate_a - s * rate_b)

    def _at_end(self, state: State) -> tuple[float, float]:
        """The error, and its rate by the travel."""
        if (point := self.point(state, self._tolerance / _FOR_SLOPE)) not in self._ends:
            self._ends.append(point)
        return point.error, point.richer.slope - state.slope
