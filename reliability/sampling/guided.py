"""Sampling in two phases: predict a large population, run a part of it, and let each run correct the predictions."""

from collections.abc import Sequence

import numpy as np

from reliability.sampling.draws import systematic
from reliability.sampling.estimate import LevelEstimate, WeightedSample
from reliability.sampling.function import Function

BORDER = 0.04  # the share of the population, by rank, that counts as close to a level
FOCUSED = 0.75  # the most of the runs that go where the predictions say; the rest bound the weights
ON_THE_BORDER = 0.8  # of those, the share close to a level; the others spread over its tail
HEAVIEST = 4.0  # times the typical weight: a heavier point draws no more runs
OVERSHOOT = 1.15  # predictions of up to this much more failure than has been seen are trusted in full


def sample_guided(
    function: Function, predicted: WeightedSample, so_far: Sequence[LevelEstimate], count: int, rng: np.random.Generator
) -> WeightedSample:
    """Every point has a known chance of being run, so the estimate is unbiased however poor the predictions are.

    The chances are highest where a wrong prediction is likeliest and would weigh most.
    """
    values, weights, size = predicted.values, predicted.weights, len(predicted.values)
    ranks = np.argsort(np.argsort(values)) / size
    usable = [estimate for estimate in so_far if np.isfinite(estimate.level)]
    focus, trust = np.zeros(size), FOCUSED * bool(usable)
    for estimate in usable:
        below = values <= estimate.level
        close = 1 / (1 + ((ranks - below.mean()) / BORDER) ** 2)
        close *= np.minimum(weights, HEAVIEST * np.exp(np.average(np.log(weights + 1e-300), weights=close)))
        tail = weights * (below if estimate.probability < 0.5 else ~below)
        focus += (ON_THE_BORDER * close / close.sum() + (1 - ON_THE_BORDER) * tail / (tail.sum() or 1)) / len(usable)
        # Predictions of far more failure than has been seen would add more scatter than they take away.
        trust = min(trust, FOCUSED * (OVERSHOOT * estimate.tail / (tail.sum() or 1)) ** 2 if tail.any() else 0)
    chances = trust * focus + (1 - trust) / size
    chances = np.minimum(count * chances / chances.sum(), 1)
    run = systematic(chances, rng.random())[:count]
    stands_for, control = weights[run] / chances[run], trust / FOCUSED
    return WeightedSample(
        predicted.u[run],
        np.concatenate([function(predicted.u[run]), values[run], values]),
        np.concatenate([stands_for, -control * stands_for, control * weights]),
        np.concatenate([run, run, np.arange(size)]),
    )
