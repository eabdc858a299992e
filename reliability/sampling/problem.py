"""From a model's limit state to a function for the estimators, and from their run back to a result."""

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from reliability.budget import Budget, BudgetSpent
from reliability.limit_state import LimitState
from reliability.model import Array
from reliability.options import MethodOptions
from reliability.results import Band, Level, Moments, Result, Samples, Surface, WeightedPoints
from reliability.sampling.draws import resample
from reliability.sampling.estimate import Estimate, Run, Target, WeightedSample, opposite
from reliability.sampling.function import Function, RunFailed
from reliability.sampling.system import system_of
from reliability.targets import Targets

Estimator = Callable[[Function, Sequence[Target], np.random.Generator], Run]
WIDE = 0.35  # an interval that reaches this far from its probability, as a share, makes the level doubtful
WORDS = {"levels": "level", "probabilities": "probability", "betas": "beta"}
SHOWN_POINTS = 2000


def solve(
    limit: LimitState, targets: Targets, options: MethodOptions, estimator: Estimator, wide: float = math.inf
) -> Result:
    """Levels whose interval is wider than `wide` are doubtful."""
    model = _Model(limit, targets.sign, options)
    try:
        if model.function.remaining < 1:
            raise BudgetSpent
        with np.errstate(over="ignore", invalid="ignore"):  # far out, a response may be huge or infinite
            run = estimator(model.function, targets_of(targets), np.random.default_rng(options.seed))
    except RunFailed:
        why = f"A run of the model failed ({model.reason}), and on_failure is 'stop'. 'fail' or 'skip' would go on."
        return Result.failed(targets.values, why)
    except BudgetSpent:
        return Result.failed(
            targets.values, "The budget is too small for this method: raise `budget`, or `samples` if it is set."
        )
    if model.failures and not np.isfinite(run.sample.values).any():
        return Result.failed(targets.values, f"Every run of the model failed ({model.reason}).")
    points = run.points or [np.empty((0, limit.dimension))] * len(run.estimates)
    levels = zip(targets.values, run.estimates, points, strict=True)
    return Result(
        tuple(_level(model, targets, run.sample, *level, wide) for level in levels),
        summary=run.summary,
        moments=Moments(targets.sign * run.moments[0], run.moments[1]) if run.moments else None,
        notes=_failure_notes(model, run.sample, options),
        samples=_samples(model, run),
        distribution=_band(run, targets.sign),
        surface=_surface(limit, run, targets.sign),
        weighted=WeightedPoints(
            run.sample.u, *(x[: len(run.sample.u)] for x in (run.sample.values, run.sample.weights))
        ),
    )


def solve_with_samples(
    limit: LimitState,
    targets: Targets,
    options: MethodOptions,
    estimator: Callable[[Function, Sequence[Target], np.random.Generator, int], Run],
    defaults: tuple[int, int],
    wide: float = math.inf,
    stages: int = 1,
) -> Result:
    """`solve` for an estimator that takes `samples`, once for each of its `stages`."""
    budget = min(options.budget or math.inf, limit.evaluator.remaining)
    samples = options.samples or int(min(defaults[not limit.traits.arrays], max(budget / stages, 1)))
    limit.evaluator.expect(int(min(samples, budget)))
    result = solve(limit, targets, options, lambda *arguments: estimator(*arguments, samples), wide)
    if samples > budget:
        return replace(result, notes=(*result.notes, f"The budget allowed {budget:,.0f} of the {samples:,} samples."))
    return result


def targets_of(targets: Targets) -> list[Target]:
    """In terms of sign·G. The upper tail is G > level, strictly, so that the two tails add up to 1."""
    if targets.forward:
        return [Target(level if targets.sign > 0 else opposite(level)) for level in targets.values]
    return [Target(beta=float(beta)) for beta in targets.betas]


