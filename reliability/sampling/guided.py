"""Sampling in two phases: predict a large population, run a part of it, and let each run correct the predictions."""

from collections.abc import Sequence

import numpy as np

from reliability.model import Array
from reliability.sampling.estimate import Estimate, Indices, WeightedSample
from reliability.sampling.function import Function

BORDER = 0.04  # the share of the population, by rank, that counts as close to a level


def sample_guided(
    function: Function, predicted: WeightedSample, so_far: Sequence[Estimate], count: int, rng: np.random.Generator
) -> WeightedSample:
    """Every point has a known chance of being run, so the estimate is unbiased however poor the predictions are.

    The chances are highest where a wrong prediction is likeliest and would weigh most.
    """
    values, weights, size = predicted.values, predicted.weights, len(predicted.values)
    ranks = np.argsort(np.argsort(values)) / size
    usable = [estimate for estimate in so_far if np.isfinite(estimate.level)]
    focus, trust = np.zeros(size), 0.75 * bool(usable)
    for estimate in usable:
        below = values <= estimate.level
        close = 1 / (1 + ((ranks - below.mean()) / BORDER) ** 2)
        close *= np.minimum(weights, 4 * np.exp(np.average(np.log(weights + 1e-300), weights=close)))
        tail = weights * (below if estimate.probability < 0.5 else ~below)
        focus += (0.8 * close / close.sum() + 0.2 * tail / (tail.sum() or 1)) / len(usable)
        # Predictions of far more failure than has been seen would add more scatter than they take away.
        trust = min(trust, 0.75 * (1.15 * estimate.tail / (tail.sum() or 1)) ** 2 if tail.any() else 0)
    chances = trust * focus + (1 - trust) / size
    chances = np.minimum(count * chances / chances.sum(), 1)
    run = _systematic(chances, rng)[:count]
    stands_for, control = weights[run] / chances[run], trust / 0.75
    return WeightedSample(
        predicted.u[run],
        np.concatenate([function(predicted.u[run]), values[run], values]),
        np.concatenate([stands_for, -control * stands_for, control * weights]),
        np.concatenate([run, run, np.arange(size)]),
    )


def _systematic(chances: Array, rng: np.random.Generator) -> Indices:
    cumulative = np.cumsum(chances)
    return np.searchsorted(cumulative, np.arange(rng.random(), cumulative[-1], 1))
