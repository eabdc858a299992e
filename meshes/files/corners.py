"""Whether a body has a corner at which the elastic stress is infinite (M. L. Williams's wedges)."""

import numpy as np
from numpy.typing import NDArray

from meshes.coarse import Array, CoarseMesh
from meshes.files.boundary import SLIVER, WEDGE, OuterBoundary, side_points

KINK = np.radians(3)  # a re-entrant turn whose stress grows by 2% for every halving of the cells
_CLAMPED_WEDGE = np.radians(50)  # a wider corner between a clamped edge and a free one is singular
_LOADED_WEDGE = np.radians(135)  # in a wider one, the step in a pin's traction makes the stress grow like a logarithm


def is_sharp(coarse: CoarseMesh, boundary: OuterBoundary, points: Array) -> bool:
    """True if the stress is singular somewhere. A driven edge counts as clamped, which is the worst that it can be."""
    support = boundary.supports(coarse)
    if not all(np.isin(side_points(coarse, name)[:, 1], boundary.middle).all() for name in coarse.boundaries):
        return True  # a support inside the body ends there, or meets the outline at a right angle or more
    after = np.array([*(name.partition(":")[0] for name in coarse.boundaries), "free"])[support]
    after = np.where(after == "driven", "fixed", after)
    before, changes = after[boundary.preceding], support != support[boundary.preceding]
    angle = np.pi - boundary.turns(points)

    def either(kind: str) -> NDArray[np.bool_]:
        return np.asarray((before == kind) | (after == kind))

    # A sliding edge is a mirror, so its corner is half of one between two edges of the other kind.
    widest = np.select(
        [either("sliding"), either("fixed") & changes, either("pinned") & changes],
        [(np.pi + KINK) / 2, _CLAMPED_WEDGE, _LOADED_WEDGE],
        np.pi + KINK,
    )
    along_mirror = (before == "sliding") & (after == "sliding") & (abs(angle - np.pi) < KINK)
    sliver = changes & (angle < WEDGE)  # it carries next to nothing, so the kinks of its chords do not count
    for _ in range(2 * SLIVER):
        sliver = sliver | sliver[boundary.following] | sliver[boundary.preceding]
    return bool(np.any((angle > widest) & ~along_mirror & ~sliver))
