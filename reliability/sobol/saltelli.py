"""Sobol indices of a function that is cheap to run, by Saltelli's scheme on scrambled Sobol' sequences.

The scatter between independent scramblings gives the intervals. A bootstrap would take the points for independent,
and so miss all that the sequence gains.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from reliability.model import Array
from reliability.sampling.estimate import ENDS

REPLICATES = 16
FIRST_POINTS = 256  # of each replicate; they double until the indices are precise
FEWEST_POINTS = 8
PRECISION = 0.003  # the half-width of an interval that is enough
BLOCK = 4096  # points in one call of the function
USEFUL_POINTS = 64  # give indices to about 0.05


@dataclass(frozen=True)
class SobolEstimate:
    values: Array  # (2, n): first and total
    margins: Array  # (2, n): half-widths of their 95% intervals
    mean: float
    std: float


def sobol_normal(engine: "stats.qmc.Sobol", count: int) -> Array:
    """The next points of a sequence, as standard normal ones."""
    return np.asarray(special.ndtri(engine.random(count) + 0.5 ** (engine.bits + 1)))


def least_runs(dimension: int) -> int:
    return REPLICATES * FEWEST_POINTS * (dimension + 2)


def useful_runs(dimension: int) -> int:
    return REPLICATES * USEFUL_POINTS * (dimension + 2)


def sampled_indices(function: Callable[[Array], Array], n: int, runs: float, rng: np.random.Generator) -> SobolEstimate:
    """Of a function of n standard normal variables, in at most `runs`. Rows in which it gives NaN are left out."""
    engines = [stats.qmc.Sobol(2 * n, seed=rng) for _ in range(REPLICATES)]
    affordable = 2 ** int(np.log2(runs / (REPLICATES * (n + 2))))
    values = np.empty((n + 2, REPLICATES, 0))  # at A, at B, and at A with each column in turn from B
    while True:
        count = values.shape[2] or min(FIRST_POINTS, affordable)
        a, b = np.hsplit(np.vstack([sobol_normal(engine, count) for engine in engines]), 2)
        mixes = (np.where(from_b, b, a) for from_b in (False, True, *np.eye(n, dtype=bool)))
        new = [function(u[i : i + BLOCK]) for u in mixes for i in range(0, len(u), BLOCK)]
        values = np.concatenate([values, np.concatenate(new).reshape(n + 2, REPLICATES, count)], axis=2)
        indices = _estimate(values)
        if not indices.margins.max() > PRECISION or values.shape[2] >= affordable:
            return indices


def _estimate(values: Array) -> SobolEstimate:
    """Saltelli's estimator (2010) of the first indices and Jansen's of the totals, as SciPy's `sobol_indices` has.

    That function cannot leave out a failed run, nor pool replicates before dividing by the variance.
    """
    kept = np.isfinite(values).all(axis=0)
    with np.errstate(all="ignore"):
        mean = float(np.sum(values[:2], where=kept) / (2 * kept.sum()))
        centred = np.where(kept, values - mean, 0.0)
        scale = np.abs(centred[:2]).max()  # so that the squares stay in range in any units
        a, b, mixed = centred[0] / scale, centred[1] / scale, centred[2:] / scale
        variances = np.sum(a * a + b * b, axis=1) / 2
        parts = np.array([np.sum(b * (mixed - a), axis=2), np.sum((mixed - a) ** 2, axis=2) / 2])
        indices = parts.sum(axis=2) / variances.sum()
        errors = np.std(parts - indices[..., None] * variances, axis=2, ddof=1) * np.sqrt(REPLICATES) / variances.sum()
        std = float(scale * np.sqrt(variances.sum() / kept.sum())) if scale else 0.0
    return SobolEstimate(indices, special.stdtrit(REPLICATES - 1, ENDS[1]) * errors, mean, std)
