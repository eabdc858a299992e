"""The independent check of a surrogate: fresh runs of the model, compared with what was predicted for them."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from reliability.distances import farthest
from reliability.model import Array
from reliability.sampling.draws import resample
from reliability.surrogate.population import RESOLVED, Population
from reliability.surrogate.training import BAND, Surrogate, Training, directions

SURPRISE = 4.0  # standard deviations
BEYOND = 1.8  # how much farther out than the event's own index the probes go
OUTLIER_RUNS, OUTLIER_STEP = 6, 0.7  # around the two oddest runs, at about the radius of a small region
ON_LIMIT_STATE = 3 / 8  # of the runs; the rest probe for other regions
HARMLESS = 0.2  # at a probe, an error of this share of the distance to the nearest level
UNSEEN_TAIL = 1e-4  # sets the probes' distance where the surrogate never reaches a level
APPROACH_RADII = (4.0, 6.0)  # within which its closest approach is tried
CANDIDATES = 60  # directions for each probe
NOISE = 0.1  # the change in probability, as a share, that a shift by the noise may make; its true effect is the square
CHECKS = {True: (2, 4, 16), False: (6, 8, 50)}  # with gradients and without: for each input, besides, and at most
APPROACHES = 3  # at most one run in this many tries a closest approach


def check_runs(training: Training) -> int:
    """A run without a gradient shows less, so more are needed."""
    each, besides, most = CHECKS[training.sloped]
    return min(each * training.function.dimension + besides, most)


def check_surrogate(
    training: Training,
    surrogate: Surrogate,
    population: Population,
    levels: Sequence[float],
    tolerance: float,
    rng: np.random.Generator,
) -> bool:
    """Some runs test the limit state where it is likely. The rest probe the emptiest places for a region it missed."""
    count = min(check_runs(training), training.room)
    tails = [population.in_doubt(level)[1] for level in levels]
    seen = [(level, tail) for level, tail in zip(levels, tails, strict=True) if tail > RESOLVED]
    near, slack = _on_limit_states(population, seen, int(ON_LIMIT_STATE * count), rng)
    unseen = [level for level, tail in zip(levels, tails, strict=True) if not tail > RESOLVED]
    probes = _closest_approaches(population, unseen)[: count // APPROACHES]
    rarest = min((tail for _, tail in seen), default=UNSEEN_TAIL)
    probes = np.concatenate([probes, _probes(training, rarest, count - len(near) - len(probes), rng)])
    if not training.sloped:
        probes = np.concatenate(
            [probes, _beside_outliers(training, levels, min(OUTLIER_RUNS, training.room - count), rng)]
        )
    u = np.concatenate([near, probes])
    predicted, lower, upper = surrogate.bounds(u)
    values = training.run(u)

    # At a probe an error is harmless if it is small beside the distance to the nearest level.
    distances = np.abs(predicted[len(near) :, None] - np.array(levels)).min(axis=1)
    harmless = np.concatenate([tolerance * slack, HARMLESS * distances])
    noise = np.minimum(surrogate.noise, np.concatenate([NOISE * slack, distances]))
    with np.errstate(invalid="ignore"):
        std = np.where(values < predicted, predicted - lower, upper - predicted) / BAND
        agreed = np.abs(values - predicted) <= np.maximum(SURPRISE * np.hypot(std, noise), harmless)
    # A failed run agrees if the surrogate already had the point on the side on which a failure counts.
    same_side = np.all((values[:, None] <= levels) == (predicted[:, None] <= levels), axis=1) | np.isnan(values)
    return bool(np.all(np.where(np.isfinite(values) & np.isfinite(predicted), agreed, same_side)))


def _on_limit_states(
    population: Population, levels: Sequence[tuple[float, float]], count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Points drawn by probability, and at each the shift in g that would change the probability by all of itself."""
    sample = population.mean
    chances, slack = np.zeros(len(sample.u)), np.zeros(len(sample.u))
    for level, tail in levels:
        rows, shares = sample.near(level)
        density = sample.density(level)
        chances[rows] += shares
        slack[rows] = tail / density if density > 0 else 0.0
    rows = np.unique(resample(chances, count, rng)) if chances.any() and count else np.empty(0, dtype=np.intp)
    return sample.u[rows], slack[rows]


def _closest_approaches(population: Population, levels: Sequence[float]) -> Array:
    """For levels that the surrogate never reaches: where it comes closest, within each of a few distances."""
    u, rows = population.mean.u, set()
    for level, radius in itertools.product(levels, APPROACH_RADII):
        gaps = np.abs(population.mean.values - level)
        rows.add(
            int(np.argmin(np.where(np.isfinite(gaps) & (np.sum(u**2, axis=1) < radius**2 + u.shape[1]), gaps, np.inf)))
        )
    return u[sorted(rows)]


def _beside_outliers(training: Training, levels: Sequence[float], count: int, rng: np.random.Generator) -> Array:
    """Points beside the runs that lie most unexpectedly close to a level: they may be on the rim of another region.

    A process can thread a few such values and be sure of itself, as it could not if it had their gradients too.
    """
    finite = np.isfinite(training.values)
    u, values = training.points[finite], training.values[finite]
    terms = np.column_stack([np.ones(len(u)), u])
    trend = terms @ np.linalg.lstsq(terms, values)[0]
    expected, found = (np.abs(g[:, None] - np.array(levels)).min(axis=1) for g in (trend, values))
    oddest = u[np.argsort(found - expected)[:2]]
    steps = directions(count, u.shape[1], rng) if count else u[:0]
    return np.asarray(oddest[np.arange(count) % len(oddest)] + OUTLIER_STEP * steps)


def _probes(training: Training, tail: float, count: int, rng: np.random.Generator) -> Array:
    """A region that mattered would reach this sphere, and be wide there."""
    n = training.function.dimension
    radius = math.hypot(BEYOND - float(ndtri(tail)), math.sqrt(max(n - 2, 0)))
    return farthest(radius * directions(CANDIDATES * count, n, rng), training.points, count)
