"""From a model's limit state to a function for the estimators, and from their run back to a result."""

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from reliability.budget import Budget, BudgetSpent
from reliability.deciding import DecidingPoints
from reliability.distributions import Discrete
from reliability.gaussian import normal_density
from reliability.limit_state import LimitState
from reliability.model import Array
from reliability.modes import modes_of
from reliability.options import MethodOptions
from reliability.results import MATERIAL, Level, Moments, Result, WeightedPoints
from reliability.sampling.draws import resample
from reliability.sampling.estimate import LevelEstimate, SampledAnswer, Target, WeightedSample, opposite
from reliability.sampling.function import Function, Modes, RunFailed
from reliability.sampling.plot_data import distribution_band, shown_points, surrogate_surface
from reliability.sampling.strata import HintedEstimator, Strata
from reliability.targets import Targets

ProbabilityEstimator = Callable[[Function, Sequence[Target], np.random.Generator], SampledAnswer]
WIDE = 0.35  # an interval that reaches this far from its probability, as a share, makes the level doubtful
DECIDING_POINTS = 200  # stand for a limit state when a model's error is averaged over it


def solve(
    limit: LimitState, targets: Targets, options: MethodOptions, estimator: ProbabilityEstimator, wide: float = math.inf
) -> Result:
    """Levels whose interval is wider than `wide` are doubtful."""
    model = _SampledLimitState(limit, targets.sign, options)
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
    deciding = tuple(_deciding(targets, run.sample, estimate) for estimate in run.estimates)
    return Result(
        tuple(_level(model, targets, i, run, points[i], deciding[i], wide) for i in range(len(deciding))),
        summary=run.summary,
        moments=Moments(targets.sign * run.moments[0], run.moments[1]) if run.moments else None,
        notes=_failure_notes(model, run, options),
        samples=shown_points(limit, model.function, run, targets.sign),
        distribution=distribution_band(run, targets.sign),
        surface=surrogate_surface(limit, run, targets.sign),
        weighted=WeightedPoints(
            run.sample.u, *(x[: len(run.sample.u)] for x in (run.sample.values, run.sample.weights))
        ),
        deciding=deciding,
    )


def solve_by_strata(
    limit: LimitState, targets: Targets, options: MethodOptions, estimator: HintedEstimator, wide: float = math.inf
) -> Result:
    """`solve` for an estimator that may use a surrogate: discrete inputs go value by value, where they are few."""
    strata = Strata(limit.nataf)
    if strata.suit(min(options.budget or math.inf, limit.evaluator.remaining)):
        # The width of a level's interval is judged on the sample, of which the strata keep only a part.
        wide = wide if targets.forward else math.inf
        return solve(limit, targets, options, partial(strata.estimate, estimator, targets.hints), wide)
    return solve(limit, targets, options, lambda g, goals, rng: estimator(g, goals, rng, targets.hints), wide)


def solve_with_samples(
    limit: LimitState,
    targets: Targets,
    options: MethodOptions,
    estimator: Callable[[Function, Sequence[Target], np.random.Generator, int], SampledAnswer],
    defaults: tuple[int, int],
    wide: float = math.inf,
    stages: int = 1,
) -> Result:
    """`solve` for an estimator that takes `samples`, once for each of its `stages`."""
    budget = min(options.budget or math.inf, limit.evaluator.remaining)
    samples = options.samples or int(min(defaults[not limit.traits.arrays], max(budget / stages, 1)))
    limit.evaluator.expect(int(min(samples, budget)))
    result = solve(limit, targets, options, lambda function, goals, rng: estimator(function, goals, rng, samples), wide)
    if samples > budget:
        return replace(result, notes=(*result.notes, f"The budget allowed {budget:,.0f} of the {samples:,} samples."))
    return result


def targets_of(targets: Targets) -> list[Target]:
    """In terms of sign·G. The upper tail is G > level, strictly, so that the two tails add up to 1."""
    if targets.forward:
        return [Target(level if targets.sign > 0 else opposite(level)) for level in targets.values]
    return [Target(beta=float(beta)) for beta in targets.betas]


