"""The points that decide an answer, and what an error of the model at those points does to it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reliability.distances import squared_distances
from reliability.gaussian import probability_of
from reliability.model import Array

CLOSE_ENOUGH = 0.5  # standard deviations, over which a model's error hardly changes
TREND_CUTOFF = 0.05  # points spread this thinly in a direction, beside their widest, show no trend along it


@dataclass(frozen=True)
class DecidingPoints:
    """Where one level's limit state carries its probability: a most probable point, or a sample of the limit state."""

    u: Array  # (k, n), equally likely
    index: float  # the level's generalised β
    slope: float  # its change if the response rises by one unit
    forward: bool

    def effect(self, error: float) -> float:
        """On the computed probability or level, if the response at these points were higher by `error`."""
        return probability_of(self.index + self.slope * error) - probability_of(self.index) if self.forward else error

    def mean_of(self, known: Array, values: Array) -> float:
        """The mean here of a quantity known at m other points (m, n): the nearest value, moved along their trend."""
        trend = np.linalg.lstsq(known - known.mean(axis=0), values - values.mean(), rcond=TREND_CUTOFF)[0]
        nearest = np.argmin(squared_distances(self.u, known), axis=1)
        return float(np.mean(values[nearest] + (self.u - known[nearest]) @ trend))


def representatives(levels: Sequence[DecidingPoints], most: int) -> Array:
    """Up to `most` of the points, each the most central of those for the level that is served worst so far."""
    gaps = [np.full(len(level.u), np.inf) for level in levels]  # squared distances to the nearest chosen point
    chosen: list[Array] = []
    while len(chosen) < most:
        worst = int(np.argmax([gap.mean() for gap in gaps]))
        if gaps[worst].mean() <= CLOSE_ENOUGH**2:
            break
        u = levels[worst].u
        chosen.append(u[np.argmin(np.minimum(squared_distances(u, u), gaps[worst]).sum(axis=1))])
        gaps = [np.minimum(gap, np.sum((x.u - chosen[-1]) ** 2, axis=1)) for gap, x in zip(gaps, levels, strict=True)]
    return np.array(chosen)
