"""Adaptive multimodal importance sampling, with the other estimates that check it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from reliability.model import Array
from reliability.sampling.agreement import UNCONFIRMED, cross_check
from reliability.sampling.estimate import Estimate, Run, Target, WeightedSample, opposite, pooled
from reliability.sampling.function import Function
from reliability.sampling.guide import PLANE_DIMENSIONS, Guide, fit_guide
from reliability.sampling.guided import sample_guided
from reliability.sampling.mixture import Mixture, blend
from reliability.sampling.points import points_of
from reliability.sampling.regions import COMMON, FEWEST_EVENTS, Survey, Tail, survey

PLENTY = 20_000  # runs of a cheap model, with which adapting on the model itself beats adapting on a guide
MOST_NUMBERS = 4_000_000  # in the points of one round
ROUNDS = 4
MERITS = (1, 3, 4, 4)  # of a run in each of those rounds


def sample_importance(
    function: Function,
    targets: Sequence[Target],
    rng: np.random.Generator,
    samples: int,
    tolerance: float | None = None,
    hints: Array | None = None,
) -> Run:
    """At most `samples` runs in all. With a tolerance (a relative half-width) it stops there, and checks itself."""
    runs, n = int(min(samples, function.remaining)), function.dimension
    function = function.view(budget=runs)
    plenty = function.cheap and runs >= PLENTY
    function.sloped = function.has_gradients and not plenty and n <= PLANE_DIMENSIONS  # for the guide
    found = survey(function, targets, rng, runs, np.empty((0, n)) if hints is None else hints)
    known = [_known_points(found.tails, target) for target in targets]
    spare = runs // 20  # for a last check, and again for the points
    reserve = spare * ((tolerance is not None) + any(points is None for points in known))
    sampler = _Sampler(function, found, rng, plenty)
    pilot = sampler.broad_sample(min((function.remaining - reserve) // 6, 10_000))
    sample = sampler.sample(targets, pilot, tolerance, reserve)
    estimates = [
        sample.estimate(target) if sampler.serves(first) else first
        for target, first in zip(targets, found.subsets.estimates, strict=True)
    ]
    agreement = ""
    if tolerance is not None:
        checks = {
            "subset simulation": found.subsets.sample,
            "a widened sample": found.widened,
            "a broader sample": pilot,
        }
        taken = {name: check for name, check in checks.items() if check}
        estimates, agreement = _checked(estimates, sample, taken, lambda: sampler.broad_sample(min(spare, 10_000)))
    points = points_of(function, estimates, sample, rng, known)
    how = "Adaptive importance sampling of every region found" if found.tails else "Stratified sampling"
    return Run(estimates, sample, f"{how}, in {function.spent:,} runs{agreement}.", points)


class _Sampler:
    """Draws round after round, and refits its density (and its guide, if runs are scarce) before each."""

    def __init__(self, function: Function, found: Survey, rng: np.random.Generator, plenty: bool) -> None:
        self.function = function
        self.rng, self.tails, self.first = rng, found.tails, found.subsets
        self.plenty = plenty
        self.bulk = 0.5 if any(estimate.tail >= COMMON for estimate in found.subsets.estimates) else 0.03
        self.largest = max(MOST_NUMBERS // function.dimension, 2000)
        self.guide: Guide | None = None
        self.densities = [tail.density for tail in self.tails]
        self.drawn: list[WeightedSample] = []  # the runs of each round, without any predictions

    def serves(self, estimate: Estimate) -> bool:
        """Whether the event, or its complement, was seen at all."""
        sign, level = (1, estimate.level) if estimate.probability < 0.5 else (-1, opposite(estimate.level))
        return estimate.tail != 0 or any(tail.sign == sign and tail.target.level <= level for tail in self.tails)

    def broad_sample(self, size: float) -> WeightedSample:
        """A plain sample from a density made broader on purpose. It takes no part in the answer, so it can check it."""
        self._adapt(3)
        count = max(int(min(size, self.function.remaining)), 1)
        u, weights = self._density().broadened(1 + 0.4 / math.sqrt(self.function.dimension)).draw(count, self.rng)
        return self._kept(WeightedSample(u, self.function(u), weights))

    def sample(
        self, targets: Sequence[Target], pilot: WeightedSample, tolerance: float | None, reserve: int
    ) -> WeightedSample:
        targets = [target for target, first in zip(targets, self.first.estimates, strict=True) if self.serves(first)]
        rounds: list[WeightedSample] = []
        shares: list[float] = []
        sample = pilot
        while self.function.remaining - reserve > self.function.budget / 50 and targets:
            if not self.plenty and len(rounds) < ROUNDS:
                self._adapt(2)
            count = math.ceil((self.function.remaining - reserve) / max(ROUNDS - len(rounds), 1))
            count = min(count, self.largest, 30_000 * (len(rounds) + 1)) if self.plenty else min(count, 5000)
            drawn = self._draw(count, [sample.estimate(target) for target in targets])
            rounds.append(replace(drawn, u=drawn.u[:0]) if self.plenty and rounds else drawn)
            # Fixed in advance, since shares that followed the variance would bias the answer. Guides improve.
            shares.append(count * (1 if self.plenty else MERITS[min(len(rounds), ROUNDS) - 1]))
            sample = pooled(rounds, shares)
            enough = tolerance is not None and (self.plenty or len(rounds) > 1)
            if enough and all(sample.margin(sample.estimate(target).level) <= (tolerance or 0) for target in targets):
                break
        return sample

    def _draw(self, count: int, so_far: list[Estimate]) -> WeightedSample:
        if self.guide:
            u, weights = self._density().draw(max(min(25 * count, self.largest), 4 * count), self.rng)
            predicted = WeightedSample(u, self.guide(u), weights)
            return self._kept(sample_guided(self.function, predicted, so_far, count, self.rng))
        u, weights = self._density().draw(count, self.rng)
        return self._kept(WeightedSample(u, self.function(u), weights))

    def _kept(self, sample: WeightedSample) -> WeightedSample:
        count = len(sample.u)
        if not self.plenty:
            self.drawn.append(WeightedSample(sample.u, sample.values[:count], sample.weights[:count]))
        return sample

    def _density(self) -> Mixture:
        parts = [((1 - self.bulk) / len(self.tails), density) for density in self.densities]
        return blend((self.bulk, Mixture.standard(self.function.dimension)), *parts)

    def _adapt(self, times: int) -> None:
        """On the model if runs are plenty. Else on a guide and on the runs so far, which also set the shares."""
        if self.plenty:
            count = int(min(self.function.remaining / 12 / max(len(self.tails), 1), 5000))
            self.tails = [self._adapted(tail, self.function, count, times) for tail in self.tails]
        else:
            self.guide = self._fit_guide()
            self.tails = [self._learnt(tail, times) for tail in self.tails]
        self.densities = [tail.density for tail in self.tails]
        if self.drawn:
            drawn = self._all_drawn()
            for index, tail in enumerate(self.tails):
                if len(rows := tail.events(drawn)) >= FEWEST_EVENTS:
                    self.densities[index] = tail.density.reweighted(drawn.u[rows], drawn.weights[rows])

    def _learnt(self, tail: Tail, times: int) -> Tail:
        seen = tail.refitted(self._all_drawn(), self.rng) if self.drawn else tail
        if self.guide is None:
            return seen
        return replace(
            tail,
            fitted=blend(
                (0.7, self._adapted(seen, self.guide, 5000, times).fitted or tail.density), (0.3, seen.fitted)
            ),
        )

    def _adapted(self, tail: Tail, predict: Guide, count: int, times: int) -> Tail:
        for _ in range(times):
            tail = tail.adapted(predict, max(count, 2), self.rng)
        return tail

    def _all_drawn(self) -> WeightedSample:
        return pooled(self.drawn, [len(sample.u) for sample in self.drawn])

    def _fit_guide(self) -> Guide | None:
        """To the runs no farther out than the density reaches: the rest would only distort it."""
        runs, density = self.function.runs(), self._density()
        typical = density.draw(1000, self.rng)[0]
        runs = runs[np.sum(runs.u**2, axis=1) <= 1.2 * np.quantile(np.sum(typical**2, axis=1), 0.98)]
        relevant = density.log_density(runs.u) >= np.quantile(density.log_density(typical), 0.05)
        anchors = np.concatenate([typical[:0], *(tail.anchors for tail in self.tails)])
        return fit_guide(runs, relevant, anchors, self.rng)


def _known_points(tails: Sequence[Tail], target: Target) -> Array | None:
    levels = {1.0: target.level, -1.0: opposite(target.level)}
    return next((tail.points for tail in tails if tail.target.level == levels[tail.sign]), None)


def _checked(
    estimates: list[Estimate],
    sample: WeightedSample,
    checks: dict[str, WeightedSample],
    another: Callable[[], WeightedSample],
) -> tuple[list[Estimate], str]:
    """The estimates with their doubts, and words on what agreed. If no check is sharp enough, it takes another."""
    verdicts = [cross_check(estimate, sample, checks) for estimate in estimates]
    if any(estimate.doubt == UNCONFIRMED for estimate, _ in verdicts):
        checks = checks | {"a further sample": another()}
        verdicts = [cross_check(estimate, sample, checks) for estimate in estimates]
    agreed = [name for name in checks if any(name in names for _, names in verdicts)]
    return [estimate for estimate, _ in verdicts], f"; {' and '.join(agreed[:2])} agreed" if agreed else ""
