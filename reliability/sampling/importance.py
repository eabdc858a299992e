"""Adaptive multimodal importance sampling, with the other estimates that check it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reliability.model import Array
from reliability.sampling.estimate import Estimate, Run, Target, WeightedSample, opposite, pooled
from reliability.sampling.function import Function
from reliability.sampling.guide import Guide, fit_guide, sample_guided
from reliability.sampling.mixture import Mixture, blend
from reliability.sampling.points import points_of
from reliability.sampling.regions import COMMON, Survey, Tail, survey

PLENTY = 20_000  # runs of a cheap model, with which adapting on the model itself beats adapting on a guide
MOST_NUMBERS = 4_000_000  # in the points of one round
ROUNDS = 4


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
    found = survey(function, targets, rng, runs, np.empty((0, n)) if hints is None else hints)
    known = [_known_points(found.tails, target) for target in targets]
    reserve = runs // 20 if any(points is None for points in known) else 0
    sampler = _Sampler(function, reserve, found, rng)
    pilot = sampler.pilot()
    sample = sampler.sample(targets, pilot, tolerance)
    estimates = [
        sample.estimate(target) if sampler.serves(first) else first
        for target, first in zip(targets, found.subsets.estimates, strict=True)
    ]
    summary = f"{'Importance' if found.tails else 'Stratified'} sampling"
    summary += f" over {_regions(found.tails)}" * bool(found.tails) + f", with {function.spent:,} runs in all"
    if tolerance is not None:
        checks = {
            "subset simulation": found.subsets.sample,
            "a widened sample": found.widened,
            "a second sample": pilot,
        }
        estimates, agreed = _checked(estimates, sample, checks)
        summary += f"; {' and '.join(agreed[:2])} agreed" * bool(agreed)
    points = points_of(function, estimates, sample, rng, known)
    return Run(estimates, sample, summary + ".", points)


class _Sampler:
    """Draws round after round, and refits its density (and its guide, if runs are scarce) before each."""

    def __init__(self, function: Function, reserve: int, found: Survey, rng: np.random.Generator) -> None:
        self.function, self.runs = function.view(budget=function.remaining - reserve), function.runs
        self.rng, self.tails, self.first = rng, found.tails, found.subsets
        self.plenty = function.cheap and function.budget >= PLENTY
        self.bulk = 0.5 if any(estimate.tail >= COMMON for estimate in found.subsets.estimates) else 0.03
        self.largest = max(MOST_NUMBERS // function.dimension, 2000)
        self.guide: Guide | None = None

    def serves(self, estimate: Estimate) -> bool:
        """Whether the event, or its complement, was seen at all."""
        sign, level = (1, estimate.level) if estimate.probability < 0.5 else (-1, opposite(estimate.level))
        return estimate.tail != 0 or any(tail.sign == sign and tail.target.level <= level for tail in self.tails)

    def pilot(self) -> WeightedSample:
        """A plain sample from a density made broader on purpose. It takes no part in the answer, so it can check it."""
        self._adapt(3)
        count = int(min(max(self.function.remaining // 6, 1), 10_000))
        u, weights = self._density().broadened(1 + 0.4 / math.sqrt(self.function.dimension)).draw(count, self.rng)
        return WeightedSample(u, self.function(u), weights)

    def sample(self, targets: Sequence[Target], pilot: WeightedSample, tolerance: float | None) -> WeightedSample:
        targets = [target for target, first in zip(targets, self.first.estimates, strict=True) if self.serves(first)]
        rounds: list[WeightedSample] = []
        shares: list[float] = []
        sample = pilot
        while self.function.remaining >= 1 and targets:
            if not self.plenty and len(rounds) < ROUNDS:
                self._adapt(2)
            count = math.ceil(self.function.remaining / max(ROUNDS - len(rounds), 1))
            count = min(count, self.largest, 30_000 * (len(rounds) + 1)) if self.plenty else min(count, 5000)
            levels = [sample.estimate(target).level for target in targets]
            drawn = self._draw(count, levels)
            rounds.append(replace(drawn, u=drawn.u[:0]) if self.plenty and rounds else drawn)
            # Fixed in advance, since shares that followed the variance would bias the answer. Guides improve.
            shares.append(count * (1 if self.plenty else min(len(rounds), ROUNDS) + 1))
            sample = pooled(rounds, shares)
            enough = tolerance is not None and (self.plenty or len(rounds) > 1)
            if enough and all(sample.margin(sample.estimate(target).level) <= (tolerance or 0) for target in targets):
                break
        return sample

    def _draw(self, count: int, levels: list[float]) -> WeightedSample:
        if self.guide:
            population = self._density().draw(max(min(25 * count, self.largest), 4 * count), self.rng)
            return sample_guided(self.function, self.guide, *population, levels, count, self.rng)
        u, weights = self._density().draw(count, self.rng)
        return WeightedSample(u, self.function(u), weights)

    def _density(self) -> Mixture:
        parts = [((1 - self.bulk) / len(self.tails), tail.density) for tail in self.tails]
        return blend((self.bulk, Mixture.standard(self.function.dimension)), *parts)

    def _adapt(self, times: int) -> None:
        predict: Guide | None = self.function
        count = int(min(self.function.remaining / 12 / max(len(self.tails), 1), 5000))
        if not self.plenty:
            predict = self.guide = self._fit_guide()
            count = 5000
        for _ in range(times if predict and count > 1 else 0):
            assert predict is not None
            self.tails = [tail.adapted(predict, count, self.rng) for tail in self.tails]

    def _fit_guide(self) -> Guide | None:
        """To the runs no farther out than the density reaches: the rest would only distort it."""
        u, values = self.runs()
        reach = np.quantile(np.sum(self._density().draw(1000, self.rng)[0] ** 2, axis=1), 0.98)
        within = np.sum(u**2, axis=1) <= 1.2 * reach
        return fit_guide(u[within], values[within], self.rng)


def _known_points(tails: Sequence[Tail], target: Target) -> Array | None:
    levels = {1.0: target.level, -1.0: opposite(target.level)}
    return next((tail.points for tail in tails if tail.target.level == levels[tail.sign]), None)


def _regions(tails: Sequence[Tail]) -> str:
    return "the rare event's regions" if len(tails) == 1 else "the regions of each rare event"


def _checked(
    estimates: Sequence[Estimate], sample: WeightedSample, checks: dict[str, WeightedSample | None]
) -> tuple[list[Estimate], list[str]]:
    """A search that misses a region errs low. So one check must agree, and none may find clearly more."""
    checked, agreed = [], {}
    for estimate in estimates:
        if not (estimate.tail > 0 and math.isfinite(estimate.level)):
            checked.append(estimate)
            continue
        own, own_margin = _tail(sample, estimate)
        doubt = "No independent sample was sharp enough to confirm it: raise `budget`."
        for name, check in checks.items():
            other, margin = _tail(check, estimate) if check else (0.0, math.inf)
            if not (other > 0 and own > 0):
                continue
            excess = math.log(other / own) / (2 * math.hypot(margin, own_margin) + 1e-9)  # 1 is four standard errors
            if excess > 1:
                doubt = f"The check by {name} found {other / own:.2g} times as much: a region may have been missed."
                break
            if excess > -1 and margin < 1:
                doubt, agreed[name] = "", None
        checked.append(replace(estimate, doubt=doubt))
    return checked, list(agreed)


def _tail(sample: WeightedSample, estimate: Estimate) -> tuple[float, float]:
    side, level = (
        (sample, estimate.level) if estimate.probability < 0.5 else (sample.mirrored, opposite(estimate.level))
    )
    mass, margin = side.lower_tail(np.array([level]))
    return float(mass[0]), float(margin[0])
