"""Weighted points on which a surrogate's probabilities are summed, with what its uncertainty does to them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from reliability.distributions.base import LARGEST_SCORE
from reliability.model import Array
from reliability.sampling.estimate import LevelEstimate, Target, WeightedSample
from reliability.sampling.mixture import Mixture, blend
from reliability.sampling.regions import RareEvent, defended, rare_tails, widened_density
from reliability.surrogate.training import BAND, Surrogate

RESOLVED = 1e-15  # a probability whose upper bound is below this is not pursued
REPLICATES = 20  # independent sums, whose scatter gives the error of their mean
BATCH, LARGEST_REPLICATE = 1500, 4500  # points in a refit or a first replicate, and in the largest
FEW_DIMENSIONS, SIZES = 3, (3000, 6000)  # of a population, in few dimensions and in more
COMMON = (0.008, 0.05)  # a tail that the base density alone resolves: in a plane, and in more dimensions
BASE = 0.35  # its share of the density
SCOUTED_INDEX = 7.0  # how far out to look for a level that no point has reached
FIRST_REFITS = 4  # of a new tail's density, to get from the origin to the event; after that one keeps up with it


@dataclass(frozen=True)
class Population:
    """The same points under the surrogate's mean, its lower bound and its upper bound."""

    mean: WeightedSample
    lower: WeightedSample
    upper: WeightedSample

    def estimate(self, target: Target) -> LevelEstimate:
        """The interval is the surrogate's alone."""
        if target.forward:
            least, p, most = (float(side.band(np.array([target.level]))[0][0]) for side in self._by_probability)
            return LevelEstimate(target.level, p, min(least, p), max(most, p))
        sign, tail = (1, target.probability) if target.beta >= 0 else (-1, target.mirrored().probability)
        high, level, low = (
            sign * (side if sign > 0 else side.mirrored).quantile(tail) for side in self._by_probability
        )
        return LevelEstimate(level, target.probability, low, high)

    def in_doubt(self, level: float) -> tuple[Array, float]:
        """Each point's weight if it could lie on either side of a level, and the probability to compare that with."""
        weights = self.mean.weights
        below, above = weights[self.mean.values <= level].sum(), weights[self.mean.values > level].sum()
        tail = min(below, above)
        # A quantile is the value at one of the points, which would be in doubt however narrow its band was.
        doubtful = (self.lower.values <= level) & (self.upper.values > level) & (self.mean.values != level)
        return weights * doubtful, float(tail * (1 - tail))

    def uncertainty(self, level: float) -> float:
        """Half the band of the probability, as a share of it."""
        doubtful, tail = self.in_doubt(level)
        if math.isnan(level):
            return math.inf
        return 0.0 if doubtful.sum() + tail < RESOLVED else float(doubtful.sum() / 2 / max(tail, 1e-3 * RESOLVED))

    def feasibility(self, level: float) -> Array:
        """Each point's weight times its expected feasibility over σ, for a band of two σ about the level."""
        with np.errstate(invalid="ignore", divide="ignore"):
            t = (self.mean.values - level) * 2 * BAND / (self.upper.values - self.lower.values)
        doubtful = self.in_doubt(level)[0]
        smooth = np.isfinite(self.upper.values) & np.isfinite(self.lower.values) & np.isfinite(t)
        return np.where(smooth, self.mean.weights * expected_feasibility(np.where(smooth, t, 0)), doubtful)

    @property
    def _by_probability(self) -> tuple[WeightedSample, WeightedSample, WeightedSample]:
        return self.upper, self.mean, self.lower


def expected_feasibility(t: Array) -> Array:
    """E[max(2 − |G|, 0)] for G normal with mean t and unit variance: the second difference of E[max(G, 0)]."""
    t = -np.minimum(np.abs(t), LARGEST_SCORE)

    def ramp(mean: Array) -> Array:
        return np.asarray(mean * ndtr(mean) + np.exp(-(mean**2) / 2) / math.sqrt(2 * math.pi))

    return np.maximum(ramp(t + BAND) - 2 * ramp(t) + ramp(t - BAND), 0)


class Sampler:
    """Keeps a density that covers wherever the surrogate allows a rare event to be, as both change."""

    def __init__(self, dimension: int, targets: Sequence[Target], rng: np.random.Generator) -> None:
        self.targets, self.rng, self.dimension = targets, rng, dimension
        self.size = SIZES[dimension > FEW_DIMENSIONS]
        self.common = COMMON[dimension > 2]
        self.base = Mixture.standard(dimension, (1.0, 1 + 2 / math.sqrt(dimension + 2)))
        self.tails: dict[str, RareEvent] = {}

    def population(self, surrogate: Surrogate) -> Population:
        population = self._draw(surrogate)
        estimates = [population.estimate(target) for target in self.targets]
        pairs = [(target, e) for target, e in zip(self.targets, estimates, strict=True) if e.tail < self.common]
        rare = rare_tails([target for target, _ in pairs], [e for _, e in pairs], self.dimension)
        if not rare:
            return population
        reached = all(math.isfinite(e.level) and e.tail > 0 for _, e in pairs)
        self.tails = {_key(tail): self._adapt(tail, surrogate, reached) for tail in rare}
        return self._draw(surrogate)

    def integrate(self, surrogate: Surrogate, levels: Sequence[float], tolerance: float) -> WeightedSample:
        """Replicates under the mean, whose scatter shows the error of the sum; larger ones until it is small."""
        size = BATCH
        while True:
            u, weights = (np.concatenate(part) for part in zip(*self._replicates(size), strict=True))
            sample = WeightedSample(u, surrogate.mean(u), weights / REPLICATES, np.repeat(np.arange(REPLICATES), size))
            margins = [sample.margin(level) for level in levels]
            if size >= LARGEST_REPLICATE or all(margin <= tolerance or math.isinf(margin) for margin in margins):
                return sample
            size = LARGEST_REPLICATE

    def _replicates(self, size: int) -> list[tuple[Array, Array]]:
        density = self._density()
        return [density.draw(size, self.rng) for _ in range(REPLICATES)]

    def _adapt(self, new: RareEvent, surrogate: Surrogate, reached: bool) -> RareEvent:
        """First to where the event may be, then to where it is predicted: the density is to cover both."""

        def bound(u: Array) -> Array:
            return surrogate.bounds(u)[1 if new.sign > 0 else 2]

        known = self.tails.get(_key(new))
        tail = known or replace(new, fitted=self.base)
        scouts = self.base if reached else widened_density(self.dimension, SCOUTED_INDEX)
        possible = replace(tail, fitted=defended(tail.fitted, scouts))
        possible = possible.adapted(bound, BATCH, self.rng, 1 if known and reached else FIRST_REFITS)
        likely = replace(tail, fitted=blend((0.5, tail.fitted), (0.5, possible.fitted)))
        likely = likely.adapted(surrogate.mean, BATCH, self.rng)
        return replace(tail, fitted=blend((0.5, possible.fitted), (0.5, likely.fitted)))

    def _density(self) -> Mixture:
        return blend((BASE, self.base), *(((1 - BASE) / len(self.tails), tail.density) for tail in self.tails.values()))

    def _draw(self, surrogate: Surrogate) -> Population:
        u, weights = self._density().draw(self.size, self.rng)
        return Population(*(WeightedSample(u, values, weights) for values in surrogate.bounds(u)))


def _key(tail: RareEvent) -> str:
    return f"{tail.sign} {tail.target}"
