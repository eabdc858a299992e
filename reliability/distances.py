"""Distances between sets of points in u, and the choice of points that lie far apart."""

import numpy as np

from reliability.model import Array

COINCIDENT = 1e-3  # two points this close tell the same


def squared_distances(u: Array, others: Array) -> Array:
    """(m, n), (k, n) -> (m, k). SciPy's `cdist` would add its import to the start of every run."""
    return np.asarray(np.sum(u**2, axis=1)[:, None] + np.sum(others**2, axis=1) - 2 * u @ others.T)


def farthest(candidates: Array, taken: Array, count: int, least: float = COINCIDENT) -> Array:
    """Up to `count` candidates, each the farthest from all before it and from those `taken`, and by at `least` this."""
    distances = squared_distances(candidates, taken).min(axis=1)
    chosen: list[int] = []
    while len(chosen) < count and len(candidates) and distances.max() >= least**2:
        chosen.append(int(np.argmax(distances)))
        distances = np.minimum(distances, squared_distances(candidates, candidates[chosen[-1:]])[:, 0])
    return candidates[chosen]
