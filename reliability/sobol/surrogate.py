"""Sobol indices of an expensive model, from a Gaussian process that is checked on runs it has not seen.

The square root of a Sobol index is the norm of a projection of the response, over its std. So a surrogate whose
error has a root mean square of e stds is off by at most about 2 e √(S (1 − S)) + e² in an index S.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import stats

from reliability.model import Array
from reliability.nataf import Nataf
from reliability.sobol.saltelli import Indices, sampled_indices, sobol_normal
from reliability.surrogate.process import Process, fit_process

# u (m, n) -> the values (m,), and the gradients by x (m, n) if they come at no further cost
Runs = Callable[[Array], tuple[Array, Array | None]]

ENOUGH = 0.01  # the error at which training stops, as a share of the std
MOST_OBSERVATIONS = 1000  # values and slopes; the cost of a fit is their cube
MOST_RUNS = 400
MOST_SLOPED_INPUTS = 24  # with more, gradients would fill the matrix before the runs filled the space
FEWEST_CHECKS = 12  # runs in a batch, which checks the last surrogate before it trains the next
GROWTH = 0.4  # a batch, as a share of the runs so far
WIDENING = 0.6  # over the dimension: runs are spread wider than the inputs, whose tails carry much of the variance
LONG_TAIL = 8.0  # stds that an input reaches at a score of 4; beyond it the score is the smoother coordinate
PREDICTIONS = 1_000_000  # of the surrogate, for its own indices


def least_runs(dimension: int, sloped: bool) -> int:
    """Enough for a plane, and for one check of it."""
    return (4 if sloped else dimension + 4) + FEWEST_CHECKS


class Coordinates:
    """Those in which a response is likely to be smooth: each input in stds, or its score if it has a long tail."""

    def __init__(self, nataf: Nataf) -> None:
        self._nataf = nataf
        ends = nataf.to_x(np.outer([-4, 4], np.ones(nataf.dimension)))
        reach = np.abs(ends - nataf.means).max(axis=0) / nataf.stds
        self._by_score = (reach > LONG_TAIL) & [marginal.continuous for marginal in nataf.marginals]

    def __call__(self, u: Array) -> Array:
        return np.where(self._by_score, u, (self._nataf.to_x(u) - self._nataf.means) / self._nataf.stds)

    def gradients(self, u: Array, by_x: Array) -> Array:
        slopes = np.column_stack(
            [marginal.slopes(z)[0] for marginal, z in zip(self._nataf.marginals, u.T, strict=True)]
        )
        return by_x * np.where(self._by_score, slopes, self._nataf.stds)


def surrogate_indices(
    run: Runs, nataf: Nataf, sloped: bool, budget: float, rng: np.random.Generator
) -> tuple[Indices, float] | None:
    """The indices, and the surrogate's error as a share of the std. None if too few runs gave a value."""
    n, coordinates, engine = nataf.dimension, Coordinates(nataf), stats.qmc.Sobol(nataf.dimension, seed=rng)
    most = int(min(budget, MOST_RUNS, MOST_OBSERVATIONS // (n + 1) if sloped else math.inf))
    width, count = 1 + WIDENING / n, min((n + 8) if sloped else 3 * n + 8, most - FEWEST_CHECKS)
    points, values, gradients = np.empty((0, n)), np.empty(0), np.empty((0, n))
    process: Process | None = None
    squared_error, spent = math.inf, 0
    while count:
        with warnings.catch_warnings(action="ignore"):  # of a count that is no power of 2, which only integration needs
            u = width * sobol_normal(engine, count)
        new, slopes = run(u)
        good = np.isfinite(new) & (True if slopes is None else np.isfinite(slopes).all(axis=1))
        u, new, spent = u[good], new[good], spent + count
        if process and len(new) >= FEWEST_CHECKS // 2:
            weights = np.exp(-np.sum(u * u, axis=1) * (1 - width**-2) / 2)
            squared_error = float(np.average((process.mean(coordinates(u)) - new) ** 2, weights=weights))
        points, values = np.vstack([points, coordinates(u)]), np.r_[values, new]
        if slopes is not None:
            gradients = np.vstack([gradients, coordinates.gradients(u, slopes[good])])
        distinct = np.unique(points, axis=0, return_index=True)[1]  # discrete inputs repeat themselves
        if len(distinct) > 1 and np.ptp(values):
            process = fit_process(points[distinct], values[distinct], gradients[distinct] if sloped else None, process)
            if squared_error < (ENOUGH * values.std() / width) ** 2:
                break
        count = max(FEWEST_CHECKS, int(GROWTH * spent))
        count = count if spent + count + FEWEST_CHECKS <= most else most - spent
    if len(values) and not np.ptp(values):
        return Indices(np.full((2, n), np.nan), np.zeros((2, n)), float(values[0]), 0.0), 0.0
    if process is None or math.isinf(squared_error):
        return None
    mean = process.mean
    indices = sampled_indices(lambda u: mean(coordinates(u)), n, max(PREDICTIONS, 1024 * (n + 2)), rng)
    error = math.sqrt(squared_error) / indices.std
    shares = np.clip(indices.values, 0, 1)
    return replace(indices, margins=indices.margins + 2 * error * np.sqrt(shares * (1 - shares)) + error**2), error
