"""Efficient global reliability analysis: run the model where the surrogate's doubt weighs on the probability."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from reliability.errors import InputError
from reliability.limit_state import LimitState
from reliability.model import Array
from reliability.options import MethodOptions
from reliability.results import Result
from reliability.sampling.draws import resample
from reliability.sampling.estimate import LevelEstimate, SampledAnswer, Target
from reliability.sampling.function import Function
from reliability.sampling.points import points_of
from reliability.sampling.problem import solve_by_strata
from reliability.surrogate.check import check_runs, check_surrogate
from reliability.surrogate.population import RESOLVED, Population, Sampler
from reliability.surrogate.training import Surrogate, Training, first_design
from reliability.targets import Targets

TOLERANCE = 0.02  # on half the band of a probability, as a share of it
ACCEPTABLE = 0.1  # the same, once the runs are used up
MOST_DIMENSIONS = 50  # the first design alone would take most of the runs that a process can hold
CANDIDATES = 150  # for the next runs; their covariance is a square of this size
BATCH = 12  # a batch is one run for every so many so far, so that the fits stay few
RESERVE = 3  # at most one run in this many is kept back for the check


class NotSmooth(Exception):
    """The runs gave nothing to fit a surrogate to."""


@dataclass(frozen=True)
class _Refinement:
    surrogate: Surrogate
    population: Population
    levels: list[float]  # by target
    uncertainties: list[float]
    checks: int  # the fresh runs that last bore it out


def egra(limit: LimitState, targets: Targets, options: MethodOptions) -> Result:
    try:
        return solve_by_strata(limit, targets, options, lambda g, goals, rng, _: refine_surrogate(g, goals, rng))
    except NotSmooth:
        return Result.failed(
            targets.values,
            "The first runs gave no surrogate: they were too few, or failed, or the response is flat."
            " Raise `budget`, or use method 'auto' or 'monte-carlo'.",
        )


def refine_surrogate(
    function: Function,
    targets: Sequence[Target],
    rng: np.random.Generator,
    checked: bool = False,
    tolerance: float = TOLERANCE,
    hints: Array | None = None,
) -> SampledAnswer:
    """If `checked`, it ends only when fresh runs agree with it. Runs that do not agree become its data."""
    if function.dimension > MOST_DIMENSIONS:
        raise InputError("method", f"egra takes at most {MOST_DIMENSIONS} random inputs. Use 'auto' or 'subset'.")
    training, sampler = Training(function), Sampler(function.dimension, targets, rng)
    training.run(first_design(training, rng))
    if hints is not None and training.room > len(hints) > 0:
        training.run(hints)
    fit = _refine(training, sampler, checked, tolerance, rng)
    surrogate, population = fit.surrogate, fit.population
    sample = sampler.integrate(surrogate, fit.levels, tolerance / 2)
    estimates = [
        replace(
            _combined(sample.estimate(target), population.estimate(target), target),
            doubt=_doubt(uncertainty, checked and not fit.checks, len(training.values)) or _doubt_of_skips(fit, level),
        )
        for target, level, uncertainty in zip(targets, fit.levels, fit.uncertainties, strict=True)
    ]
    summary = f"A Gaussian process was fitted to {len(training.values)} runs" + " and their gradients" * training.sloped
    summary += ", refined near the limit state, and sampled"
    summary += f"; it had predicted the last {fit.checks} of them before they ran." if fit.checks else "."
    cheap = surrogate.as_function()
    points = points_of(cheap, estimates, population.mean, rng)
    return SampledAnswer(
        estimates, sample, summary, points, bounds=(population.lower, population.upper), surrogate=cheap
    )


def _refine(
    training: Training, sampler: Sampler, checked: bool, tolerance: float, rng: np.random.Generator
) -> _Refinement:
    reserve = min(check_runs(training), training.room // RESERVE) if checked else 0
    passed, checks = False, 0
    while True:
        fit = _fit(training, sampler, checks)
        full = training.room <= reserve
        settled = max(fit.uncertainties) <= (max(ACCEPTABLE, tolerance) if full or checks else tolerance)
        if settled and passed:
            return fit
        if settled and checked and training.room >= max(reserve, 2):
            before = len(training.values)
            passed = check_surrogate(training, fit.surrogate, fit.population, fit.levels, tolerance, rng)
            checks = (len(training.values) - before) * passed
            continue
        if full:
            return fit
        # A process fitted to few runs is often too sure of itself, so unchecked it must pass twice in a row.
        passed, checks = settled, 0
        count = 1 if settled else min(1 + len(training.values) // BATCH, training.room - reserve)
        unsure = [level for level, doubt in zip(fit.levels, fit.uncertainties, strict=True) if doubt > tolerance]
        training.run(_next_points(fit.surrogate, fit.population, unsure or fit.levels, count, rng))


def _fit(training: Training, sampler: Sampler, checks: int) -> _Refinement:
    surrogate = training.fit()
    if surrogate is None:
        raise NotSmooth
    population = sampler.population(surrogate)
    levels = [population.estimate(target).level for target in sampler.targets]
    return _Refinement(surrogate, population, levels, [population.uncertainty(level) for level in levels], checks)


def _next_points(
    surrogate: Surrogate, population: Population, levels: Sequence[float], count: int, rng: np.random.Generator
) -> Array:
    """Candidates drawn by expected feasibility; of them, those whose values would tell most about the others."""
    u = population.mean.u
    scores = np.zeros(len(u))
    for level in levels:
        feasibility = population.feasibility(level)
        scores += feasibility / (feasibility.sum() or 1)
    if not scores.any():  # the limit state is beyond all the points, or known exactly: try the extremes
        scores[[np.nanargmin(population.lower.values), np.nanargmax(population.upper.values)]] = 1
    rows, repeats = np.unique(resample(scores, CANDIDATES, rng), return_counts=True)
    covariance = surrogate.covariance(u[rows])
    floor = 1e-12 + 1e-6 * np.abs(np.diag(covariance))
    worth = repeats / (np.abs(np.diag(covariance)) + floor)
    chosen: list[int] = []
    for _ in range(min(count, len(rows))):
        variances = np.abs(np.diag(covariance)) + floor
        gains = covariance**2 @ worth / variances
        gains[chosen] = -1
        chosen.append(int(np.argmax(gains)))
        covariance = covariance - np.outer(covariance[chosen[-1]], covariance[chosen[-1]] / variances[chosen[-1]])
    return np.asarray(u[rows[chosen]])


def _combined(summed: LevelEstimate, banded: LevelEstimate, target: Target) -> LevelEstimate:
    """The error of the sum and the surrogate's band, added."""
    value, centre = (summed.probability, banded.probability) if target.forward else (summed.level, banded.level)
    low, high = summed.low - abs(centre - banded.low), summed.high + abs(banded.high - centre)
    if not target.forward:
        return replace(summed, low=low, high=high)
    if summed.tail < RESOLVED and not high - low < 2 * ACCEPTABLE * summed.tail:
        floor = float(value > 0.5)
        return replace(
            summed, probability=floor, low=max(min(low, floor - RESOLVED), 0), high=min(max(high, RESOLVED), 1)
        )
    return replace(summed, low=max(low, 0), high=min(high, 1))


def _doubt_of_skips(fit: _Refinement, level: float) -> str:
    """The band says nothing of where runs are left out, and a few runs cannot map that."""
    sample = fit.population.mean
    suspect = fit.surrogate.may_be_left_out(sample.u)
    if not suspect.any():
        return ""
    below = replace(fit.surrogate, failed=fit.surrogate.failed[:0]).mean(sample.u) <= level
    if all(sample.weights[side & suspect].sum() <= TOLERANCE * sample.weights[side].sum() for side in (below, ~below)):
        return ""
    return "The surrogate cannot tell how many runs are left out. Use method 'importance', or on_failure 'fail'."


def _doubt(uncertainty: float, unchecked: bool, runs: int) -> str:
    if uncertainty > ACCEPTABLE:
        return (
            f"After {runs} runs the surrogate is still unsure of the limit state. Raise `budget`, or, if the response"
            " has kinks or jumps, use method 'importance'."
        )
    return "No independent check confirmed the surrogate: raise `budget`." if unchecked else ""
