"""Standard normal points that are spread more evenly than independent ones, each still exactly normal."""

import numpy as np
from scipy.special import ndtri

from reliability.model import Array, Indices

LATTICE_DIMENSIONS = 4  # beyond this a lattice gains little, and can do worse than independent points


def latin_normal(count: int, dimension: int, rng: np.random.Generator) -> Array:
    """A Latin hypercube: in each coordinate, one point in each of `count` equally likely slices."""
    slices = rng.permuted(np.broadcast_to(np.arange(count), (dimension, count)), axis=1).T
    return _normal((slices + rng.random((count, dimension))) / count)


def even_normal(count: int, dimension: int, rng: np.random.Generator) -> Array:
    """A randomly shifted lattice in few dimensions, else a Latin hypercube."""
    if dimension > LATTICE_DIMENSIONS:
        return latin_normal(count, dimension, rng)
    steps = np.array([1 / max(count, 1), (1 + np.sqrt(5)) / 2, np.sqrt(2), np.sqrt(3)])[:dimension]
    return _normal((np.arange(count)[:, None] * steps + rng.random(dimension)) % 1)


def _normal(uniform: Array) -> Array:
    return np.asarray(ndtri(np.clip(uniform, 1e-16, 1 - 1e-16)))


def systematic(chances: Array, offset: float) -> Indices:
    """Indices in order, each as often as its chance asks to within one. `offset` lies between 0 and 1."""
    cumulative = np.cumsum(chances)
    return np.searchsorted(cumulative, np.arange(offset, cumulative[-1], 1))


def resample(weights: Array, count: int, rng: np.random.Generator) -> Indices:
    """`count` indices in order, in proportion to the weights."""
    cumulative = np.cumsum(weights)
    return np.asarray(np.searchsorted(cumulative, (np.arange(count) + rng.random()) / count * cumulative[-1]))


def effective_size(weights: Array) -> float:
    """Kish's: the number of equally weighted points that these are worth."""
    scaled = np.ldexp(weights, -np.frexp(np.abs(weights).max())[1])  # into range, and without rounding
    return float(scaled.sum() ** 2 / (np.sum(scaled**2) or 1.0))
