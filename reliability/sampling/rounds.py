"""Importance sampling round by round, with the density refitted in between."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reliability.sampling.estimate import LevelEstimate, Target, WeightedSample, pooled
from reliability.sampling.function import Function
from reliability.sampling.guide import Guide, fit_guide
from reliability.sampling.guided import sample_guided
from reliability.sampling.mixture import Mixture, blend
from reliability.sampling.regions import COMMON, FEWEST_EVENTS, Exploration, RareEvent, defended

MOST_NUMBERS = 4_000_000  # in the points of one round
ADAPTING_POINTS = 5000  # for one refit of a density
CHEAP_ROUND, LARGEST_GUIDED_ROUND = 30_000, 5000  # runs; cheap rounds grow by this much each time
POPULATION = (25, 4)  # predictions for each run of a guided round: as a rule, and at least
BULK = (0.5, 0.03)  # the standard normal's share of the density where the bulk matters, and as a guard elsewhere
HALO = 0.15  # the share of one broad density about the origin
BROADER = 0.4  # a check's density is wider by this over √n, which keeps its weights in hand in any dimension
# Of a run in the first rounds, as guides improve. Shares that followed the observed variance would bias the answer.
MERITS = (1, 3, 4, 4)
REFITS = (3, 2)  # of the densities: before a check, which may be the first sample, and between two rounds
ADAPTING_PART = 12  # one run in this many goes to each refit, where runs are plenty
ROUND_PARTS = (30, 3)  # a round has from one run in thirty, below which it is not worth a fit, to one in three
FEWEST_POINTS = 2000  # that a round may hold, however many inputs there are
LEFT_OUT = 0.01  # a share of failed runs that matters, since every probability is divided by the rest
TYPICAL_POINTS = 1000  # drawn to learn how far the density reaches
REACH, MARGIN = 0.98, 1.2  # a guide is fitted out to this quantile of their squared distances, times the margin
IRRELEVANT = 0.05  # and judged on runs where the density is above this quantile of theirs


class Rounds:
    """If runs are `plenty` it adapts on the model itself. Otherwise it adapts on a guide, which also picks the runs."""

    def __init__(self, function: Function, found: Exploration, rng: np.random.Generator, plenty: bool) -> None:
        self.function, self.rng, self.tails, self.plenty = function, rng, found.tails, plenty
        # The bulk matters to a common event, and to any event if runs that are left out make up a part of it.
        first = found.subsets.sample
        common = any(estimate.tail >= COMMON for estimate in found.subsets.estimates)
        self.bulk = BULK[0] if common or first.weights[np.isnan(first.values)].sum() > LEFT_OUT else BULK[1]
        self.largest = max(MOST_NUMBERS // function.dimension, FEWEST_POINTS)
        self.guide: Guide | None = None
        self.densities = [tail.density for tail in self.tails]
        self.drawn: list[WeightedSample] = []  # the runs of every sample so far, without any predictions
        self.rounds: list[WeightedSample] = []
        self.shares: list[float] = []

    def broad_sample(self, size: float) -> WeightedSample:
        """A plain sample from a density made broader on purpose. It takes no part in the answer, so it can check it."""
        self._adapt(REFITS[0])
        density = self._density().broadened(1 + BROADER / math.sqrt(self.function.dimension))
        u, weights = density.draw(max(int(min(size, self.function.remaining)), 1), self.rng)
        return self._kept(WeightedSample(u, self.function(u), weights))

    def sample(
        self, targets: Sequence[Target], so_far: WeightedSample, runs: float, tolerance: float
    ) -> WeightedSample:
        """More rounds, with at most `runs` in all, until every target's relative half-width is within the tolerance."""
        end, least = self.function.spent + runs, runs / ROUND_PARTS[0]
        while (left := min(end - self.function.spent, self.function.remaining)) > least:
            estimates = [so_far.estimate(target) for target in targets]
            margins = [so_far.margin(estimate.level) for estimate in estimates]
            if len(self.rounds) > (not self.plenty) and max(margins) <= tolerance:
                break
            if self.plenty:
                self._add(int(min(left, self.largest, CHEAP_ROUND * (len(self.rounds) + 1))), estimates)
            else:
                self._adapt(REFITS[1])
                even = left / max(len(MERITS) - len(self.rounds), 1)
                self._add(math.ceil(min(even, runs / ROUND_PARTS[1] + 1, LARGEST_GUIDED_ROUND)), estimates)
            so_far = pooled(self.rounds, self.shares)
        return so_far

    def _add(self, count: int, so_far: list[LevelEstimate]) -> None:
        size = max(min(POPULATION[0] * count, self.largest), POPULATION[1] * count) if self.guide else count
        u, weights = self._density().draw(size, self.rng)
        if self.guide:
            drawn = sample_guided(self.function, WeightedSample(u, self.guide(u), weights), so_far, count, self.rng)
        else:
            drawn = WeightedSample(u[:0] if self.plenty and self.rounds else u, self.function(u), weights)
        self.shares.append(count * (1 if self.plenty else MERITS[min(len(self.rounds), len(MERITS) - 1)]))
        self.rounds.append(self._kept(drawn))

    def _kept(self, sample: WeightedSample) -> WeightedSample:
        if not self.plenty:
            count = len(sample.u)
            self.drawn.append(WeightedSample(sample.u, sample.values[:count], sample.weights[:count]))
        return sample

    def _density(self) -> Mixture:
        parts = [((1 - self.bulk) / len(self.tails), density) for density in self.densities]
        return blend((self.bulk, Mixture.standard(self.function.dimension)), *parts)

    def _adapt(self, times: int) -> None:
        if self.plenty:
            count = int(min(self.function.remaining / ADAPTING_PART / max(len(self.tails), 1), ADAPTING_POINTS))
            self.tails = [tail.adapted(self.function, max(count, 2), self.rng, times) for tail in self.tails]
            self.densities = [_with_halo(tail) for tail in self.tails]
            return
        self.guide = self._fit_guide()
        drawn = pooled(self.drawn, [len(sample.u) for sample in self.drawn]) if self.drawn else None
        self.tails = [self._learnt(tail, drawn, times) for tail in self.tails]
        self.densities = [_reweighted(tail, drawn) for tail in self.tails]

    def _learnt(self, tail: RareEvent, drawn: WeightedSample | None, times: int) -> RareEvent:
        """Part of the density follows the runs alone, in case the guide is wrong."""
        seen = tail.refitted(drawn, self.rng) if drawn else tail
        if self.guide is None:
            return seen
        guided = seen.adapted(self.guide, ADAPTING_POINTS, self.rng, times)
        return replace(tail, fitted=defended(guided.fitted or tail.density, seen.fitted))

    def _fit_guide(self) -> Guide | None:
        """To the runs no farther out than the density reaches: the rest would only distort it."""
        runs, density = self.function.runs(), self._density()
        typical = density.draw(TYPICAL_POINTS, self.rng)[0]
        runs = runs[np.sum(runs.u**2, axis=1) <= MARGIN * np.quantile(np.sum(typical**2, axis=1), REACH)]
        relevant = density.log_density(runs.u) >= np.quantile(density.log_density(typical), IRRELEVANT)
        return fit_guide(runs, relevant, self.rng)


def _with_halo(tail: RareEvent) -> Mixture:
    """Gaps between the components would hold rare, heavy weights, which a sample's own variance does not show."""
    return blend((1 - HALO, tail.density), (HALO, tail.density.halo()))


def _reweighted(tail: RareEvent, drawn: WeightedSample | None) -> Mixture:
    if drawn is None or len(rows := tail.events(drawn)) < FEWEST_EVENTS:
        return _with_halo(tail)
    return _with_halo(tail).reweighted(drawn.u[rows], drawn.weights[rows])
