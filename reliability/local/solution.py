"""The answer of a local method for one target, with what a design needs to differentiate it."""

import math
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from reliability.deciding import DecidingPoints
from reliability.distributions.base import LARGEST_SCORE
from reliability.gaussian import probability_of
from reliability.limit_state import LimitState, Point
from reliability.local.integration import generalized_index, index_slope, is_sound
from reliability.model import Array
from reliability.results import MATERIAL, Level, Result
from reliability.targets import Targets

NO_CURVATURES = np.zeros(0)
_AT_THE_ORIGIN = 0.1  # a point this near shows no direction, so the gradient gives the importance factors
_BACKWARDS = 0.01  # in the index: more than the error of two searches


@dataclass(frozen=True)
class LocalSolution:
    """For a parameter θ: d level/dθ = ∂G/∂θ, dβ/dθ = ±(∂G/∂θ)/‖∇G‖ at `point`, and dβ* = index_slope · dβ."""

    level: Level
    u: Array | None = None  # the most probable point
    point: Point | None = None  # the model there, to within the search's tolerance
    curvatures: Array = field(default_factory=lambda: NO_CURVATURES)  # of the event asked for
    index_slope: float = 1.0
    others: tuple[Point, ...] = ()  # further local solutions
    memory: Array | None = None  # the learnt Hessian, for a search at a nearby design
    deciding: DecidingPoints | None = None


@dataclass(frozen=True)
class StationaryPoint:
    """A point that a method settled on. The index and the curvatures are those of the lower tail."""

    point: Point
    u: Array
    level: float
    beta: float
    curvatures: Array = field(default_factory=lambda: NO_CURVATURES)
    doubts: tuple[str, ...] = ()  # clauses

    def doubted(self, *why: str) -> "StationaryPoint":
        return replace(self, doubts=(*self.doubts, *why))


def failure(targets: Targets, i: int, why: str) -> LocalSolution:
    return LocalSolution(Level.failed(targets.values[i], f"{targets.describe(i)}, {why}"))


def conclude(limit: LimitState, targets: Targets, i: int, found: StationaryPoint, rule: str) -> LocalSolution:
    """Integrate at the point, and report it for the tail that was asked for."""
    nataf, point, sign = limit.nataf, found.point, targets.sign
    beta, curvatures = sign * found.beta + 0.0, sign * found.curvatures
    index, slope = generalized_index(beta, curvatures, rule), index_slope(beta, curvatures, rule)
    doubts = found.doubts + _doubts_of_failures(limit, found, sign)
    if not is_sound(beta, curvatures, rule):
        doubts += (
            "the limit state bends so sharply that second-order integration breaks down. "
            "Use method 'auto' or 'importance'.",
        )
    deciding = DecidingPoints(found.u[None], index, sign * slope / (point.steepness or math.inf), targets.forward)
    direction = found.u if abs(beta) > _AT_THE_ORIGIN else point.gradient
    level = Level(
        requested=targets.values[i],
        level=found.level,
        probability=probability_of(index),
        beta=beta,
        generalized_beta=index,
        status="doubtful" if doubts else "ok",
        points=(nataf.named(nataf.to_x(found.u)),),
        importance=nataf.importance(direction) if direction.any() else None,
        gradient=tuple(point.gradient.tolist()),
        discretization_error=None if point.error is None else deciding.effect(point.error),
        warnings=tuple(f"{targets.describe(i)}, {doubt}" for doubt in doubts),
    )
    return LocalSolution(level, found.u, point, curvatures, slope, deciding=deciding)


def _doubts_of_failures(limit: LimitState, found: StationaryPoint, sign: int) -> tuple[str, ...]:
    """A failed point stands for the half-space behind it. Inside the event it changes nothing, if it counts as one."""
    point, least = found.point, MATERIAL * probability_of(abs(found.beta))
    for failed in limit.failures:
        in_event = sign * float(point.gradient @ (failed.u - found.u)) < 0
        if probability_of(failed.distance) > least and not (in_event and limit.evaluator.on_failure == "fail"):
            return (
                f"the model fails {failed.distance:.2g} standard deviations from the means, near enough to change the"
                f" answer, and a local method does not count that. The first failure: {limit.evaluator.first_failure}",
            )
    return ()


def why_unusable(point: Point, where: str) -> str:
    """A clause on a point that gives a method nothing to work with."""
    if point.usable:
        return f"the response does not change {where}, so there is no slope to follow. Use method 'auto' or 'lhs'."
    reason = f" ({point.failure.rstrip('.')})" if point.failure else ""
    return f"the model gives no finite value and gradient {where}{reason}. Check it at the means of its inputs."


def result_of(solutions: list[LocalSolution], targets: Targets, summary: str) -> Result:
    """Levels that lie beyond all probability are doubted, and so are those between which the distribution reverses."""
    levels = [solution.level for solution in solutions]
    curve = sorted(
        (level.level, targets.sign * level.generalized_beta, i)
        for i, level in enumerate(levels)
        if level.level is not None and level.generalized_beta is not None
    )
    for _, index, i in curve:
        if targets.forward and abs(index) > LARGEST_SCORE:
            far = f"the point is {abs(index):.3g} standard deviations out, and a nearer one may have been missed"
            levels[i] = levels[i].doubted(
                f"{targets.describe(i)}, {far}. Check the units of the level, or use method 'auto'."
            )
    for (z, index, i), (next_z, next_index, j) in pairwise(curve):
        if next_z > z and next_index > index + _BACKWARDS:
            why = f"The distribution runs backwards from level {z:.6g} to {next_z:.6g}. Use method 'auto'."
            for k in (i, j):
                levels[k] = levels[k].doubted(why)
    return Result(tuple(levels), summary=summary, deciding=tuple(solution.deciding for solution in solutions))


def summary(title: str, how: str, targets: Targets, rule: str) -> str:
    order = "first order" if rule == "first" else f"second order ({rule.title()})"
    direction = "RIA" if targets.forward else "PMA"
    return f"{title} found each most probable point by {how} ({direction}) and integrated to {order}."
