"""One step of each optimiser, from a point with its gradient and, where one is known, its Hessian in u."""

from collections.abc import Callable
from dataclasses import dataclass

from reliability.limit_state import Point
from reliability.local.goals import Goal, residual
from reliability.model import Array

FIRST_SLACK = 0.05  # standard deviations: small, since each step inside the constraint must be made up for later


@dataclass(frozen=True)
class Optimizer:
    step: Callable[[Goal, Point, Array | None], Array]
    uses_hessian: bool = True


def sqp(goal: Goal, point: Point, hessian: Array | None) -> Array:
    """Sequential quadratic programming: a Newton step on the optimality conditions."""
    return goal.step(point, hessian)


def nip(goal: Goal, point: Point, hessian: Array | None) -> Array:
    """The step of `sqp`, aimed just inside the constraint by a slack that shrinks with the square of the residual.

    It has the name of Dakota's nonlinear interior-point option, but is no barrier method: iterates may be infeasible.
    """
    slack = FIRST_SLACK * min(residual(goal, point), 1.0) ** 2
    return goal.interior(point, slack).step(point, hessian)


def hlrf(goal: Goal, point: Point, hessian: Array | None) -> Array:
    """Hasofer-Lind and Rackwitz-Fiessler: the solution for the tangent plane. The loop adds the step control."""
    return goal.step(point, None)


OPTIMIZERS = {"sqp": Optimizer(sqp), "nip": Optimizer(nip), "hlrf": Optimizer(hlrf, uses_hessian=False)}
