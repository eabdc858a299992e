"""The answer under each plausible distribution, from the sample that a method already has: only its weights change."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reliability.data_interval.plausible import Plausible
from reliability.model import Array
from reliability.results import WeightedPoints
from reliability.sampling.draws import effective_size, systematic
from reliability.sampling.estimate import ENDS, ROUNDING

POINTS = 1500  # of the sample, chosen about the tails that matter
BLOCK = 50  # points at a time, so that the arrays (draws, points) stay in the processor's cache
SCORE_STEP = 1e-4
DEEPER = 100  # an interval of a level reaches about this far into the tail, as a factor in probability
ENOUGH_POINTS = 50  # effective ones in the event, under the distributions at the ends of the interval
FEWEST_POINTS = 5
KEPT_SHARE = 0.3  # a small sample will do if the new weights leave it this share of its effective points


@dataclass(frozen=True)
class Tail:
    """The rarer side of one target: side · value ≤ side · level, with this probability."""

    side: int
    level: float  # of the sample's values
    probability: float


class Reweighting:
    def __init__(self, plausible: Plausible, sample: WeightedPoints, tails: Sequence[Tail], forward: bool) -> None:
        self._forward = forward
        self.u, self.values, self.weights = _thinned(sample, tails, forward)
        blocks = np.array_split(self.u, len(self.u) // BLOCK + 1)
        precision, determinants = np.linalg.inv(plausible.correlation), np.linalg.slogdet(plausible.correlation)[1]
        ratios = [_ratios(plausible, u, np.asarray(precision, dtype=float), determinants) for u in blocks]
        self._weights = self.weights * np.hstack(ratios)

    def answers(self, tail: Tail) -> tuple[Array, bool] | None:
        """The tail's probability, or its level, under each distribution; and whether the sample can bear them out."""
        order = slice(None, None, tail.side)
        values, nominal, weights = tail.side * self.values[order], self.weights[order], self._weights[:, order]
        count = int(np.searchsorted(values, tail.side * tail.level, side="right"))
        if not nominal[:count].sum() > 0:
            return None
        # Relative to the fit's own answer, which cancels most of the sampling error.
        sums = np.cumsum(weights, axis=1) * (tail.probability / nominal[:count].sum())
        if self._forward:
            answers, counts = np.clip(sums[:, count - 1], 0, 1), np.full(len(sums), count)
        else:
            counts = np.minimum(1 + np.sum(sums < tail.probability * (1 - ROUNDING), axis=1), len(values))
            answers = tail.side * values[counts - 1]
        ranked = np.argsort(answers if self._forward else counts)
        reach = int(ENDS[0] * len(ranked))
        ends = ranked[reach // 2 : 3 * reach // 2 + 1], ranked[::-1][reach // 2 : 3 * reach // 2 + 1]
        left = min(np.median([effective_size(weights[b, : counts[b]]) for b in end]) for end in ends)
        needed = np.clip(KEPT_SHARE * effective_size(nominal[:count]), FEWEST_POINTS, ENOUGH_POINTS)
        return answers, bool(left >= needed)


def _thinned(sample: WeightedPoints, tails: Sequence[Tail], forward: bool) -> tuple[Array, Array, Array]:
    """About POINTS rows in order of their values, spread evenly over the decades of probability of the tails."""
    order = np.argsort(sample.values)[: np.count_nonzero(~np.isnan(sample.values))]
    values, weights = sample.values[order], sample.weights[order]
    shares, priority = np.abs(weights) / np.abs(weights).sum(), np.zeros(len(order))
    for side in {tail.side for tail in tails}:
        own = [tail for tail in tails if tail.side == side]
        beyond = np.cumsum(shares[::side])[::side]
        wanted = side * values <= (max(side * tail.level for tail in own) if forward else math.inf)
        priority += wanted * shares / np.maximum(beyond, min(tail.probability for tail in own) / DEEPER)
    chances = np.minimum(POINTS * priority / (priority.sum() or 1.0), 1)
    if np.count_nonzero(priority) <= POINTS:
        chances = np.sign(priority)
    kept = systematic(chances, 0.5) if len(chances) else order
    return sample.u[order[kept]], values[kept], weights[kept] / chances[kept]


def _ratios(plausible: Plausible, u: Array, precision: Array, determinants: Array) -> Array:
    """Each plausible density over the fitted one at the points u (m, n): shape (draws, m)."""
    nataf = plausible.nataf
    z = (u @ nataf.cholesky.T)[:, plausible.involved]
    scores, log_ratios = np.tile(z.T, (plausible.draws, 1, 1)), np.zeros((plausible.draws, len(u)))
    with np.errstate(all="ignore"):
        for j, versions in plausible.marginals.items():
            fitted = nataf.marginals[plausible.involved[j]]
            scores[:, j], ahead = (versions.to_normal(fitted.from_normal(z[:, j] + h)) for h in (0, SCORE_STEP))
            log_ratios += np.log((ahead - scores[:, j]) / SCORE_STEP)
        fitted_form = np.sum(z @ np.linalg.inv(plausible.fitted_correlation) * z, axis=1)
        log_ratios += (fitted_form - np.sum((precision @ scores if nataf.correlated else scores) * scores, axis=1)) / 2
        log_ratios += (np.linalg.slogdet(plausible.fitted_correlation)[1] - determinants[:, None]) / 2
        return np.asarray(np.nan_to_num(np.exp(log_ratios), posinf=0.0))