class _Model:
    """Runs the limit state, and keeps what the estimators have no use for: failures and discretisation errors."""

    def __init__(self, limit: LimitState, sign: float, options: MethodOptions) -> None:
        self.limit, self.sign = limit, sign
        self.failed_value = -math.inf if options.on_failure == "fail" else math.nan
        self.failures, self.reason = 0, "its value is not a number"
        self.errors: list[Array] = []  # rows of u and the error there
        n, traits = limit.dimension, limit.traits
        budget = Budget(options.budget, within=limit.evaluator.budget)
        cost = 1 if traits.gradients else n + 1
        fatal, system = options.on_failure == "stop", system_of(limit, sign)
        self.function = Function(n, self._values, self._slopes, traits.arrays, budget, cost, fatal, system)

    def error_near(self, sample: WeightedSample, level: float) -> float | None:
        """The model's error, averaged over the limit state by probability.

        Each point there takes the error of its nearest run, moved along the errors' linear trend.
        """
        known = np.concatenate([np.empty((0, self.limit.dimension + 1)), *self.errors])
        known = known[np.isfinite(known[:, -1])]
        if not len(known):
            return None
        rows, shares = sample.near(level)
        if not len(rows):
            return None
        runs, errors = known[:, :-1], known[:, -1]
        trend = np.linalg.lstsq(runs - runs.mean(axis=0), errors - errors.mean())[0]
        u = sample.u[rows[resample(shares, 200, np.random.default_rng(0))]]
        nearest = np.argmin(np.sum(runs**2, axis=1) - 2 * u @ runs.T, axis=1)
        return float(np.mean(errors[nearest] + (u - runs[nearest]) @ trend))

    def _values(self, u: Array) -> Array:
        response = self.limit.response
        evaluation = self.limit.evaluate(u)
        if response in evaluation.errors:
            self.errors.append(np.column_stack([u, evaluation.errors[response]]))
        if not self.failures:
            self.reason = next(iter(evaluation.failures.values()), self.reason)
        return self._signed(evaluation.values[response])

    def _slopes(self, u: Array) -> tuple[Array, Array]:
        # Differences only steer the searches, so doubts about them are not doubts about the answer.
        with contextlib.nullcontext() if self.limit.traits.gradients else self.limit.evaluator.steering():
            points = self.limit.points(u)
        self.errors += [np.r_[point.u, point.error][None] for point in points if point.error is not None]
        if not self.failures:
            self.reason = next((point.failure for point in points if point.failure), self.reason)
        values = self._signed(np.array([point.value for point in points]))
        return values, self.sign * np.array([point.gradient for point in points])

    def _signed(self, values: Array) -> Array:
        values = self.sign * values
        failed = np.isnan(values)
        if failed.any():
            self.failures += int(failed.sum())
            values[failed] = self.failed_value
        return values


def _level(
    model: _Model,
    targets: Targets,
    sample: WeightedSample,
    requested: float,
    estimate: Estimate,
    points: Array,
    wide: float,
) -> Level:
    sign, nataf = targets.sign, model.limit.nataf
    if math.isnan(estimate.probability) or not math.isfinite(estimate.level):
        return Level.failed(requested, _why_none(estimate))
    error = model.error_near(sample, estimate.level)
    if targets.forward:
        level, low, high, beta = requested, estimate.low, estimate.high, estimate.beta
        error = None if error is None else _change(estimate, sample, sign * error)
    else:
        level, (low, high) = sign * estimate.level, sorted((sign * estimate.low, sign * estimate.high))
        beta = requested if targets.kind == "betas" else estimate.beta
    doubt = _doubt(estimate, targets.forward, wide, sample)
    return Level(
        requested,
        level=level,
        probability=requested if targets.kind == "probabilities" else estimate.probability,
        beta=beta if math.isfinite(beta) else None,
        generalized_beta=beta if math.isfinite(beta) else None,
        status="doubtful" if doubt else "ok",
        points=tuple(nataf.named(x) for x in nataf.to_x(points)),
        importance=nataf.importance(points[0]) if len(points) and points[0].any() else None,
        interval=(low, high) if math.isfinite(high - low) else None,
        discretization_error=error if error is not None and math.isfinite(error) else None,
        warnings=(f"At {WORDS[targets.kind]} {requested:.7g}: {doubt}",) if doubt else (),
    )


def _change(estimate: Estimate, sample: WeightedSample, shift: float) -> float:
    """In the probability, if g rose by `shift`. The index is taken as linear in the level; the probability is not."""
    if not estimate.tail > 0:
        return 0.0
    beta = estimate.beta
    slope = sample.density(estimate.level) * math.sqrt(2 * math.pi) * math.exp(beta**2 / 2)
    return float(ndtr(-beta - slope * shift) - ndtr(-beta))


