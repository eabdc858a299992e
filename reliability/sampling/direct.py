"""Monte Carlo and Latin hypercube sampling, block by block, in memory that does not grow with the sample."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.special import bdtr, betaincinv

from reliability.limit_state import LimitState
from reliability.model import Array
from reliability.options import MethodOptions
from reliability.results import Result
from reliability.sampling.draws import latin_normal
from reliability.sampling.estimate import ENDS, ROUNDING, LevelEstimate, SampledAnswer, Target, WeightedSample
from reliability.sampling.function import Function
from reliability.sampling.problem import solve_with_samples
from reliability.targets import Targets

KEPT_VALUES = 200_000  # for the drawn distribution
WINDOW = 10  # standard deviations of a quantile's rank, within which values are kept
SKEW = 3  # ranks added to that standard deviation, since a small count is far from normal
SAMPLES = (100_000, 1000)  # by default, for a model that takes arrays and for any other


def monte_carlo(limit: LimitState, targets: Targets, options: MethodOptions) -> Result:
    return solve_with_samples(limit, targets, options, sample_directly, SAMPLES)


def latin_hypercube(limit: LimitState, targets: Targets, options: MethodOptions) -> Result:
    return solve_with_samples(limit, targets, options, partial(sample_directly, latin=True), SAMPLES)


def sample_directly(
    function: Function, targets: Sequence[Target], rng: np.random.Generator, samples: int, latin: bool = False
) -> SampledAnswer:
    """The intervals are those of independent points. A Latin hypercube does at least about as well."""
    samples = int(min(samples, function.remaining))
    tallies = [_Count(target) if target.forward else _Window(target) for target in targets]
    moments = _RunningMoments()
    first, kept, counted = np.empty((0, function.dimension)), np.empty(0), 0
    for start in range(0, samples, function.block):
        shape = min(function.block, samples - start), function.dimension
        # Drawn input by input, so that each input's values lie together in memory.
        u = latin_normal(*shape, rng) if latin else rng.standard_normal(shape[::-1]).T
        values = function(u)
        if start == 0:
            first = u
        if len(kept) < KEPT_VALUES:
            kept = np.concatenate([kept, values])
        finite = np.isfinite(values)
        moments.add(values if finite.all() else values[finite])
        if not finite.all():
            values = values[~np.isnan(values)]
        counted += len(values)
        for tally in tallies:
            tally.add(values, counted)
    return SampledAnswer(
        [tally.estimate(counted) for tally in tallies],
        WeightedSample(first, kept, np.full(len(kept), 1 / max(len(kept), 1))),
        f"{'Latin hypercube' if latin else 'Monte Carlo'} sampling with {samples:,} points.",
        moments=moments.result(),
    )


class _Count:
    """The share of the values at or below a level, with the exact binomial interval."""

    def __init__(self, target: Target) -> None:
        self.level, self.events = target.level, 0

    def add(self, values: Array, _total: int) -> None:
        self.events += int(np.count_nonzero(values <= self.level))

    def estimate(self, total: int) -> LevelEstimate:
        events, others = self.events, total - self.events
        low = float(betaincinv(events, others + 1, ENDS[0])) if events else 0.0
        high = float(betaincinv(events + 1, others, ENDS[1])) if others else 1.0
        return LevelEstimate(self.level, events / total if total else math.nan, low, high)


class _Window:
    """An order statistic of a stream. Only the values that can still turn out near it are kept: about √N."""

    def __init__(self, target: Target) -> None:
        self.probability = target.probability
        self.low, self.high, self.below = -math.inf, math.inf, 0
        self.values: Array = np.empty(0)

    def add(self, values: Array, total: int) -> None:
        self.below += int(np.count_nonzero(values < self.low))
        inside = np.sort(np.concatenate([self.values, values[(values >= self.low) & (values <= self.high)]]))
        centre = total * self.probability - self.below
        reach = self._reach(total)
        if 0 < centre - reach < len(inside):
            self.low = inside[int(centre - reach)]
        if 0 < centre + reach < len(inside):
            self.high = inside[int(centre + reach)]
        start, stop = int(np.searchsorted(inside, self.low)), int(np.searchsorted(inside, self.high, side="right"))
        self.below += start
        self.values = inside[start:stop]

    def estimate(self, total: int) -> LevelEstimate:
        p = self.probability
        if total * min(p, 1 - p) < 1 - ROUNDING:
            return LevelEstimate(math.nan, p, math.nan, math.nan)
        # The number of values below the true quantile is binomial, whatever the distribution.
        reach = self._reach(total)
        counts = np.arange(max(int(total * p - reach), 0), min(int(total * p + reach), total) + 1)
        least, most = counts[np.searchsorted(bdtr(counts, total, p), ENDS)]
        ranks = math.ceil(total * p - 1e-6), int(least), int(most) + 1
        level, low, high = (self._smallest(rank - self.below) for rank in ranks)
        return LevelEstimate(level, p, low, high)

    def _reach(self, total: int) -> float:
        return WINDOW * (math.sqrt(total * self.probability * (1 - self.probability)) + SKEW)

    def _smallest(self, rank: int) -> float:
        if rank < 1:
            return -math.inf
        return float(self.values[rank - 1]) if rank <= len(self.values) else math.inf


class _RunningMoments:
    """The mean and the sum of squares about it, merged block by block."""

    def __init__(self) -> None:
        self.count, self.mean, self.squares = 0, 0.0, 0.0

    def add(self, values: Array) -> None:
        if not len(values):
            return
        with np.errstate(over="ignore", invalid="ignore"):
            mean, total = float(values.mean()), self.count + len(values)
            shift = mean - self.mean
            self.squares += float(np.sum((values - mean) ** 2)) + shift * shift * self.count * len(values) / total
        self.mean += shift * len(values) / total
        self.count = total

    def result(self) -> tuple[float, float] | None:
        if self.count < 2 or not math.isfinite(self.squares):
            return None
        return self.mean, math.sqrt(self.squares / (self.count - 1))
