"""The outline of a mesh: its outer sides in order, with the body on their left."""

from itertools import chain

import numpy as np
from numpy.typing import NDArray

from meshes.cells import AROUND, MIDDLES, cross, dot, unit
from meshes.coarse import SIDES, Array, CoarseMesh, Index

WEDGE = np.radians(30)  # a thinner corner is the tip of a sliver, such as a fillet leaves against a wall
SLIVER = 3  # how many of a file's edges from its tip a sliver reaches
_TOUCH = 1e-4  # as a share of the shorter side's length: the rounding of coordinates in a file


def side_points(coarse: CoarseMesh, name: str) -> Index:
    """(sides, 3): an end, the middle and the other end of each side of a named boundary."""
    sides = coarse.boundaries[name]
    return np.asarray(coarse.cells[sides[:, :1], SIDES[sides[:, 1]]])


class OuterBoundary:
    """Vertex k is where side k starts, and where side `preceding[k]` ends."""

    def __init__(self, cells: Index) -> None:
        corners, middles = cells[:, AROUND], cells[:, MIDDLES]
        outer = np.bincount(middles.ravel())[middles] == 1
        self.start, self.middle, self.end = corners[outer], middles[outer], np.roll(corners, -1, axis=1)[outer]
        side_from = np.full(cells.max() + 1, -1)
        side_from[self.start] = np.arange(len(self.start))
        self.following = side_from[self.end]
        self.preceding = np.argsort(self.following)
        self._pinched = self.start[side_from[self.start] != np.arange(len(self.start))]

    def supports(self, coarse: CoarseMesh) -> Index:
        """For each side, the number of the named boundary that it is in, or -1."""
        number = np.full(len(self.middle), -1)
        for k, name in enumerate(coarse.boundaries):
            number[np.isin(self.middle, side_points(coarse, name)[:, 1])] = k
        return number

    def winding(self, points: Array, about: Array) -> float:
        """How often the outline goes round a point: once if it is in the body, and twice where two pieces overlap."""
        start, middle, end = (points[each] - about for each in (self.start, self.middle, self.end))
        halves = ((start, middle), (middle, end))
        return sum(float(np.arctan2(cross(a, b), dot(a, b)).sum()) for a, b in halves) / (2 * np.pi)

    def tangents(self, points: Array) -> tuple[Array, Array]:
        """The directions in which the outline arrives at each vertex, and leaves it."""
        start, middle, end = points[self.start], points[self.middle], points[self.end]
        return unit(3 * end - 4 * middle + start)[self.preceding], unit(4 * middle - 3 * start - end)

    def turns(self, points: Array) -> Array:
        """The angle through which the outline turns at each vertex; negative at a re-entrant corner."""
        arriving, leaving = self.tangents(points)
        turn: Array = np.arctan2(cross(arriving, leaving), dot(arriving, leaving))
        return np.where(turn < 0.01 - np.pi, turn + 2 * np.pi, turn)  # a cusp, rounded the wrong way: slits are refused

    def chords(self, points: Array) -> Array:
        chords: Array = points[self.end] - points[self.start]
        return chords

    def mean_width(self, points: Array) -> float:
        """Twice the area over the perimeter, which for a slender body is its width."""
        chords = self.chords(points)
        return float(cross(points[self.start] - points[0], chords).sum() / np.hypot(*chords.T).sum())

    def walk(self, vertex: int, forward: bool, stops: NDArray[np.bool_]) -> list[int]:
        """The vertices that follow one, up to and including the first stop, or all the way round."""
        step = self.following if forward else self.preceding
        path = [int(step[vertex])]
        while not stops[path[-1]] and path[-1] != vertex:
            path.append(int(step[path[-1]]))
        return path

    def contact(self, points: Array) -> Array | None:
        """A point at which the outline crosses or touches itself, if there is one."""
        if self._pinched.size:
            return np.asarray(points[self._pinched[0]])
        ends = np.concatenate([np.stack([self.start, self.middle], 1), np.stack([self.middle, self.end], 1)])
        return crossing(points, ends)


def crossing(points: Array, ends: Index) -> Array | None:
    """A point near which two of these (pieces, 2) straight pieces meet without having an end in common."""
    from scipy.spatial import KDTree  # slow to import, and a built-in shape needs none

    start, span = points[ends[:, 0]], points[ends[:, 1]] - points[ends[:, 0]]
    centre = start + span / 2
    if not (lengths := dot(span, span)).all():
        return np.asarray(centre[np.argmin(lengths)])
    near = KDTree(centre).query_ball_point(centre, 1.01 * np.hypot(*span.T), return_sorted=False)
    i, j = np.repeat(np.arange(len(near)), [len(row) for row in near]), np.fromiter(chain(*near), int)
    apart = (ends[i, :, None] != ends[j, None, :]).all(axis=(1, 2))
    i, j = i[apart], j[apart]
    # The ends of piece j in the frame of piece i, which runs from (0, 0) to (1, 0).
    offsets, frame = points[ends[j]] - start[i, None], (span[i] / lengths[i, None])[:, None]
    x, y = dot(frame, offsets).T, cross(frame, offsets).T
    margin = _TOUCH * np.minimum(np.hypot(x[1] - x[0], y[1] - y[0]), 1)
    touches = ((abs(y) < margin) & (abs(x - 0.5) < 0.5 + margin)).any(axis=0)
    straddles = (y.min(axis=0) <= -margin) & (y.max(axis=0) >= margin)
    at = (x[0] * y[1] - x[1] * y[0]) / np.where(straddles, y[1] - y[0], 1)
    met = touches | (straddles & (abs(at - 0.5) <= 0.5))
    return centre[i[np.argmax(met)]] if met.any() else None
