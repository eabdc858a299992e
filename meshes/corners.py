"""The corners of a body at which the elastic stress is infinite (M. L. Williams's wedges)."""

import numpy as np
from numpy.typing import NDArray

from meshes.boundary import SLIVER, WEDGE, OuterBoundary, side_points
from meshes.coarse import Array, CoarseMesh, Index
from meshes.shape import Drawing, cartesian

KINK = np.radians(3)  # a re-entrant turn whose stress grows by 2% for every halving of the cells
_STRONG_KINK = np.radians(20)  # at a gentler one the singular part of the error is small beside the smooth part
_CLAMPED_WEDGE = np.radians(50)  # a wider corner between a clamped edge and a free one is singular
_LOADED_WEDGE = np.radians(135)  # in a wider one, the step in a pin's traction makes the stress grow like a logarithm


def is_sharp(coarse: CoarseMesh, boundary: OuterBoundary, points: Array) -> bool:
    """True if the stress is singular somewhere."""
    if not all(np.isin(side_points(coarse, name)[:, 1], boundary.middle).all() for name in coarse.boundaries):
        return True  # a support inside the body ends there, or meets the outline at a right angle or more
    return bool(_singular(coarse, boundary, points, KINK).any())


def strong_corners(drawing: Drawing) -> Index:
    """The points toward which a mesh has to be graded."""
    if not drawing.sharp:
        return np.empty(0, np.int64)
    boundary = OuterBoundary(drawing.coarse.cells)
    return np.asarray(boundary.start[_singular(drawing.coarse, boundary, cartesian(drawing.points), _STRONG_KINK)])


def _singular(coarse: CoarseMesh, boundary: OuterBoundary, points: Array, kink: float) -> NDArray[np.bool_]:
    """For each vertex of the outline. A driven edge counts as clamped, which is the worst that it can be."""
    support = boundary.supports(coarse)
    after = np.array([*(name.partition(":")[0] for name in coarse.boundaries), "free"])[support]
    after = np.where(after == "driven", "fixed", after)
    before, changes = after[boundary.preceding], support != support[boundary.preceding]
    angle = np.pi - boundary.turns(points)

    def either(kind: str) -> NDArray[np.bool_]:
        return np.asarray((before == kind) | (after == kind))

    # A sliding edge is a mirror, so its corner is half of one between two edges of the other kind.
    widest = np.select(
        [either("sliding"), either("fixed") & changes, either("pinned") & changes],
        [(np.pi + kink) / 2, _CLAMPED_WEDGE, _LOADED_WEDGE],
        np.pi + kink,
    )
    along_mirror = (before == "sliding") & (after == "sliding") & (abs(angle - np.pi) < kink)
    sliver = changes & (angle < WEDGE)  # it carries next to nothing, so the kinks of its chords do not count
    for _ in range(2 * SLIVER):
        sliver = sliver | sliver[boundary.following] | sliver[boundary.preceding]
    return np.asarray((angle > widest) & ~along_mirror & ~sliver)
