"""Approximations of the statistics around the current design. Each agrees with them there."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from rbdo.evaluation import DesignEvaluator
from rbdo.iterate import Iterate
from rbdo.options import DesignOptions
from rbdo.strategies.series import series_of
from reliability.model import Array
from reliability.statistics.parametric import Configuration, NoStatisticError

Prediction = Callable[[Array], tuple[Array, Array]]  # y -> the statistics' values (m,) and gradients (m, k)

FIRST_RADIUS = 0.2  # of the bounds' width; a surrogate that is more than a Taylor series starts with twice this
MOST_DESIGNS = 60  # the nearest, from which a series learns: enough for the curvature of three pieces
NARROWEST_SURFACE = 0.03  # in a smaller region a fit would follow the sampling noise
WIDEST_SURFACE = 0.1  # a fit over a wider region is too coarse to declare convergence
OVERSAMPLING = 1.5  # designs for each coefficient of a fit
UNSEEN = 1e-6  # a term that the designs determine this much less well than the others is left out of a fit
USABLE_DISTANCES = (0.2, 1.2)  # in radii: nearer designs tell a fit only noise, and further ones mislead it


@dataclass(frozen=True)
class DesignSurrogate:
    """A way to approximate, and how far to trust it."""

    build: Callable[[DesignEvaluator, Iterate, float], Prediction]  # around this design, for this radius
    radius: float  # at first
    resolution: float = math.inf  # the widest region in which it may declare convergence
    expensive: bool = False  # whether asking it runs the model


def surrogate_for(options: DesignOptions) -> DesignSurrogate:
    if options.strategy == "surface":
        return DesignSurrogate(response_surface, 2 * FIRST_RADIUS, resolution=WIDEST_SURFACE)
    if options.strategy == "sora":
        return DesignSurrogate(frozen_points, 2 * FIRST_RADIUS, expensive=True)
    if options.strategy == "sequential" and options.surrogate == "first":
        return DesignSurrogate(partial(taylor_series, curved=False), FIRST_RADIUS)
    return SERIES


def taylor_series(designs: DesignEvaluator, current: Iterate, radius: float, curved: bool = True) -> Prediction:
    """SAND2006-6286 eqs. 2.85 and 2.87, or if `curved` 2.86 and 2.88."""
    others = (other for other in designs.archive.values() if (other.y != current.y).any())
    seen = [current, *sorted(others, key=lambda other: float(np.linalg.norm(other.y - current.y)))][:MOST_DESIGNS]
    y, statistics = np.array([each.y for each in seen]), current.linearizations
    parts = [series_of(y, [each.linearizations[s] for each in seen], radius, curved) for s in statistics]
    corrections = current.values - [found.value for found in statistics.values()]

    def predict(y: Array) -> tuple[Array, Array]:
        values, gradients = corrections.copy(), np.empty(current.gradients.shape)
        for i, part in enumerate(parts):
            value, gradients[i] = part(y)
            values[i] += value
        return values, gradients

    return predict


SERIES = DesignSurrogate(taylor_series, FIRST_RADIUS)


def frozen_points(designs: DesignEvaluator, current: Iterate, radius: float) -> Prediction:
    """SORA: the model itself, at most probable points held still in u, so that the subproblem is deterministic."""

    def predict(y: Array) -> tuple[Array, Array]:
        step = y - current.y
        values, gradients = current.values + current.gradients @ step, current.gradients.copy()
        if not step.any():
            return values, gradients
        at = Configuration(designs.model, y)
        for i, found in enumerate(current.linearizations.values()):
            for points in found.influences:  # the model's true change takes the place of its linear part
                now, slopes = (part[0] for part in at.slopes([points.formula], points.u))
                values[i] += points.weights @ (now - points.values - points.gradients @ step)
                gradients[i] += points.weights @ (slopes - points.gradients)
        return values, gradients

    return predict


def response_surface(designs: DesignEvaluator, current: Iterate, radius: float) -> Prediction:
    """A quadratic through the current design, fitted by least squares to designs spread over the region."""
    from scipy.stats import qmc  # slow to import

    size, reach = len(current.y), max(radius, NARROWEST_SURFACE)
    (lower, upper), (rows, columns) = designs.space.box(current.y, reach), np.triu_indices(size)

    def usable() -> list[Iterate]:
        nearest, furthest = reach * np.array(USABLE_DISTANCES)
        return [other for other in designs.known() if nearest < np.abs(other.y - current.y).max() <= furthest]

    if (count := int(OVERSAMPLING * (size + len(rows))) + 1 - len(usable())) > 0:
        random = np.random.default_rng([designs.settings.seed, len(designs.history.steps)])
        for share in qmc.LatinHypercube(size, seed=random).random(max(count, size + 1)):
            designs.evaluate(lower + share * (upper - lower), record=False)
    if not (samples := usable()):
        raise NoStatisticError(designs.failure)
    steps = np.array([other.y - current.y for other in samples]) / reach
    basis = np.hstack([steps, steps[:, rows] * steps[:, columns]])
    changes = np.array([other.values - current.values for other in samples])
    fitted = np.linalg.lstsq(basis, changes, rcond=UNSEEN)[0].T
    gradients, halves = fitted[:, :size] / reach, np.zeros((len(current.values), size, size))
    halves[:, rows, columns] = fitted[:, size:] / reach**2

    def predict(y: Array) -> tuple[Array, Array]:
        bends = (halves + halves.transpose(0, 2, 1)) @ (y - current.y)
        return current.values + (gradients + bends / 2) @ (y - current.y), gradients + bends

    return predict
