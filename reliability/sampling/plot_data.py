"""What the plots of a sampled result show: some of its points, the whole distribution, and a surrogate's surface."""

import math

import numpy as np
from scipy.special import ndtr

from reliability.limit_state import LimitState
from reliability.results import Band, Samples, Surface
from reliability.sampling.estimate import SampledAnswer
from reliability.sampling.function import Function

SHOWN_POINTS = 2000
SHOWN_INDEX = 3.0  # the least reach of a plot from the origin
BAND_LEVELS, GRID_LINES = 49, 61
BEYOND = 0.3  # in the index, so that no target lies on the edge of the plot
WIDEST_BAND = 4  # over its probability; a wider one rests on the last few points of a sample


def shown_points(limit: LimitState, function: Function, run: SampledAnswer, sign: float) -> Samples:
    shown = function.runs() if run.surrogate else run.sample
    u, values = shown.u, shown.values[: len(shown.u)]
    rows = np.flatnonzero(np.isfinite(values))
    rows = rows[:: len(rows) // SHOWN_POINTS + 1]
    return Samples(dict(zip(limit.nataf.names, limit.nataf.to_x(u[rows]).T, strict=True)), sign * values[rows])


def distribution_band(run: SampledAnswer, sign: float) -> Band | None:
    """The whole distribution, at levels evenly spaced in the index."""
    betas = [estimate.beta for estimate in run.estimates if estimate.tail > 0]
    grid = np.linspace(max([SHOWN_INDEX, *betas]) + BEYOND, min([-SHOWN_INDEX, *betas]) - BEYOND, BAND_LEVELS)
    sample = run.sample
    ends = [sample.quantile(float(ndtr(-b))) if b >= 0 else -sample.mirrored.quantile(float(ndtr(b))) for b in grid]
    levels = np.unique([level for level in ends if math.isfinite(level)])
    probabilities, low, high = sample.band(levels)
    sharp = high - low < WIDEST_BAND * np.minimum(probabilities, 1 - probabilities)
    levels, probabilities, low, high = levels[sharp], probabilities[sharp], low[sharp], high[sharp]
    if not len(levels):
        return None
    if run.bounds:
        low, high = np.minimum(low, run.bounds[1].band(levels)[0]), np.maximum(high, run.bounds[0].band(levels)[0])
    order = slice(None, None, int(sign))
    return Band(sign * levels[order], probabilities[order], low[order], high[order])


def surrogate_surface(limit: LimitState, run: SampledAnswer, sign: float) -> Surface | None:
    if run.surrogate is None or limit.dimension != 2:
        return None
    reach = max([SHOWN_INDEX, *(float(np.abs(points).max()) for points in run.points if len(points))]) + 1
    u = np.stack(np.meshgrid(*[np.linspace(-reach, reach, GRID_LINES)] * 2), axis=-1)
    values = sign * run.surrogate(u.reshape(-1, 2)).reshape(GRID_LINES, GRID_LINES)
    x = np.moveaxis(limit.nataf.to_x(u), -1, 0)
    return Surface(dict(zip(limit.nataf.names, x, strict=True)), np.where(np.isfinite(values), values, np.nan))
