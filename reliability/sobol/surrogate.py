"""Sobol indices of an expensive model, from a Gaussian process that is checked on runs it has not seen.

The square root of a Sobol index is the norm of a projection of the response, over its std. So a surrogate whose
error has a root mean square of e stds is off by at most about 2 e √(S (1 − S)) + e² in an index S.
"""

import itertools
import math
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import stats

from reliability.model import Array
from reliability.nataf import Nataf
from reliability.sobol.saltelli import SobolEstimate, sampled_indices, sobol_normal, useful_runs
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
SHORT_TAIL = 3.0  # an input with less `reach_of` is bounded, and wider runs would only crowd at its bounds
LONG_TAIL = 8.0  # with more, its score is a smoother coordinate than the input itself
PROBE_SCORE = 3.5
PROBE_WEIGHT = 1e-3  # the probability of the tail that a probe stands for: that beyond a score of 3.1
MOST_REFITTED = 300  # observations up to which a fit from scratch is quick
REFIT_STEPS = 80  # with fewer, the Gaussian kernel takes a wavy response for noise
PREDICTIONS = 1_000_000  # of the surrogate, for its own indices
SPARE_RUNS = 4  # beyond those that fix a plane; the first design has twice as many
REACH_SCORE = 4  # far enough out to tell a bounded input from a long tail
TAIL_WIDENING = 3  # times WIDENING, while the surrogate errs most in the tails
SPREAD_POINTS = 1000  # give the surrogate's std to 2%


def least_runs(dimension: int, sloped: bool) -> int:
    """Enough for a plane, and for one check of it."""
    return (0 if sloped else dimension) + SPARE_RUNS + FEWEST_CHECKS


def reach_of(nataf: Nataf) -> Array:
    """How many stds each input lies from its mean at a score of ±REACH_SCORE."""
    ends = nataf.to_x(np.outer([-REACH_SCORE, REACH_SCORE], np.ones(nataf.dimension)))
    return np.asarray(np.abs(ends - nataf.means).max(axis=0) / nataf.stds)


class Coordinates:
    """Those in which a response is likely to be smooth: each input in stds, or its score if it has a long tail."""

    def __init__(self, nataf: Nataf) -> None:
        self._nataf = nataf
        self._by_score = (reach_of(nataf) > LONG_TAIL) & [marginal.continuous for marginal in nataf.marginals]

    def __call__(self, u: Array) -> Array:
        return np.where(self._by_score, u, (self._nataf.to_x(u) - self._nataf.means) / self._nataf.stds)

    def gradients(self, u: Array, by_x: Array) -> Array:
        slopes = np.column_stack(
            [marginal.slopes(z)[0] for marginal, z in zip(self._nataf.marginals, u.T, strict=True)]
        )
        return by_x * np.where(self._by_score, slopes, self._nataf.stds)


class GlobalSurrogate:
    """The runs so far, and the process through them."""

    def __init__(self, nataf: Nataf) -> None:
        self._coordinates = Coordinates(nataf)
        self._points, self._gradients = np.empty((0, nataf.dimension)), np.empty((0, nataf.dimension))
        self.values = np.empty(0)
        self.process: Process | None = None

    def add(self, u: Array, values: Array, gradients: Array | None) -> None:
        self._points, self.values = np.vstack([self._points, self._coordinates(u)]), np.r_[self.values, values]
        if gradients is not None:
            self._gradients = np.vstack([self._gradients, self._coordinates.gradients(u, gradients)])
        rows = np.unique(self._points, axis=0, return_index=True)[1]  # discrete inputs repeat themselves
        if len(rows) and np.ptp(self.values):
            data = self._points[rows], self.values[rows], None if gradients is None else self._gradients[rows]
            fits = [fit_process(*data, self.process)]
            if self.process and len(fits[0].observed) <= MOST_REFITTED:  # few runs may have misled the last fit
                fits.append(fit_process(*data, steps=REFIT_STEPS))
            self.process = min(fits, key=lambda fit: fit.misfit)

    def predict(self, u: Array) -> Array:
        assert self.process
        return self.process.mean(self._coordinates(u))


def probes_of(dimension: int) -> Array:
    """Points far out on each axis, and in few dimensions between them too. Random checks seldom reach so far."""
    axes = np.vstack([np.eye(dimension), -np.eye(dimension)])
    corners = np.array(list(itertools.product((-1, 1), repeat=dimension))) if dimension in (2, 3) else axes[:0]
    return PROBE_SCORE * np.vstack([axes, corners / math.sqrt(dimension)])


def surrogate_indices(
    run: Runs, nataf: Nataf, sloped: bool, budget: float, probed: tuple[Array, Array], rng: np.random.Generator
) -> tuple[SobolEstimate, float] | None:
    """The indices, and the surrogate's error as a share of the std. None if too few runs gave a value.

    `probed` holds points in the tails with the model's values. They check every surrogate, and train none.
    """
    n, surrogate, engine = nataf.dimension, GlobalSurrogate(nataf), stats.qmc.Sobol(nataf.dimension, seed=rng)
    most = int(min(budget, MOST_RUNS, MOST_OBSERVATIONS // (n + 1) if sloped else math.inf))
    widening = WIDENING / n * (reach_of(nataf) > SHORT_TAIL)
    width, count = 1 + widening, min((n if sloped else 3 * n) + 2 * SPARE_RUNS, most - FEWEST_CHECKS)
    bulk_error, tail_error, spent = math.inf, 0.0, 0  # mean squares
    while count:
        with warnings.catch_warnings(action="ignore"):  # of a count that is no power of 2, which only integration needs
            u = width * sobol_normal(engine, count)
        values, gradients = run(u)
        good = np.isfinite(values) & (True if gradients is None else np.isfinite(gradients).all(axis=1))
        u, values, spent = u[good], values[good], spent + count
        if surrogate.process and len(values) >= FEWEST_CHECKS // 2:
            weights = np.exp(-(u * u) @ (1 - width**-2) / 2)
            bulk_error = float(np.average((surrogate.predict(u) - values) ** 2, weights=weights))
        surrogate.add(u, values, None if gradients is None else gradients[good])
        if surrogate.process:
            tail_error = PROBE_WEIGHT * float(np.nansum((surrogate.predict(probed[0]) - probed[1]) ** 2))
            std = surrogate.predict(rng.standard_normal((SPREAD_POINTS, n))).std()
            if bulk_error + tail_error < (ENOUGH * std) ** 2:
                break
            width = 1 + widening * (TAIL_WIDENING if tail_error > bulk_error else 1)
        # The last batch is small, so that the surrogate that it checks is nearly the final one.
        left = most - spent
        count = min(max(FEWEST_CHECKS, int(GROWTH * spent)), left - FEWEST_CHECKS)
        count = count if count >= FEWEST_CHECKS else left
    if len(surrogate.values) and not np.ptp(surrogate.values):
        return SobolEstimate(np.full((2, n), np.nan), np.zeros((2, n)), float(surrogate.values[0]), 0.0), 0.0
    if surrogate.process is None or math.isinf(bulk_error):
        return None
    indices = sampled_indices(surrogate.predict, n, max(PREDICTIONS, useful_runs(n)), rng)
    error, shares = math.sqrt(bulk_error + tail_error) / indices.std, np.clip(indices.values, 0, 1)
    return replace(indices, margins=indices.margins + 2 * error * np.sqrt(shares * (1 - shares)) + error**2), error
