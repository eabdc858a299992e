"""A true quantile and its gradient for one or two random inputs, by directional integration.

With the limit state at radius r_i in direction i, the probability beyond it is the mean of P(|u| > r_i). That holds
however the limit state curves or wraps round the origin, so an optimiser finds nothing in it to exploit. Each
direction keeps one evaluation near its crossing, and a cubic through that point and the origin stands in for the rest.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc

from reliability.gaussian import normal_density, probability_of
from reliability.limit_state import LimitState, Point
from reliability.model import Array
from reliability.statistics.parametric import Configuration, NoStatisticError
from reliability.statistics.statistic import Branch, Influence, Linearization, Statistic, tail_softness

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
LOOSENESS = 0.5  # after a stride in the parameters, that tolerance is this many times its length
IDLE = 0.01  # a weight that a rough answer can do without
GROWTH = 1.5  # along a direction, the gradient by the parameters departs from the origin's as this power of the radius
# Of the range of the response: how far below its value at the origin the level must lie, and how closely it is found.
BELOW_ORIGIN, PRECISION = 1e-9, 1e-12


@dataclass(frozen=True)
class Directions:
    """What is known of each direction, for parameters nearby."""

    shapes: Array  # (directions, 3): its point's radius r, and there G and r·dG/dr less those of the origin's plane
    wanted: Array  # the radius at which to evaluate next
    weights: Array  # its share of the quantile's gradient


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

    def linearize(self, at: Configuration, memory: Directions | None = None, stride: float = 0.0) -> Linearization:
        """After a stride, a direction that carried next to no probability keeps its shape and is not evaluated."""
        limit, beta, count = at.limit(self.statistic.formula), self.statistic.at, len(self._directions)
        known = memory or Directions(np.zeros((count, 3)), np.full(count, beta + FIRST_LOOK), np.ones(count))
        shapes, wanted, points = known.shapes.copy(), known.wanted, dict[int, Point]()
        origin = _run(limit, np.zeros((1, limit.dimension)))[0]
        slopes, stale = self._directions @ origin.gradient, (known.weights > IDLE) | (not stride)
        for _ in range(PASSES):
            rows = np.flatnonzero(stale)
            for i, point in zip(rows, _run(limit, wanted[rows, None] * self._directions[rows]), strict=True):
                points[int(i)], plane = point, point.distance * slopes[i]
                shapes[i] = point.distance, point.value - origin.value - plane, point.gradient @ point.u - plane
            level, crossings, weights, unit = self._solve(origin.value + self._profiles(slopes, shapes))
            wanted = np.where(weights > 0, np.maximum(crossings, NEAREST), beta + WATCH)
            stale = weights * (wanted - shapes[:, 0]) ** 2 > max(self._tolerance, LOOSENESS * stride)
            stale |= (weights > IDLE) & ~np.isin(np.arange(count), list(points))
            if not stale.any():
                break
        used = [i for i in points if weights[i] > 0]
        shares, growth = weights[used] / weights[used].sum(), (crossings / shapes[:, 0])[used] ** GROWTH
        u, x = np.array([(point.u, point.x) for point in (origin, *(points[i] for i in used))]).swapaxes(0, 1)
        found = Influence.at(at, self.statistic.formula, u, np.array([1 - shares @ growth, *(shares * growth)]), x)
        gradients = found.gradients[0] + growth[:, None] * (found.gradients[1:] - found.gradients[0])
        return Linearization.through(
            [found],
            level,
            unit,
            memory=Directions(shapes, wanted, weights),
            rough=len(points) < count or LOOSENESS * stride > self._tolerance,
            branches={i: Branch(math.log(share), own) for i, share, own in zip(used, shares, gradients, strict=True)},
            softness=tail_softness(beta, unit),
        )

    def _profiles(self, slopes: Array, shapes: Array) -> Array:
        """G − G(0) in each direction (directions, GRID): Hermite's cubic up to its point, and a parabola past it."""
        radius, rise, turn = shapes.T[:, :, None]
        t = self._grid / radius
        inside = t**2 * (3 * rise - turn + t * (turn - 2 * rise))
        # A parabola that turns back would hide a crossing, so outside it may only bend toward failure.
        outside = rise + (t - 1) * turn + (t - 1) ** 2 * np.minimum(turn, 0) / 2
        return np.asarray(np.outer(slopes, self._grid) + np.where(t <= 1, inside, outside))

    def _solve(self, profiles: Array) -> tuple[float, Array, Array, float]:
        """The level, where each direction crosses it, their shares of its gradient, and its change per unit of β."""
        lowest, n = np.minimum.accumulate(profiles, axis=1), self._directions.shape[1]
        top, bottom = float(lowest[0, 0]), float(lowest.min())

        def excess(level: float) -> float:
            return float(chdtrc(n, self._crossings(lowest, level)[0] ** 2).mean()) - probability_of(self.statistic.at)

        highest = top - BELOW_ORIGIN * (top - bottom)
        if not (bottom < highest and excess(highest) > 0 > excess(bottom)):
            raise NoStatisticError(f"{self.statistic.formula} does not fall away from its value at the medians")
        level = brentq(excess, bottom, highest, xtol=PRECISION * (top - bottom))
        radii, slopes = self._crossings(lowest, level)
        # Each direction's dP/d(level), from the density of |u|.
        densities = (radii if n == 2 else math.sqrt(2 / math.pi)) * np.exp(-0.5 * radii**2) / slopes
        if not densities.any():  # the probability jumps from nothing, where a direction only grazes the level
            raise NoStatisticError(f"{self.statistic.formula} has a dip that the directions cannot resolve")
        return level, radii, densities / densities.sum(), normal_density(self.statistic.at) / densities.mean()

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
