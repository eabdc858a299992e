"""The answer of a local method for one target, with what a design needs to differentiate it."""

from dataclasses import dataclass, field

import numpy as np

from reliability.gaussian import probability_of
from reliability.limit_state import LimitState, Point
from reliability.local.integration import generalized_index, index_slope, is_sound
from reliability.model import Array
from reliability.results import Level
from reliability.targets import Targets

NO_CURVATURES = np.zeros(0)


@dataclass(frozen=True)
class Solution:
    """For a parameter θ: d level/dθ = ∂G/∂θ, dβ/dθ = ±(∂G/∂θ)/‖∇G‖ at `point`, and dβ* = index_slope · dβ."""

    level: Level
    u: Array | None = None  # the most probable point
    point: Point | None = None  # the model there, to within the search's tolerance
    curvatures: Array = field(default_factory=lambda: NO_CURVATURES)  # of the event asked for
    index_slope: float = 1.0
    others: tuple[Point, ...] = ()  # further local solutions
    memory: Array | None = None  # the learnt Hessian, for a search at a nearby design


@dataclass(frozen=True)
class Found:
    """A point that a method settled on. The index and the curvatures are those of the lower tail."""

    point: Point
    u: Array
    level: float
    beta: float
    curvatures: Array = field(default_factory=lambda: NO_CURVATURES)
    doubts: tuple[str, ...] = ()  # clauses


def describe(targets: Targets, i: int) -> str:
    """The start of a warning about one target."""
    word = {"levels": "level", "probabilities": "probability", "betas": "beta"}[targets.kind]
    return f"At {word} {targets.values[i]:.7g}"


def failure(targets: Targets, i: int, why: str) -> Solution:
    return Solution(Level.failed(targets.values[i], f"{describe(targets, i)}, {why}"))


def conclude(limit: LimitState, targets: Targets, i: int, found: Found, rule: str) -> Solution:
    """Integrate at the point, and report it for the tail that was asked for."""
    nataf, point, sign = limit.nataf, found.point, targets.sign
    beta, curvatures = sign * found.beta + 0.0, sign * found.curvatures
    index, slope = generalized_index(beta, curvatures, rule), index_slope(beta, curvatures, rule)
    doubts = found.doubts
    if not is_sound(beta, curvatures, rule):
        doubts += (
            "the limit state bends so sharply that second-order integration breaks down. "
            "Use method 'auto' or 'importance'.",
        )
    error = point.error
    if error is not None and targets.forward and point.steepness:
        error = probability_of(index + slope * sign * error / point.steepness) - probability_of(index)
    direction = found.u if abs(beta) > 0.1 else point.gradient
    level = Level(
        requested=targets.values[i],
        level=found.level,
        probability=probability_of(index),
        beta=beta,
        generalized_beta=index,
        status="doubtful" if doubts else "ok",
        points=(nataf.named(nataf.to_x(found.u)),),
        importance=nataf.importance(direction) if direction.any() else None,
        discretization_error=error,
        warnings=tuple(f"{describe(targets, i)}, {doubt}" for doubt in doubts),
    )
    return Solution(level, found.u, point, curvatures, slope)


def why_unusable(point: Point, where: str) -> str:
    """A clause on a point that gives a method nothing to work with."""
    if point.usable:
        return f"the response does not change {where}, so there is no slope to follow. Use method 'auto' or 'lhs'."
    reason = f" ({point.failure.rstrip('.')})" if point.failure else ""
    return f"the model gives no finite value and gradient {where}{reason}. Check it at the means of its inputs."
