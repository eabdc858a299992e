"""The one search loop, with its step control. It runs on the model, and within that on each approximation."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from reliability.limit_state import Point
from reliability.local.goals import Goal, norm, residual
from reliability.model import Array
from reliability.trust_region import TrustRegion

# Lengths are in standard deviations.
FIRST_RADIUS = 10.0  # reaches any probability that is asked for in practice
_FARTHEST = 1e6  # a search out here is chasing an asymptote
_SHORT_STEP = 0.5  # over which the residual is a better judge than the merit
ON_THE_LEVEL = 0.05  # this close to the constraint, the rest of the search runs along it, or has stalled on it
_LEAST_RADIUS = 0.05  # of the tolerance: steps this short can no longer lead to convergence
_ONSET = 1e-3  # of the radius: the start of a step, over which its direction is judged
_ALONG_THE_NORMAL = 0.9  # the cosine above which a move says nothing about the curvature across the normal
_RELAXATION = (0.02, 2.0)  # the range of 1/(1 + βκ), from a sharp edge to a limit state that nearly wraps the origin
_EXCUSED = 4  # tolerances: the largest residual that a short step can excuse


@dataclass(frozen=True)
class SearchEnd:
    point: Point  # the best point evaluated
    u: Array  # after convergence, the point one short step further, which costs nothing; else point.u
    converged: bool
    problem: str = ""  # why not


@dataclass(frozen=True)
class StepControl:
    tolerance: float  # in standard deviations
    iterations: int
    radius: float = FIRST_RADIUS  # of the trust region, at first
    fence: float = math.inf  # stop this far from the start
    relax: bool = False  # for steps that ignore curvature: learn from each how long the next should be


def has_slope(point: Point) -> bool:
    return point.usable and point.steepness > 1e-300


def descend(
    goal: Goal,
    start: Point,
    evaluate: Callable[[Array, Point], Point],
    propose: Callable[[Point, float], Array],
    control: StepControl,
) -> SearchEnd:
    """Step from `start` until the step is short, the constraint is met and u lies along ∇G.

    `propose(point, radius)` gives the next u, and `evaluate(u, point)` the function there. A step is cut to a trust
    radius, which shrinks whenever a step fails to improve the goal's merit or lands where the function fails.
    """
    point, region, relaxation = start, TrustRegion(control.radius), _Relaxation()
    error = least_error = residual(goal, point)
    for _ in range(control.iterations):
        u = propose(point, region.radius)
        length = norm(u - point.u)
        if _has_converged(goal.gap(point), error, length, control.tolerance):
            return SearchEnd(point, u, converged=True)
        if not length < math.inf or length == 0 or region.radius < _LEAST_RADIUS * control.tolerance:
            return SearchEnd(point, point.u, False, "could make no further progress")
        if control.relax:
            u = goal.shorten(point, u, 1.0, relaxation.factor(goal, point, u))
            length = norm(u - point.u)
        if cut := length > region.radius:
            u = _cut(goal, point, u, region.radius)
            length = min(norm(u - point.u), region.radius)
        trial = evaluate(u, point)
        trial_error = _error(goal, trial, point) if has_slope(trial) else math.inf
        # Near the solution, curvature or noise can hide a gain from the merit. The residual still shows it.
        converging = length < _SHORT_STEP and trial_error < least_error / 2
        if not (converging or (trial_error < math.inf and goal.improves(point, trial))):
            region.update_by_residual(length, None)
            continue
        left = trial_error / error if error else math.inf
        # A cut step promises only a gain in merit, which it has made.
        # At the origin u is aligned with any gradient, so the first residual may well grow.
        region.update_by_residual(length, 0.0 if cut else min(left, 1.0) if point is start else left)
        point, error, least_error = trial, trial_error, min(least_error, trial_error)
        if point.distance > _FARTHEST or norm(point.u - start.u) >= control.fence:
            return SearchEnd(point, point.u, False, "ran away")
    return SearchEnd(point, point.u, False, f"did not settle in {control.iterations} steps")


def _has_converged(gap: float, error: float, length: float, tolerance: float) -> bool:
    """The answer is off by about residual × step, so a very short step excuses a somewhat larger residual."""
    return max(gap, length, error / _EXCUSED) <= tolerance and error * length <= tolerance**2


def _cut(goal: Goal, point: Point, u: Array, radius: float) -> Array:
    """The step to u, cut to the radius. If it does not set off downhill, the first-order step replaces it."""

    def shortened(u: Array, length: float) -> Array:
        share = length / max(norm(u - point.u), length)
        return goal.shorten(point, u, share, share)

    # Along the constraint, the tangent plane promises nothing for a long step, so only its onset is judged.
    onset = shortened(u, _ONSET * radius if goal.gap(point) < ON_THE_LEVEL else radius)
    on_tangent_plane = replace(point, u=onset, value=point.value + float(point.gradient @ (onset - point.u)))
    return shortened(u if goal.improves(point, on_tangent_plane) else goal.step(point, None), radius)


def _error(goal: Goal, trial: Point, previous: Point) -> float:
    """The residual, inflated where the slope changes fast: near a pole or a vertical tangent any level seems close."""
    error, gap = residual(goal, trial), goal.gap(trial)
    if gap > ON_THE_LEVEL:
        return error
    change = abs(trial.steepness - previous.steepness) / min(trial.steepness, previous.steepness)
    return max(error, gap * change / (2 * norm(trial.u - previous.u) or 1.0))


class _Relaxation:
    """A secant estimate of 1/(1 + βκ), the factor by which a first-order step along the constraint should be scaled."""

    def __init__(self) -> None:
        self._factor = 1.0
        self._last: tuple[Point, Array] | None = None

    def factor(self, goal: Goal, point: Point, u: Array) -> float:
        normal = goal.axis(point)
        step = u - point.u
        step -= (step @ normal) * normal
        if self._last is not None and self._last[0] is not point:
            move, change = point.u - self._last[0].u, step - self._last[1]
            change -= (change @ normal) * normal
            if abs(move @ normal) < _ALONG_THE_NORMAL * norm(move) and change.any():
                secant = -float(move @ change) / float(change @ change)
                self._factor = min(max(secant, _RELAXATION[0]), _RELAXATION[1]) if secant > 0 else 1.0
        self._last = point, step
        return self._factor
