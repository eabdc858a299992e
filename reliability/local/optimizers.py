"""One step of each optimiser, from a point with its gradient and, where one is known, its Hessian in u."""

from collections.abc import Callable

from reliability.limit_state import Point
from reliability.local.goals import Goal, residual
from reliability.model import Array

Optimizer = Callable[[Goal, Point, Array | None], Array]


def sqp(goal: Goal, point: Point, hessian: Array | None) -> Array:
    """Sequential quadratic programming: a Newton step on the optimality conditions."""
    return goal.step(point, hessian)


def nip(goal: Goal, point: Point, hessian: Array | None) -> Array:
    """Interior point: a Newton step to the central path of the problem with its constraint as an inequality.

    There the slack is μ/λ for a barrier parameter μ, which shrinks with the square of the residual.
    """
    slack = 0.05 * min(residual(goal, point), 1.0) ** 2
    return goal.interior(point, slack).step(point, hessian)


def hlrf(goal: Goal, point: Point, hessian: Array | None) -> Array:
    """Hasofer-Lind and Rackwitz-Fiessler: the solution for the tangent plane. The loop adds the step control."""
    return goal.step(point, None)


OPTIMIZERS: dict[str, Optimizer] = {"sqp": sqp, "nip": nip, "hlrf": hlrf}
