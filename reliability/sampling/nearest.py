"""The local search, run on any function of u: the model itself, within its budget, or a surrogate."""

import numpy as np
from scipy.special import ndtri

from reliability.budget import Budget, BudgetSpent
from reliability.distributions import Normal
from reliability.limit_state import LimitState, Point
from reliability.local.form import FORM
from reliability.local.goals import RIA
from reliability.local.loop import ON_THE_LEVEL, has_slope
from reliability.local.search import TOLERANCE, Search
from reliability.model import Array, Traits
from reliability.nataf import Nataf
from reliability.options import MethodOptions
from reliability.sampling.draws import even_normal
from reliability.sampling.function import Function

MOST_STEPS = 30  # a search that needs more is closing in on a corner, and is near enough by then
IN_U = MethodOptions(space="u")
BLUR = 0.1  # standard deviations: a point at a corner of a jump is off by about as much
BLURRED_RUNS, BLURRED_DIMENSIONS = 400, 10  # one slope is then good to about ten degrees, and the distance to 2%
BLURRED_TOLERANCE = 0.15  # which that noise allows


def nearest_point(function: Function, level: float, start: Array) -> Array | None:
    """The point with g = level that is locally nearest to the origin, or None if the search does not get there.

    Where g jumps, its slope leads nowhere. A cheap function is then searched through a blur.
    """
    point = _search(function, level, start, TOLERANCE) if function.slopes else None
    if point is None and function.cheap and function.dimension <= BLURRED_DIMENSIONS:
        return _search(_distance_to_event(function, level), 0.0, start, BLURRED_TOLERANCE)
    return point


def _search(function: Function, level: float, start: Array, tolerance: float) -> Array | None:
    """At a corner u lies along no gradient, so the search ends there without converging."""
    goal, limit = RIA(level), _Limit(function)
    try:
        steps = int(min(MOST_STEPS, function.remaining // function.slope_cost - 1))
        if not has_slope(first := limit.point(start)):
            return None
        end = Search(limit, FORM, IN_U, tolerance, steps=steps).run(goal, first)
    except (BudgetSpent, ArithmeticError):  # the latter if the level is astronomically far
        return None
    return end.point.u if end.converged or goal.gap(end.point) < ON_THE_LEVEL else None


def _distance_to_event(function: Function, level: float) -> Function:
    """The signed distance −σ Φ⁻¹(p) to a plane that fails the same share p of a normal cloud of width σ about u."""
    z = even_normal(BLURRED_RUNS, function.dimension, np.random.default_rng(0))
    budget = Budget(function.remaining)

    def slopes(u: Array) -> tuple[Array, Array]:
        failed = np.array([function(centre + BLUR * z) <= level for centre in u])
        inward = (failed - failed.mean(axis=1, keepdims=True)) @ z
        with np.errstate(invalid="ignore"):
            return -BLUR * ndtri(failed.mean(axis=1)), -inward / np.linalg.norm(inward, axis=1, keepdims=True)

    return Function(function.dimension, lambda u: slopes(u)[0], slopes, budget=budget, slope_cost=BLURRED_RUNS)


class _Limit(LimitState):
    """A function of u in the form that the search takes."""

    slope_error = 0.0

    def __init__(self, function: Function) -> None:
        self.function, self.dimension, self.traits = function, function.dimension, Traits(gradients=True)
        self.nataf = Nataf({f"u{i}": Normal(0, 1) for i in range(function.dimension)})

    def values(self, u: Array) -> Array:
        return np.array([point.value for point in self.points(u)])

    def points(self, u: Array, hessians: bool = False) -> list[Point]:
        values, gradients = self.function.with_gradients(u)
        values = np.where(np.isfinite(values), values, np.nan)
        return [
            Point(at, at, float(value), slope, slope) for at, value, slope in zip(u, values, gradients, strict=True)
        ]
