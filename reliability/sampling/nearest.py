"""The local search, run on any function of u: the model itself, within its budget, or a surrogate."""

import numpy as np

from reliability.budget import BudgetSpent
from reliability.distributions import Normal
from reliability.limit_state import LimitState, Point
from reliability.local.form import FORM
from reliability.local.goals import RIA
from reliability.local.search import Search
from reliability.model import Array, Traits
from reliability.nataf import Nataf
from reliability.options import MethodOptions
from reliability.sampling.function import Function

MOST_STEPS = 30  # a search that needs more is at a corner or a jump
IN_U = MethodOptions(space="u")


def nearest_point(function: Function, level: float, start: Array) -> Array | None:
    """The point with g = level that is locally nearest to the origin, or None if the search does not come to rest."""
    allowance = MOST_STEPS * function.slope_cost
    if function.slopes is None:
        return None
    try:
        outcome = Search(_Limit(function.view(budget=allowance)), FORM, IN_U).run(RIA(level), start)
    except (BudgetSpent, ArithmeticError):  # the latter if the level is astronomically far
        return None
    return outcome.point.u if outcome.converged else None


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
