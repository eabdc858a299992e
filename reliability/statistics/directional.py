"""A true quantile and its gradient for one or two random inputs, by directional integration.

With the limit state at radius r_i in direction i, the probability beyond it is the mean of P(|u| > r_i). That holds
however the limit state curves or wraps round the origin, so an optimiser finds nothing in it to exploit. Each
direction keeps one evaluation near its crossing, and a cubic through that point and the origin stands in for the rest.
"""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc

from reliability.gaussian import probability_of
from reliability.limit_state import LimitState, Point
from reliability.model import Array
from reliability.statistics.parametric import Configuration, NoStatisticError
from reliability.statistics.statistic import Branch, Influence, Linearization, Statistic, density, tail_softness

# In standard deviations beyond the quantile's index:
REACH = 2.5  # the probability further out is about a thousandth of the whole
FIRST_LOOK = 0.5  # about where a round limit state lies
WATCH = 1.75  # where a direction that does not cross is evaluated, since a crossing would begin to matter there

NEAREST, NEVER = 0.1, 100.0  # radii: the least at which to evaluate, and that of a direction that does not cross
GRID = 400  # radii at which each cubic is tabulated
PASSES = 8  # of moving the evaluations to the crossings
RETREATS, RETREAT = 3, 0.75  # how often, and by what factor, a point moves inward where the model fails
CHEAP_DIRECTIONS, FEWEST_DIRECTIONS = 64, 8
CHEAP_TOLERANCE, EXPENSIVE_TOLERANCE = 1e-5, 1e-2  # of weight × (distance from a direction's point to its crossing)²
GROWTH = 1.5  # along a direction, the gradient by the parameters departs from the origin's as this power of the radius


class DirectionalTracker:
    def __init__(self, statistic: Statistic, start: Configuration) -> None:
        self.statistic, n = statistic, start.nataf.dimension
        # The integrand's width in angle is about 1/β, and the trapezoid rule needs little more than a point for each.
        count = (
            2 if n == 1 else CHEAP_DIRECTIONS if start.cheap else max(FEWEST_DIRECTIONS, 2 * round(2 * statistic.at))
        )
        angles = 2 * np.pi * np.arange(count) / count
        self._directions = np.column_stack([np.cos(angles), np.sin(angles)]).round(15)[:, :n]
        self._grid = np.linspace(0, statistic.at + REACH, GRID)
        self._tolerance = CHEAP_TOLERANCE if start.cheap else EXPENSIVE_TOLERANCE

    def linearize(self, at: Configuration, memory: Array | None = None, stride: float = 0.0) -> Linearization:
        """The memory is the radius at which to look in each direction."""
        limit, beta, directions = at.limit(self.statistic.formula), self.statistic.at, self._directions
        wanted = np.full(len(directions), beta + FIRST_LOOK) if memory is None else memory
        origin, *points = _run(limit, np.vstack([np.zeros(limit.dimension), wanted[:, None] * directions]))
        for passes_left in reversed(range(PASSES)):
            radii = np.array([point.distance for point in points])
            level, crossings, weights, unit = self._solve(self._profiles(origin, points, radii))
            wanted = np.where(weights > 0, np.maximum(crossings, NEAREST), beta + WATCH)
            stale = np.flatnonzero(weights * (wanted - radii) ** 2 > self._tolerance)
            if not (len(stale) and passes_left):
                break
            for i, point in zip(stale, _run(limit, wanted[stale, None] * directions[stale]), strict=True):
                points[i] = point
        crossing = np.flatnonzero(weights > 0)
        growth, used = (crossings / radii)[crossing] ** GROWTH, [origin, *(points[i] for i in crossing)]
        u, x, shares = np.array([p.u for p in used]), np.array([p.x for p in used]), weights[crossing] * growth
        found = Influence.at(at, self.statistic.formula, u, np.array([1 - shares.sum(), *shares]), x)
        gradients = found.gradients[0] + growth[:, None] * (found.gradients[1:] - found.gradients[0])
        branches = {int(i): Branch(math.log(weights[i]), g) for i, g in zip(crossing, gradients, strict=True)}
        softness = tail_softness(beta, unit)
        return Linearization.through([found], level, unit, memory=wanted, branches=branches, softness=softness)

    def _profiles(self, origin: Point, points: list[Point], radii: Array) -> Array:
        """G in each direction (directions, GRID): Hermite's cubic up to its point, and a parabola past it."""
        rise = np.array([point.value - origin.value for point in points])[:, None]
        first = (radii * (self._directions @ origin.gradient))[:, None]
        last = np.array([point.gradient @ point.u for point in points])[:, None]
        square, cube = 3 * rise - 2 * first - last, first + last - 2 * rise
        t = self._grid / radii[:, None]
        inside = t * (first + t * (square + t * cube))
        # A parabola that turns back would hide a crossing, so outside it may only bend toward failure.
        outside = rise + (t - 1) * last + (t - 1) ** 2 * np.minimum(last - first, 0) / 2
        return np.asarray(origin.value + np.where(t <= 1, inside, outside))

    def _solve(self, profiles: Array) -> tuple[float, Array, Array, float]:
        """The level, where each direction crosses it, their shares of its gradient, and its change per unit of β."""
        lowest, n = np.minimum.accumulate(profiles, axis=1), self._directions.shape[1]
        top, bottom = float(lowest[0, 0]), float(lowest.min())

        def excess(level: float) -> float:
            return float(chdtrc(n, self._crossings(lowest, level)[0] ** 2).mean()) - probability_of(self.statistic.at)

        highest = top - 1e-9 * (top - bottom)
        if not (bottom < highest and excess(highest) > 0 > excess(bottom)):
            raise NoStatisticError(f"{self.statistic.formula} does not fall away from its value at the medians")
        level = brentq(excess, bottom, highest, xtol=1e-12 * (top - bottom))
        radii, slopes = self._crossings(lowest, level)
        # Each direction's dP/d(level), from the density of |u|.
        densities = (radii if n == 2 else math.sqrt(2 / math.pi)) * np.exp(-0.5 * radii**2) / slopes
        return level, radii, densities / densities.sum(), density(self.statistic.at) / densities.mean()

    def _crossings(self, lowest: Array, level: float) -> tuple[Array, Array]:
        """The radius at which each direction first falls to the level, and how steeply."""
        rows, after = np.arange(len(lowest)), np.maximum((lowest < level).argmax(axis=1), 1)
        crosses = lowest[:, -1] < level
        fall = np.where(crosses, lowest[rows, after - 1] - lowest[rows, after], 1.0)
        radii = self._grid[after] - self._grid[1] * (level - lowest[rows, after]) / fall
        return np.where(crosses, radii, NEVER), fall / self._grid[1]


def _run(limit: LimitState, u: Array) -> list[Point]:
    """The model at these points. Where it fails, the point moves toward the origin."""
    points = limit.points(u)
    for _ in range(RETREATS):
        points = [point if point.usable else limit.point(RETREAT * point.u) for point in points]
    for point in points:
        if not point.usable:
            raise NoStatisticError(point.failure or "the model gave no finite answer")
    return points
