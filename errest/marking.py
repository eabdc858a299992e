"""Which cells to refine and which to coarsen: section 2.2.6 of SAND2006-6286."""

import numpy as np

from meshes.coarse import Array
from meshes.forest import Mask

TIE = 1e-6  # cells this close go together, which keeps the mesh of a symmetric body symmetric


def by_maximum(indicators: Array, refine: float, coarsen: float) -> tuple[Mask, Mask]:
    """By each cell's indicator as a share of the largest."""
    largest = indicators.max()
    return indicators >= refine * largest, indicators < coarsen * largest


def by_fraction(indicators: Array, refine: float, coarsen: float) -> tuple[Mask, Mask]:
    """Refine the worst cells that hold 1 − `refine` of the total; coarsen the best that hold `coarsen` of it."""
    ranked = np.sort(indicators)[::-1]
    total, head = ranked.sum(), np.cumsum(ranked)
    # The worst is marked even if it alone passes the fraction.
    last = max(int(np.count_nonzero(head < (1 - refine) * total)), 1) - 1
    kept = np.count_nonzero(total - head + ranked >= coarsen * total)
    return indicators >= ranked[last] * (1 - TIE), indicators < ranked[kept - 1] * (1 - TIE)


STRATEGIES = {"fraction": by_fraction, "maximum": by_maximum}