class _SampledLimitState:
    """Runs the limit state, and keeps what the estimators have no use for: failures and discretisation errors."""

    def __init__(self, limit: LimitState, sign: float, options: MethodOptions) -> None:
        self.limit, self.sign = limit, sign
        self.failed_value = -math.inf if options.on_failure == "fail" else math.nan
        self.failures, self.reason = 0, "its value is not a number"
        self.errors: list[Array] = []  # rows of u and the error there
        n, traits = limit.dimension, limit.traits
        budget = Budget(options.budget, within=limit.evaluator.budget)
        cost = 1 if traits.gradients else n + 1
        system, parts = modes_of(limit, sign)
        modes = Modes(partial(self._modes_at, parts), system.cut_sets) if parts else None
        fatal = options.on_failure == "stop"
        self.function = Function(n, self._values, self._slopes, traits.arrays, budget, cost, fatal, modes)

    def error_at(self, points: DecidingPoints) -> float | None:
        """What the model's discretisation error, averaged over the limit state by probability, does to the answer."""
        known = np.concatenate([np.empty((0, self.limit.dimension + 1)), *self.errors])
        known = known[np.isfinite(known[:, -1])]
        effect = points.effect(points.mean_of(known[:, :-1], known[:, -1])) if len(known) else math.nan
        return effect if math.isfinite(effect) else None

    def _modes_at(self, modes: list[LimitState], u: Array, sloped: bool) -> tuple[Array, Array]:
        """At points where the whole response has just run: the evaluator still has what they are made of."""
        if not sloped:
            return self.sign * np.column_stack([mode.values(u) for mode in modes]), np.zeros((len(u), len(modes), 0))
        points = list(zip(*(mode.points(u) for mode in modes), strict=True))
        values = np.array([[point.value for point in row] for row in points])
        return self.sign * values, self.sign * np.array([[point.gradient for point in row] for row in points])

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
    model: _SampledLimitState,
    targets: Targets,
    i: int,
    run: SampledAnswer,
    points: Array,
    deciding: DecidingPoints | None,
    wide: float,
) -> Level:
    sign, nataf, requested, estimate = targets.sign, model.limit.nataf, targets.values[i], run.estimates[i]
    if math.isnan(estimate.probability) or not math.isfinite(estimate.level):
        return Level.failed(requested, _why_none(estimate))
    if targets.forward:
        level, low, high, beta = requested, estimate.low, estimate.high, estimate.beta
    else:
        level, (low, high) = sign * estimate.level, sorted((sign * estimate.low, sign * estimate.high))
        beta = requested if targets.kind == "betas" else estimate.beta
    doubts = (
        _doubt(estimate, targets.forward, wide, run.sample),
        _doubt_of_failures(model, run, estimate, targets.forward),
        _doubt_of_discrete_values(model, run, estimate),
    )
    return Level(
        requested,
        level=level,
        probability=requested if targets.kind == "probabilities" else estimate.probability,
        beta=beta if math.isfinite(beta) else None,
        generalized_beta=beta if math.isfinite(beta) else None,
        points=tuple(nataf.named(x) for x in nataf.to_x(points)),
        importance=nataf.importance(points[0]) if len(points) and points[0].any() else None,
        interval=(low, high) if math.isfinite(high - low) else None,
        discretization_error=model.error_at(deciding) if deciding else None,
    ).doubted(*(f"{targets.describe(i)}: {doubt}" for doubt in doubts if doubt))


def _deciding(targets: Targets, sample: WeightedSample, estimate: LevelEstimate) -> DecidingPoints | None:
    """A sample of the limit state. The index is taken as linear in the level; the probability is not."""
    if math.isnan(estimate.probability) or not math.isfinite(estimate.level):
        return None
    rows, shares = sample.near(estimate.level)
    if not len(rows):
        return None
    u, beta = sample.u[rows[resample(shares, DECIDING_POINTS, np.random.default_rng(0))]], estimate.beta
    slope = sample.density(estimate.level) / normal_density(beta) if estimate.tail > 0 else 0.0
    return DecidingPoints(u, beta, targets.sign * slope, targets.forward)


