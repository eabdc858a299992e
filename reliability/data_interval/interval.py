"""`data_interval` for the levels of any method's result: by reweighting its sample, or else from its tangent planes."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtr, ndtri, ndtri_exp

from reliability.data_interval.plausible import DRAWS, Plausible
from reliability.data_interval.reweighting import Reweighting, Tail
from reliability.data_interval.tangent import Tangent
from reliability.limit_state import LimitState
from reliability.model import Array
from reliability.results import Level, Result, WeightedPoints
from reliability.sampling.estimate import ENDS
from reliability.targets import Targets

NEAR_ORIGIN = 0.1  # a point nearer than this shows no direction
ONE_SIDED = 0.7  # the centre of an event that lies on one side is at least this share of its index from the origin
MOST_EXTRA_RUNS = 8  # of an expensive model, two for each level, at the ends of its interval


def with_data_intervals(
    result: Result, limit: LimitState, targets: Targets, seed: int = 0, draws: int = DRAWS
) -> Result:
    """The result, with the 95% range that the measurements leave on whichever of level and probability was computed."""
    tails = {i: tail for i, level in enumerate(result.levels) if (tail := _tail(level, targets))}
    if not tails:
        return result
    plausible = Plausible(limit.nataf, seed, draws)
    sample = result.weighted
    reweighting = Reweighting(plausible, sample, list(tails.values()), targets.forward) if sample else None
    levels = list(result.levels)
    for i, tail in tails.items():
        level = levels[i]
        answers, sound = (reweighting.answers(tail) if reweighting else None) or (None, False)
        ends = None if answers is None else _ends(answers)
        if ends is not None:
            ends = targets.sign * ends if not targets.forward else ends if tail.side > 0 else 1 - ends
        sound = sound and not plausible.bounded  # no weight moves a point past the fitted bounds
        if not sound and (planes := _tangents(plausible, level, targets.sign, sample, tail)):
            sound = True
            ends = (
                _probabilities(planes, level) if targets.forward else _levels(planes[0], level, limit, targets, sample)
            )
        if ends is not None and np.isfinite(ends).all():
            levels[i] = level = replace(level, data_interval=(float(ends.min()), float(ends.max())))
        if not (sound and level.data_interval):
            state = "may be too narrow" if level.data_interval else "could not be found"
            why = f"{targets.describe(i)}, the data interval {state}: too few runs lie near it. Use method 'auto'."
            levels[i] = replace(level, warnings=(*level.warnings, why))
    return replace(result, levels=tuple(levels))


def _tail(level: Level, targets: Targets) -> Tail | None:
    if level.level is None or level.generalized_beta is None:
        return None
    side, value = 1 if level.generalized_beta >= 0 else -1, targets.sign * level.level
    if targets.forward and side * targets.sign < 0:  # response > level leaves out a value that is on it
        value = math.nextafter(value, -side * math.inf)
    return Tail(side, value, float(ndtr(-abs(level.generalized_beta))))


def _ends(answers: Array) -> Array:
    return np.asarray(np.quantile(np.nan_to_num(answers, posinf=np.inf, neginf=-np.inf), ENDS, method="nearest"))


def _tangents(
    plausible: Plausible, level: Level, sign: int, sample: WeightedPoints | None, tail: Tail
) -> list[Tangent]:
    """A plane at each most probable point. Without one, the gradient or the centre of the event gives a direction."""
    nataf, beta = plausible.nataf, level.beta or 0.0
    points = [nataf.to_u(np.array(list(point.values()))) for point in level.points]
    distances = [float(np.linalg.norm(u)) for u in points]
    if points and min(distances) > NEAR_ORIGIN and math.isfinite(max(distances)):
        return [Tangent(plausible, -tail.side * u / r, tail.side * r) for u, r in zip(points, distances, strict=True)]
    if level.gradient and any(level.gradient):
        return [Tangent(plausible, sign * np.array(level.gradient) / math.hypot(*level.gradient), beta)]
    if sample is None:
        return []
    weights = np.where(tail.side * sample.values <= tail.side * tail.level, sample.weights, 0.0)
    centre = weights @ sample.u / (weights.sum() or 1.0)
    distance = float(np.linalg.norm(centre))
    return (
        [Tangent(plausible, -tail.side * centre / distance, beta)] if distance > ONE_SIDED * max(abs(beta), 0.5) else []
    )


def _probabilities(planes: list[Tangent], level: Level) -> Array:
    """The method's own index, moved as far as that of the planes together."""
    side = math.copysign(1.0, planes[0].beta)

    def together(indices: Array) -> Array:
        return np.asarray(-side * ndtri_exp(np.minimum(logsumexp(log_ndtr(-side * indices), axis=0), 0.0)))

    shifts = together(np.array([one.indices() for one in planes])) - together(np.array([one.beta for one in planes]))
    return np.asarray(ndtr(-_ends((level.generalized_beta or 0.0) + shifts)))


def _levels(plane: Tangent, level: Level, limit: LimitState, targets: Targets, sample: WeightedPoints | None) -> Array:
    """The plane picks the two distributions at the ends. Where runs are cheap or few, the model gives their levels."""
    shifts, x = plane.shifts()
    rows = np.argsort(shifts)[(np.array(ENDS) * len(shifts)).astype(int)]
    affordable = limit.traits.arrays or 2 * len(targets.values) <= MOST_EXTRA_RUNS
    if level.points and affordable and limit.evaluator.budget.remaining >= len(rows):
        with limit.evaluator.steering():
            inputs = {**dict(zip(limit.nataf.names, x[rows].T, strict=True)), **limit.constants}
            values = limit.evaluator.evaluate(inputs, (limit.response,)).values[limit.response]
        if np.isfinite(values).all():
            return values
    steepness = math.hypot(*level.gradient) if level.gradient else _steepness(sample, level, targets.sign)
    return np.asarray((level.level or 0.0) + targets.sign * steepness * shifts[rows])


def _steepness(sample: WeightedPoints | None, level: Level, sign: int) -> float:
    """The change of the level with the index, over half a unit of the index either side."""
    if sample is None:
        return math.nan
    rows = np.flatnonzero(np.isfinite(sample.values) & (sample.weights > 0))
    rows = rows[np.argsort(sample.values[rows])]
    weights = sample.weights[rows] / sample.weights[rows].sum()
    scores, values = ndtri(np.cumsum(weights) - weights / 2), sample.values[rows]
    here = np.interp(sign * (level.level or 0.0), values, scores)
    around = np.clip([here - 0.5, here + 0.5], scores[0], scores[-1])
    return float(np.ptp(np.interp(around, scores, values)) / np.ptp(around))
