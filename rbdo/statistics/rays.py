"""A true quantile and its design gradient for one or two random inputs, by integration along rays from the origin.

With the limit state at radius r_i on ray i, the probability beyond it is the mean of P(|u| > r_i). That holds however
the limit state curves or wraps around the design, so an optimiser finds nothing in it to exploit. Each ray keeps one
model evaluation near its crossing, and a cubic through that point and the origin stands in for the rest of the ray.
"""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from rbdo.space import Site, UnusableDesignError
from rbdo.statistics.terms import Estimate, Probes, Term, density
from reliability.gaussian import probability_of
from reliability.limit_state import LimitState, Point
from reliability.model import Array

REACH = 2.5  # beyond the index; the probability further out is about a thousandth of the whole
GRID = 400
PASSES = 8


class Rays:
    def __init__(self, term: Term, dimension: int, cheap: bool) -> None:
        self.term = term
        # The integrand's width in angle is about 1/β, and the trapezoid rule needs little more than a ray for each.
        count = 2 if dimension == 1 else 64 if cheap else max(8, 2 * round(2 * term.at))
        angles = 2 * np.pi * np.arange(count) / count
        self.directions = np.column_stack([np.cos(angles), np.sin(angles)]).round(15)[:, :dimension]
        self.grid = np.linspace(0, term.at + REACH, GRID)
        self.tolerance = 1e-5 if cheap else 1e-2  # of weight × (distance from a ray's point to its crossing)²

    def estimate(self, site: Site, memory: Array | None) -> Estimate:
        """The memory is the radius at which to look on each ray."""
        limit = site.limit(self.term.formula)
        wanted = np.full(len(self.directions), self.term.at + 0.5) if memory is None else memory
        origin, *points = _run(limit, np.vstack([np.zeros(limit.dimension), wanted[:, None] * self.directions]))
        for passes_left in reversed(range(PASSES)):
            radii = np.array([point.distance for point in points])
            level, crossings, weights, unit = self._solve(self._profiles(origin, points, radii))
            # A ray that does not cross is watched where a crossing would begin to matter.
            wanted = np.where(weights > 0, np.maximum(crossings, 0.1), self.term.at + 0.7 * REACH)
            stale = np.flatnonzero(weights * (wanted - radii) ** 2 > self.tolerance)
            if not (len(stale) and passes_left):
                break
            for i, point in zip(stale, _run(limit, wanted[stale, None] * self.directions[stale]), strict=True):
                points[i] = point
        # Along a ray the design gradient departs from the origin's between linearly and quadratically.
        shares = weights * (crossings / radii) ** 1.5
        used = [origin, *(point for point, share in zip(points, shares, strict=True) if share > 0)]
        u, x = np.array([point.u for point in used]), np.array([point.x for point in used])
        probes = Probes.at(site, self.term.formula, u, np.array([1 - shares.sum(), *shares[shares > 0]]), x)
        return Estimate.through([probes], level, unit, wanted)

    def _profiles(self, origin: Point, points: list[Point], radii: Array) -> Array:
        """G along each ray (rays, GRID): Hermite's cubic up to the ray's point, and a parabola past it."""
        rise = np.array([point.value - origin.value for point in points])[:, None]
        first = (radii * (self.directions @ origin.gradient))[:, None]
        last = np.array([point.gradient @ point.u for point in points])[:, None]
        square, cube = 3 * rise - 2 * first - last, first + last - 2 * rise
        t = self.grid / radii[:, None]
        inside = t * (first + t * (square + t * cube))
        # A parabola that turns back would hide a crossing, so outside it may only bend toward failure.
        outside = rise + (t - 1) * last + (t - 1) ** 2 * np.minimum(last - first, 0) / 2
        return np.asarray(origin.value + np.where(t <= 1, inside, outside))

    def _solve(self, profiles: Array) -> tuple[float, Array, Array, float]:
        """The level, where each ray crosses it, each ray's share of its sensitivity, and its change per unit of β."""
        lowest = np.minimum.accumulate(profiles, axis=1)
        top, bottom = float(lowest[0, 0]), float(lowest.min())
        wanted = probability_of(self.term.at)

        def excess(level: float) -> float:
            return float(self._beyond(self._crossings(lowest, level)[0])[0].mean()) - wanted

        highest = top - 1e-9 * (top - bottom)
        if not (bottom < highest and excess(highest) > 0 > excess(bottom)):
            raise UnusableDesignError(f"{self.term.formula} does not fall away from its value at the medians")
        level = brentq(excess, bottom, highest, xtol=1e-12 * (top - bottom))
        crossings, slopes = self._crossings(lowest, level)
        densities = self._beyond(crossings)[1] / slopes  # each ray's dP/d(level)
        unit = density(self.term.at) / densities.mean()
        return level, crossings, densities / densities.sum(), unit

    def _crossings(self, lowest: Array, level: float) -> tuple[Array, Array]:
        """The radius at which each ray first falls to the level, and how steeply; far away if it never does."""
        rays, after = np.arange(len(lowest)), np.maximum((lowest < level).argmax(axis=1), 1)
        crosses = lowest[:, -1] < level
        fall = np.where(crosses, lowest[rays, after - 1] - lowest[rays, after], 1.0)
        radii = self.grid[after] - self.grid[1] * (level - lowest[rays, after]) / fall
        return np.where(crosses, radii, 100.0), fall / self.grid[1]

    def _beyond(self, radii: Array) -> tuple[Array, Array]:
        """P(|u| > r), and the density of |u| at r."""
        bell = np.exp(-0.5 * radii**2)
        if self.directions.shape[1] == 1:
            return 2 * ndtr(-radii), 2 * bell / math.sqrt(2 * math.pi)
        return bell, radii * bell


def _run(limit: LimitState, u: Array) -> list[Point]:
    """The model at these points. Where it fails, the point moves inward along its ray."""
    points = limit.points(u)
    for _ in range(3):
        points = [point if point.usable else limit.point(0.75 * point.u) for point in points]
    for point in points:
        if not point.usable:
            raise UnusableDesignError(point.failure or "the model gave no finite answer")
    return points
