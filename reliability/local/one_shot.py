"""Methods that expand the response once, at the means: MV, MV², AMV and AMV²."""

import math
from dataclasses import replace

import numpy as np

from reliability.errors import InputError
from reliability.limit_state import LimitState, Point
from reliability.local.approximations import Expansion, Space, taylor
from reliability.local.goals import Extreme, Goal, Reach, norm
from reliability.local.hessians import measured
from reliability.local.integration import curvatures, distance_for
from reliability.local.loop import Control, Outcome, has_slope
from reliability.local.optimizers import OPTIMIZERS
from reliability.local.search import solve_expansion
from reliability.local.solution import NO_CURVATURES, Found, Solution, conclude, failure, why_unusable
from reliability.model import Array
from reliability.nataf import Nataf
from reliability.results import Moments
from reliability.settings import Settings
from reliability.targets import Targets

_CONTROL = Control(tolerance=1e-5, iterations=100)
_CURVATURE_ROUNDS = 5
_MISLED = "the response behaves quite unlike its expansion at the means. Use method 'amv2+'."


def expand_at_means(limit: LimitState, settings: Settings) -> Point:
    nataf, second_order = limit.nataf, settings.method.endswith("2")
    point = limit.point(nataf.to_u(nataf.means), second_order and limit.traits.hessians)
    return measured(limit, settings, point) if second_order and point.usable else point


def moments_at(limit: LimitState, means: Point) -> Moments | None:
    """The first-order standard deviation, and the mean: to second order if the point has a Hessian."""
    nataf = limit.nataf
    if not has_slope(means) or not all(marginal.has_moments for marginal in nataf.marginals):
        return None
    shift = 0.0 if means.hessian_x is None else 0.5 * float(np.sum(nataf.covariance * means.hessian_x))
    return Moments(means.value + shift, _std(nataf, means.gradient_x))


def _std(nataf: Nataf, gradient: Array) -> float:
    """√(gᵀCg), scaled so that the squares stay in range in any units."""
    scale = float(np.abs(gradient * nataf.stds).max())
    return scale * math.sqrt((gradient / scale) @ nataf.covariance @ (gradient / scale))


def solve_once(limit: LimitState, targets: Targets, settings: Settings, means: Point) -> list[Solution]:
    why = ""
    if not has_slope(means):
        why = why_unusable(means, "at the means")
    elif settings.method.endswith("2") and means.hessian is None:
        why = "the model gives no finite Hessian at the means. Use method 'form'."
    if why:
        return [failure(targets, i, why) for i in range(len(targets.values))]
    if settings.method.startswith("mv"):
        return _mean_value(limit, targets, means)
    return _advanced_mean_value(limit, targets, settings, means)


def _mean_value(limit: LimitState, targets: Targets, means: Point) -> list[Solution]:
    """The response is taken to be normal, with the moments of its Taylor series."""
    moments = moments_at(limit, means)
    if moments is None:
        raise InputError("method", "the mean value methods need inputs of finite variance. Use 'form' or 'auto'.")
    nataf = limit.nataf
    slopes = (means.gradient_x * nataf.stds) @ nataf.cholesky
    linear = replace(means, gradient=slopes / norm(slopes) * moments.std)
    solutions = []
    for i, value in enumerate(targets.values if targets.forward else targets.betas):
        beta = (moments.mean - value) / moments.std if targets.forward else targets.sign * value
        level = value if targets.forward else moments.mean - beta * moments.std
        solution = conclude(limit, targets, i, Found(linear, means.u, level, beta), "first")
        solutions.append(
            replace(solution, level=replace(solution.level, points=(), importance=nataf.importance(slopes)))
        )
    return solutions


def _advanced_mean_value(limit: LimitState, targets: Targets, settings: Settings, means: Point) -> list[Solution]:
    """The most probable points of the Taylor series. The level reported is the model's own value at each."""
    space = Space(limit.nataf, physical=settings.space == "x")
    series = taylor(space, means, space.hessian(means))
    values = targets.values if targets.forward else [targets.sign * beta for beta in targets.betas]
    with np.errstate(all="ignore"):
        searches = [_solve_series(space, series, means, value, targets.forward, settings) for value in values]
    reached = [outcome.u for outcome, _ in searches if outcome.converged]
    # Without exact gradients, only the values are worth their cost.
    true_points = iter(_true_points(limit, reached) if reached else ())
    solutions = []
    for i, (outcome, found) in enumerate(searches):
        if not outcome.converged:
            solutions.append(failure(targets, i, "the expansion at the means never gets there. Use method 'amv2+'."))
        elif not math.isfinite((true := next(true_points)).value):
            solutions.append(failure(targets, i, "the model fails where the expansion points. Use method 'amv2+'."))
        else:
            point = true if has_slope(true) else replace(true, gradient=found.point.gradient)
            doubts = () if _bears_out(point, found, means) else (_MISLED,)
            found = replace(found, point=point, level=true.value, doubts=doubts)
            solutions.append(conclude(limit, targets, i, found, settings.integration))
    return solutions


def _bears_out(true: Point, found: Found, means: Point) -> bool:
    """Whether the model has moved the way that its series did, with a gradient within 45° of the series'."""
    predicted = found.point
    same_way = abs(found.beta) < 0.5 or (true.value > means.value) == (predicted.value > means.value)
    return same_way and float(true.gradient @ (predicted.gradient / predicted.steepness)) > 0.707 * true.steepness


def _solve_series(
    space: Space, series: Expansion, means: Point, value: float, forward: bool, settings: Settings
) -> tuple[Outcome, Found]:
    rule, optimizer = settings.integration, OPTIMIZERS[settings.optimizer]
    bends, u = NO_CURVATURES, means.u
    for _ in range(1 if forward or rule == "first" else _CURVATURE_ROUNDS):
        goal: Goal = Reach(value) if forward else Extreme(distance_for(value, bends, rule))
        outcome = solve_expansion(goal, space, series, u, optimizer, _CONTROL)
        point, u = outcome.point, outcome.u
        if not outcome.converged:
            return outcome, Found(point, u, math.nan, math.nan)
        if rule != "first" and point.hessian is not None:
            bends = curvatures(point.gradient, point.hessian)
    return outcome, Found(point, u, *goal.answer(point, u), bends)


def _true_points(limit: LimitState, places: list[Array]) -> list[Point]:
    u = np.array(places)
    if limit.traits.gradients:
        return limit.points(u)
    answer, unknown = limit.evaluate(u), np.full(limit.dimension, np.nan)
    errors = answer.errors.get(limit.response)
    return [
        Point(u[i], x, float(value), unknown, unknown, error=None if errors is None else float(errors[i]))
        for i, (x, value) in enumerate(zip(limit.nataf.to_x(u), answer.values[limit.response], strict=True))
    ]
