"""The search for every most probable point: a local search from each failed point that no known one accounts for."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reliability.budget import BudgetSpent
from reliability.distances import squared_distances
from reliability.model import Array
from reliability.sampling.estimate import LevelEstimate, WeightedSample, opposite
from reliability.sampling.function import Function
from reliability.sampling.nearest import nearest_point

MOST_SEARCHES = 16  # a round limit state has no end of points
MOST_CANDIDATES, NEAREST_CANDIDATES = 500, 30  # failed points that are compared in pairs; the nearest are always kept
BESIDE = 0.8  # a failed point this close to a nearer one is in its region
BEHIND = 0.85  # of the way to a point's tangent plane, which allows for some curvature
MOST_IDLE_SEARCHES = 4  # in a row that find nothing new
NEGLIGIBLE = 2 * math.log(1e3)  # in |u|²: a point a thousand times less likely than the nearest
SAME = 0.3  # two points this close are one
FEW_DIMENSIONS = 3  # in which a sample is dense enough to show where the boundary comes nearest
FAR, FAR_BEHIND = 3, 1.5  # there a point this much beyond the nearest is not tried: anywhere, and behind a known one
RAY_STEPS, RAY_SHARE = 4, 0.3  # of a bisection that keeps near its failed end, since the boundary is seldom far


@dataclass(frozen=True)
class Regions:
    points: Array | None  # (k, n), nearest first; None if the origin itself fails
    anchors: Array  # those, and a point in each region where no search came to rest


def points_of(
    function: Function,
    estimates: Sequence[LevelEstimate],
    sample: WeightedSample,
    rng: np.random.Generator,
    known: Sequence[Array | None] | None = None,
) -> list[Array]:
    """The most probable points of each estimate's level, as far as the budget goes, from the points of a sample."""
    found = list(known or [None] * len(estimates))
    for index, estimate in enumerate(estimates):
        if found[index] is None and estimate.tail > 0:
            share = function.view(budget=function.remaining / (len(estimates) - index))
            found[index] = _either_side(share, estimate.level, sample.u, sample.values[: len(sample.u)], rng)
    return [np.empty((0, function.dimension)) if points is None else points for points in found]


def search_points(function: Function, level: float, failed: Array, rng: np.random.Generator, starts: Array) -> Regions:
    """From `starts`, then from the `failed` points, nearest first, until the budget or the new regions run out."""
    n = function.dimension
    points: list[Array] = []
    others: list[Array] = []
    with contextlib.suppress(BudgetSpent):
        if function(np.zeros((1, n)))[0] <= level:
            return Regions(None, np.empty((0, n)))
        for start in starts:
            _add(points, nearest_point(function, level, start))
        searches = idle = 0
        for candidate in _locally_nearest(failed, rng):
            if searches >= MOST_SEARCHES or idle >= MOST_IDLE_SEARCHES:
                break
            if _accounted_for(candidate, points + others):
                continue
            start = _entry_on_ray(function, level, candidate)
            others.append(start)  # it stands for its region if the budget ends here
            point = nearest_point(function, level, start)
            searches, idle = searches + 1, 0 if _add(points, point) or point is None else idle + 1
            if point is not None and (n > FEW_DIMENSIONS or start @ point > 0.5 * point @ point):
                others.pop()
    return Regions(_likeliest(points, n), _likeliest(points + others, n))


def _either_side(function: Function, level: float, u: Array, values: Array, rng: np.random.Generator) -> Array:
    """If the origin lies in the event, the nearest points of the limit state are those of its complement."""
    none = np.empty((0, function.dimension))
    if not math.isfinite(level):
        return none
    for sign, bound in ((1.0, level), (-1.0, opposite(level))):
        failed = u[sign * values <= bound]
        found = search_points(function.view(sign), bound, failed, rng, none)
        if found.points is not None:
            return found.points
    return none


def _locally_nearest(failed: Array, rng: np.random.Generator) -> Array:
    """The failed points that have no nearer one beside them, nearest first."""
    order = np.argsort(np.sum(failed**2, axis=1))
    if len(order) > MOST_CANDIDATES:
        others = rng.choice(len(order) - NEAREST_CANDIDATES, MOST_CANDIDATES - NEAREST_CANDIDATES, replace=False)
        order = np.r_[order[:NEAREST_CANDIDATES], order[NEAREST_CANDIDATES + np.sort(others)]]
    u = failed[order]
    beside = squared_distances(u, u) < BESIDE**2
    return np.asarray(u[~np.tril(beside, -1).any(axis=1)])


def _accounted_for(u: Array, known: list[Array]) -> bool:
    """Whether it lies behind the tangent plane of a known point. In few dimensions a near point is tried even so."""
    if not known:
        return False
    points = np.array(known)
    squares = np.sum(points**2, axis=1)
    behind = bool(np.any(points @ u >= BEHIND * squares))
    if len(u) > FEW_DIMENSIONS:
        return behind
    excess = math.sqrt(u @ u) - math.sqrt(squares.min())
    return excess > FAR or (behind and excess > FAR_BEHIND) or bool(np.linalg.norm(points - u, axis=1).min() < 1)


def _entry_on_ray(function: Function, level: float, u: Array) -> Array:
    """A failed point near where the ray to u enters the event."""
    safe, failed = 0.0, 1.0
    for _ in range(RAY_STEPS):
        middle = failed - RAY_SHARE * (failed - safe)
        safe, failed = (safe, middle) if function(middle * u[None])[0] <= level else (middle, failed)
    return failed * u


def _add(points: list[Array], point: Array | None) -> bool:
    if point is None or any(np.linalg.norm(point - other) < SAME for other in points):
        return False
    points.append(point)
    return True


def _likeliest(points: list[Array], dimension: int) -> Array:
    ordered = sorted(points, key=lambda u: float(u @ u))
    return np.array([u for u in ordered if u @ u <= ordered[0] @ ordered[0] + NEGLIGIBLE]).reshape(-1, dimension)