def _why_none(estimate: LevelEstimate) -> str:
    if math.isinf(estimate.level):
        return f"No level has probability {estimate.probability:g}: the model fails more often than that."
    if math.isnan(estimate.probability):
        return "No run of the model gave a value."
    return (
        f"The sample does not reach a probability of {estimate.tail:.3g} from its end. Raise `samples` or `budget`,"
        " or use a method for rare events: 'auto', 'importance' or 'subset'."
    )


def _doubt(estimate: LevelEstimate, forward: bool, wide: float, sample: WeightedSample) -> str:
    if forward and estimate.tail == 0 and not estimate.exact:
        seen, bound = ("always", max(1 - estimate.low, 1e-16)) if estimate.probability else ("never", estimate.high)
        return (
            f"The event {seen} happened, so there is only a bound: the probability is within {bound:.2g}"
            f" of {estimate.probability:g}. The level may be out of the response's reach; if not, take more samples,"
            " or method 'importance'."
        )
    if not math.isfinite(estimate.high - estimate.low):
        return "The sample is too small to bound this level: raise `samples` or `budget`."
    if estimate.doubt or estimate.exact or math.isinf(wide):
        return estimate.doubt
    margin = (estimate.high - estimate.low) / (2 * estimate.tail) if forward else sample.margin(estimate.level)
    return "The interval is wide: raise `samples` or `budget`." if wide < margin < math.inf else ""


def _failed_share(model: _SampledLimitState, run: SampledAnswer) -> float:
    """The probability of the inputs at which the model fails."""
    if not model.failures:
        return 0.0
    if run.moments:  # a plain sample, of which only the first part was kept
        return model.failures / model.function.spent
    values = run.sample.values
    return max(float(run.sample.weights[np.isnan(values) | (values == -math.inf)].sum()), 0.0)


def _doubt_of_failures(model: _SampledLimitState, run: SampledAnswer, estimate: LevelEstimate, forward: bool) -> str:
    """Nobody knows on which side the failed runs belong. Had they fallen on the other, would the interval hold?"""
    share, p, counted = _failed_share(model, run), estimate.probability, model.failed_value == -math.inf
    if forward:
        low, high = estimate.low, estimate.high
    else:
        width = run.sample.margin(estimate.level) * estimate.tail
        low, high = p - width, p + width
    least, most = (max(p - share, 0.0), p) if counted else (p * (1 - share), p * (1 - share) + share)
    if not share or (low <= least and most <= high):
        return ""
    return (
        f"Depending on what the failed runs would have given, the probability lies between {least:.2g} and {most:.2g}."
        f" The first failure: {model.limit.evaluator.first_failure}"
    )


def _doubt_of_discrete_values(model: _SampledLimitState, run: SampledAnswer, estimate: LevelEstimate) -> str:
    """Nothing is known of a value at which the model never ran. A plain sample's interval allows for that."""
    nataf = model.limit.nataf
    if not nataf.discrete or run.moments:
        return ""
    x = nataf.to_x(np.vstack([model.function.runs().u, run.sample.u[: 0 if run.surrogate else None]]))
    for name, marginal, seen in zip(nataf.names, nataf.marginals, x.T, strict=True):
        if isinstance(marginal, Discrete):
            unseen = marginal.weights * ~np.isin(marginal.values, seen)
            if unseen.sum() > MATERIAL * estimate.tail:
                value = f"{name} = {marginal.values[np.argmax(unseen)]:g}, of probability {unseen.max():.2g}"
                return f"The model never ran at {value}. Method 'auto' takes a few discrete values in turn."
    return ""


def _failure_notes(model: _SampledLimitState, run: SampledAnswer, options: MethodOptions) -> tuple[str, ...]:
    if not model.failures:
        return ()
    meaning = "counted as the event" if options.on_failure == "fail" else "left out of the count"
    share = 100 * _failed_share(model, run)
    return (f"The model fails for {share:.3g}% of the inputs, by probability; those runs were {meaning}.",)
