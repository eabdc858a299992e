"""Questions, answers, and the weighted sample that turns one into the other in either direction."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from reliability.model import Array, Indices
from reliability.sampling.function import Function

FEWEST_NEAR = 5  # points that stand for a limit state
SLICE = (0.2, 0.6)  # the least and most half-width, in ln P, of the slice that gives a density: noise against bias
LARGEST_LOG = 700  # whose exponential is still a number
ENDS = (0.025, 0.975)  # of every interval
NONE_SEEN = -math.log(ENDS[0])  # the most events to expect, with 95% confidence, in a sample that showed none
LOWEST_ROWS = 10  # whose weights are those that an event just beyond the sample would have had
ASSURED = 3  # standard errors, by which a sum with negative weights does not fall back
ROUNDING = 1e-9  # of a sum of weights


@dataclass(frozen=True)
class Target:
    """Forward: P(g ≤ level). Inverse: the level with P(g ≤ level) = Φ(−beta)."""

    level: float = math.nan
    beta: float = math.nan

    @property
    def forward(self) -> bool:
        return math.isnan(self.beta)

    @property
    def probability(self) -> float:
        return float(ndtr(-self.beta))

    def mirrored(self) -> "Target":
        """The complementary event, in terms of −g."""
        return Target(opposite(self.level), -self.beta)


def opposite(level: float) -> float:
    """The z for which −g ≤ z means g > level, strictly."""
    return math.nextafter(-level, -math.inf)


@dataclass(frozen=True)
class LevelEstimate:
    """A level and its probability, with a 95% interval on whichever was computed. NaN where there is none."""

    level: float
    probability: float
    low: float
    high: float
    doubt: str = ""
    exact: bool = False  # from a list of all that can happen, and not from a sample

    @property
    def beta(self) -> float:
        return -float(ndtri(self.probability))

    @property
    def tail(self) -> float:
        """The probability of the event or of its complement, whichever is less."""
        return min(self.probability, 1 - self.probability)


@dataclass(frozen=True)
class WeightedSample:
    """P(g ≤ z) is the sum of the weights of the rows with a value of at most z. Rows of NaN are left out."""

    u: Array  # (k, n): the points of the first k rows
    values: Array  # (m,)
    weights: Array  # (m,); negative in the rows that take back a prediction
    groups: Indices | None = None  # (m,): the independent draw that each row stems from, if not one each

    def estimate(self, target: Target) -> LevelEstimate:
        if target.forward:
            probability, low, high = (float(part[0]) for part in self.band(np.array([target.level])))
            return LevelEstimate(target.level, probability, low, high)
        side, tail = (self, target.probability) if target.beta >= 0 else (self.mirrored, float(ndtr(target.beta)))
        level = side.quantile(tail)
        if not math.isfinite(level):
            return LevelEstimate(level, target.probability, math.nan, math.nan)
        factor = math.exp(min(float(side.lower_tail(np.array([level]))[1][0]), LARGEST_LOG))
        low, high = side.quantile(tail / factor), side.quantile(tail * factor)
        low, high = -math.inf if math.isnan(low) else low, math.inf if math.isnan(high) else high
        if target.beta >= 0:
            return LevelEstimate(level, target.probability, low, high)
        return LevelEstimate(-level, target.probability, -high, -low)

    def band(self, levels: Array) -> tuple[Array, Array, Array]:
        """P(g ≤ level) with its 95% interval, each from the nearer end of the distribution."""
        probability, low, high = self._bounded_tail(levels)
        upper = probability > 0.5
        if upper.any():
            rest, least, most = self.mirrored._bounded_tail(np.nextafter(-levels[upper], -np.inf))
            probability[upper], low[upper], high[upper] = 1 - rest, 1 - most, 1 - least
        return probability, low, high

    def margin(self, level: float) -> float:
        """The half-width of the interval at a level, as a share of the lesser tail; inf if that tail is empty."""
        tail, margin = self.lower_tail(np.array([level]))
        if tail[0] > 0.5:
            tail, margin = self.mirrored.lower_tail(np.array([opposite(level)]))
        return float(margin[0])

    def lower_tail(self, levels: Array) -> tuple[Array, Array]:
        """P(g ≤ level), and the half-width of the 95% interval of its logarithm."""
        values, weights, order = self._sorted
        counts = np.searchsorted(values, levels, side="right")
        mass = self._cumulative[counts]
        if self.groups is None:
            draws, squares = len(self.values), np.concatenate([[0], np.cumsum(weights**2)])[counts]
        else:
            draws, groups = int(self.groups.max()) + 1, self.groups[order]
            squares = np.array([np.sum(np.bincount(groups[:count], weights[:count]) ** 2) for count in counts])
        seen = (mass > 0) & (squares > 0)
        effective = np.divide(mass**2, squares, out=np.ones_like(mass), where=seen)  # independent draws in the tail
        margin = stdtrit(np.maximum(effective, 1), ENDS[1]) * np.sqrt(np.maximum(1 / effective - 1 / draws, 0))
        return np.clip(mass, 0, 1), np.where(seen, np.hypot(margin, self._kept_margin), np.inf)

    def quantile(self, probability: float) -> float:
        """The least value with this much probability at or below it; NaN beyond the reach of the sample."""
        values, _, _ = self._sorted
        # Negative weights make the sum waver, so count the rows short of the probability: that ends amid its crossings.
        # Farther up the weights are larger, and a dip there says nothing of this tail.
        reached = self._cumulative[1 : int(np.searchsorted(self._assured, probability)) + 2]
        if not len(values) or not reached.min() <= probability * (1 + ROUNDING) <= reached.max():
            return math.nan
        return float(values[np.count_nonzero(reached < probability * (1 - ROUNDING))])

    def near(self, level: float) -> tuple[Indices, Array]:
        """The rows with known points that lie about the limit state, and their shares of its probability."""
        low, high, _ = self._slice_about(level)
        values, weights = self.values[: len(self.u)], self.weights[: len(self.u)]
        usable = np.isfinite(values) & (weights > 0)
        rows = np.flatnonzero(usable & (values >= low) & (values <= high))
        if len(rows) < FEWEST_NEAR:
            rows = np.flatnonzero(usable)[np.argsort(np.abs(values[usable] - level))[:FEWEST_NEAR]]
        return rows, weights[rows] / weights[rows].sum()

    def density(self, level: float) -> float:
        """dP/dz at a level; NaN where the sample cannot show it."""
        low, high, rise = self._slice_about(level)
        return rise / (high - low) if math.isfinite(high - low) and high > low else math.nan

    @cached_property
    def mirrored(self) -> "WeightedSample":
        return WeightedSample(self.u, -self.values, self.weights, self.groups)

    def _slice_about(self, level: float) -> tuple[float, float, float]:
        """Two values either side of a level, and the probability between them."""
        tail, margin = (float(part[0]) for part in self.lower_tail(np.array([level])))
        if tail > 0.5 and self.mirrored.lower_tail(np.array([opposite(level)]))[0][0] < tail:
            low, high, rise = self.mirrored._slice_about(opposite(level))
            return -high, -low, rise
        factor = math.exp(min(max(2 * margin, SLICE[0]), SLICE[1]))
        return self.quantile(tail / factor), self.quantile(tail * factor), 2 * tail * math.log(factor)

    def _bounded_tail(self, levels: Array) -> tuple[Array, Array, Array]:
        mass, margin = self.lower_tail(levels)
        factor = np.exp(np.minimum(margin, LARGEST_LOG))
        unseen = NONE_SEEN * np.abs(self._sorted[1][:LOWEST_ROWS]).max(initial=0) or 1.0
        return mass, mass / factor, np.minimum(np.where(mass > 0, mass * factor, unseen), 1)

    @cached_property
    def _sorted(self) -> tuple[Array, Array, Indices]:
        left_out = np.isnan(self.values)
        order = np.argsort(self.values)[: len(self.values) - int(left_out.sum())]
        kept = max(1 - float(self.weights[left_out].sum()), 1e-12)
        return self.values[order], self.weights[order] / kept, order

    @cached_property
    def _kept_margin(self) -> float:
        """Every probability is divided by that of a run with a value, so it shares the error of that."""
        left_out = np.isnan(self.values)
        if not left_out.any():
            return 0.0
        weights = np.where(left_out, self.weights, 0.0)
        by_draw = weights if self.groups is None else np.bincount(self.groups, weights)
        return 2 * math.sqrt(len(by_draw)) * float(by_draw.std()) / max(1 - float(weights.sum()), 1e-12)

    @cached_property
    def _cumulative(self) -> Array:
        return np.concatenate([[0.0], np.cumsum(self._sorted[1])])

    @cached_property
    def _assured(self) -> Array:
        """By each row, the greatest probability that the sum has passed beyond doubt."""
        return np.maximum.accumulate(self._cumulative[1:] - ASSURED * np.sqrt(np.cumsum(self._sorted[1] ** 2)))


def pooled(samples: Sequence[WeightedSample], shares: Sequence[float]) -> WeightedSample:
    """Independent samples of one distribution as one. The rows whose points are known come first."""
    scale = np.array(shares) / sum(shares)
    groups, start = [], 0
    for sample in samples:
        groups.append(start + (np.arange(len(sample.values)) if sample.groups is None else sample.groups))
        start = int(groups[-1].max()) + 1
    known = np.concatenate([np.arange(len(sample.values)) < len(sample.u) for sample in samples])
    order = np.argsort(~known, kind="stable")
    return WeightedSample(
        np.concatenate([sample.u for sample in samples]),
        np.concatenate([sample.values for sample in samples])[order],
        np.concatenate([share * sample.weights for sample, share in zip(samples, scale, strict=True)])[order],
        None if all(sample.groups is None for sample in samples) else np.concatenate(groups)[order],
    )


@dataclass(frozen=True)
class SampledAnswer:
    """What an estimator found."""

    estimates: list[LevelEstimate]  # by target
    sample: WeightedSample
    summary: str = ""
    points: list[Array] = field(default_factory=list)  # by target, (k, n): most probable points, nearest first
    moments: tuple[float, float] | None = None  # the mean and standard deviation of g
    bounds: tuple[WeightedSample, WeightedSample] | None = None  # the sample under a surrogate's two bounds on g
    surrogate: Function | None = None
