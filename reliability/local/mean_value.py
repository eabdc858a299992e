"""Methods that expand the response once, at the means: MV, MV², AMV and AMV²."""

import math
from dataclasses import replace

import numpy as np

from reliability.errors import InputError
from reliability.limit_state import LimitState, Point
from reliability.local.goals import PMA, RIA, Goal, norm
from reliability.local.hessians import measured
from reliability.local.integration import curvatures, distance_for
from reliability.local.loop import SearchEnd, StepControl, has_slope
from reliability.local.optimizers import OPTIMIZERS
from reliability.local.other_sides import modes_at, other_sides
from reliability.local.search import solve_expansion
from reliability.local.series import Expansion, ExpansionSpace, taylor
from reliability.local.solution import (
    NO_CURVATURES,
    LocalSolution,
    StationaryPoint,
    conclude,
    failure,
    result_of,
    summary,
    why_unusable,
)
from reliability.model import Array
from reliability.nataf import Nataf
from reliability.options import MethodOptions
from reliability.results import Moments, Result
from reliability.targets import Targets

_CONTROL = StepControl(tolerance=1e-5, iterations=100)  # the series costs nothing, so it is solved closely
_NEAR_MEDIAN = 0.5  # an index this small may lie on either side of the means
_CURVATURE_ROUNDS = 5  # of radius and curvature in turn, for the inverse problem at second order
_MISLED = "the response behaves quite unlike its expansion at the means. Use method 'amv2+'."
_LEAST_COSINE = math.cos(math.pi / 4)  # between the gradients of the model and of a series that still describes it


def mean_value(order: int, limit: LimitState, targets: Targets, options: MethodOptions) -> Result:
    """MV and MV² (SAND2006-6286, section 2.3.1): the response is taken to be normal, with its series' moments."""
    title = "MV" + "²" * (order == 2)
    means, why_not = _expand_at_means(order, limit, options)
    solutions = _all_failed(targets, why_not) if why_not else _mean_value(limit, targets, means)
    how = f"{title} took the response to be normal, with the moments of its expansion at the means."
    unused = f"{title} has no most probable point, so `integration` was not used."
    notes = () if options.integration == "first" else (unused,)
    return replace(result_of(solutions, targets, how), moments=moments_at(limit, means), notes=notes)


def advanced_mean_value(order: int, limit: LimitState, targets: Targets, options: MethodOptions) -> Result:
    """AMV and AMV² (eqs. 2.53 to 2.56): the most probable points of the series, with the model's own value at each."""
    means, why_not = _expand_at_means(order, limit, options)
    solutions = _all_failed(targets, why_not) if why_not else _advanced_mean_value(limit, targets, options, means)
    how = summary("AMV" + "²" * (order == 2), "one expansion at the means", targets, options.integration)
    return replace(result_of(solutions, targets, how), moments=moments_at(limit, means))


def _expand_at_means(order: int, limit: LimitState, options: MethodOptions) -> tuple[Point, str]:
    """The point, and a clause on why it is of no use, if so."""
    point = limit.point(limit.nataf.to_u(limit.nataf.means), order == 2 and limit.traits.hessians)
    if not has_slope(point):
        return point, why_unusable(point, "at the means")
    if order == 2 and (point := measured(limit, options, point)).hessian is None:
        return point, "the model gives no finite Hessian at the means. Use method 'form'."
    return point, ""


def _all_failed(targets: Targets, why: str) -> list[LocalSolution]:
    return [failure(targets, i, why) for i in range(len(targets.values))]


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


def _mean_value(limit: LimitState, targets: Targets, means: Point) -> list[LocalSolution]:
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
        found = StationaryPoint(linear, means.u, level, beta, doubts=_doubts_of_modes(limit, means, level, beta))
        solution = conclude(limit, targets, i, found, "first")
        solutions.append(
            replace(solution, level=replace(solution.level, points=(), importance=nataf.importance(slopes)))
        )
    return solutions


def _advanced_mean_value(
    limit: LimitState, targets: Targets, options: MethodOptions, means: Point
) -> list[LocalSolution]:
    space = ExpansionSpace(limit.nataf, physical=options.space == "x")
    series = taylor(space, means, space.hessian(means))
    values = targets.values if targets.forward else [targets.sign * beta for beta in targets.betas]
    with np.errstate(all="ignore"):
        searches = [_solve_series(space, series, means, value, targets.forward, options) for value in values]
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
            of_modes = _doubts_of_modes(limit, means, found.level, found.beta)
            found = replace(found, point=point, level=true.value, doubts=doubts + of_modes)
            solutions.append(conclude(limit, targets, i, found, options.integration))
    return solutions


def _doubts_of_modes(limit: LimitState, means: Point, level: float, beta: float) -> tuple[str, ...]:
    """A series at the means knows only the mode of a system that rules there."""
    side = math.copysign(1.0, beta)
    return tuple(other_sides(means, level, side, *modes_at(limit, means, side)))


def _bears_out(true: Point, found: StationaryPoint, means: Point) -> bool:
    """Whether the model has moved the way that its series did, with a gradient within 45° of the series'."""
    predicted = found.point
    same_way = abs(found.beta) < _NEAR_MEDIAN or (true.value > means.value) == (predicted.value > means.value)
    return (
        same_way and float(true.gradient @ (predicted.gradient / predicted.steepness)) > _LEAST_COSINE * true.steepness
    )


def _solve_series(
    space: ExpansionSpace, series: Expansion, means: Point, value: float, forward: bool, options: MethodOptions
) -> tuple[SearchEnd, StationaryPoint]:
    rule, optimizer = options.integration, OPTIMIZERS[options.optimizer]
    bends, u = NO_CURVATURES, means.u
    for _ in range(1 if forward or rule == "first" else _CURVATURE_ROUNDS):
        goal: Goal = RIA(value) if forward else PMA(distance_for(value, bends, rule))
        outcome = solve_expansion(goal, space, series, u, optimizer, _CONTROL)
        point, u = outcome.point, outcome.u
        if not outcome.converged:
            return outcome, StationaryPoint(point, u, math.nan, math.nan)
        if rule != "first" and point.hessian is not None:
            bends = curvatures(point.gradient, point.hessian)
    return outcome, StationaryPoint(point, u, *goal.answer(point, u), bends)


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