def _why_none(estimate: Estimate) -> str:
    if math.isinf(estimate.level):
        return f"No level has probability {estimate.probability:g}: the model fails more often than that."
    if math.isnan(estimate.probability):
        return "No run of the model gave a value."
    return (
        f"The sample does not reach a probability of {estimate.tail:.3g} from its end. Raise `samples` or `budget`,"
        " or use a method for rare events: 'auto', 'importance' or 'subset'."
    )


def _doubt(estimate: Estimate, forward: bool, wide: float, sample: WeightedSample) -> str:
    if forward and estimate.tail == 0:
        seen, bound = ("always", max(1 - estimate.low, 1e-16)) if estimate.probability else ("never", estimate.high)
        return (
            f"The event {seen} happened, so there is only a bound: the probability is within {bound:.2g}"
            f" of {estimate.probability:g}. The level may be out of the response's reach; if not, take more samples,"
            " or method 'importance'."
        )
    if not math.isfinite(estimate.high - estimate.low):
        return "The sample is too small to bound this level: raise `samples` or `budget`."
    if not estimate.doubt and math.isfinite(wide) and wide < sample.margin(estimate.level) < math.inf:
        return "The interval is wide: raise `samples` or `budget`."
    return estimate.doubt


def _failure_notes(model: _Model, sample: WeightedSample, options: MethodOptions) -> tuple[str, ...]:
    if not model.failures:
        return ()
    share = max(float(sample.weights[np.isnan(sample.values) | (sample.values == -math.inf)].sum()), 0.0)
    meaning = "counted as the event" if options.on_failure == "fail" else "left out of the count"
    return (f"The model fails for {100 * share:.3g}% of the inputs, by probability; those runs were {meaning}.",)


def _samples(model: _Model, run: Run) -> Samples:
    shown = model.function.runs() if run.surrogate else run.sample
    u, values = shown.u, shown.values[: len(shown.u)]
    rows = np.flatnonzero(np.isfinite(values))
    rows = rows[:: len(rows) // SHOWN_POINTS + 1]
    nataf = model.limit.nataf
    return Samples(dict(zip(nataf.names, nataf.to_x(u[rows]).T, strict=True)), model.sign * values[rows])


def _band(run: Run, sign: float) -> Band | None:
    """The whole distribution, at levels evenly spaced in the index."""
    betas = [estimate.beta for estimate in run.estimates if estimate.tail > 0]
    grid = np.linspace(max([3.0, *betas]) + 0.3, min([-3.0, *betas]) - 0.3, 49)
    sample = run.sample
    ends = [sample.quantile(float(ndtr(-b))) if b >= 0 else -sample.mirrored.quantile(float(ndtr(b))) for b in grid]
    levels = np.unique([level for level in ends if math.isfinite(level)])
    probabilities, low, high = sample.band(levels)
    sharp = high - low < 4 * np.minimum(probabilities, 1 - probabilities)  # not the last few points of a sample
    levels, probabilities, low, high = levels[sharp], probabilities[sharp], low[sharp], high[sharp]
    if not len(levels):
        return None
    if run.bounds:
        low, high = np.minimum(low, run.bounds[1].band(levels)[0]), np.maximum(high, run.bounds[0].band(levels)[0])
    order = slice(None, None, int(sign))
    return Band(sign * levels[order], probabilities[order], low[order], high[order])


def _surface(limit: LimitState, run: Run, sign: float) -> Surface | None:
    if run.surrogate is None or limit.dimension != 2:
        return None
    reach = max([3.0, *(float(np.abs(points).max()) for points in run.points if len(points))]) + 1
    u = np.stack(np.meshgrid(*[np.linspace(-reach, reach, 61)] * 2), axis=-1)
    values = sign * run.surrogate(u.reshape(-1, 2)).reshape(61, 61)
    x = np.moveaxis(limit.nataf.to_x(u), -1, 0)
    return Surface(dict(zip(limit.nataf.names, x, strict=True)), np.where(np.isfinite(values), values, np.nan))
