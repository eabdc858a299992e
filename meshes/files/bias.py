"""Edge bias: how the outline moves for each unit of dW.

Free edges move outward by one half. Held edges stay in their line, and a corner goes to where its two edges then meet.
All of it is linear in dW, and exact for polygons and circles.
"""

import numpy as np
from numpy.typing import NDArray

from meshes.cells import cross, dot, unit
from meshes.coarse import Array
from meshes.files.rim import SLIVER, WEDGE, Rim

_CORNER = np.radians(30)  # a smaller turn is one step of a curve
_STRAIGHT = 1e-3  # radians; a smaller one is the rounding of coordinates
_KINK = np.radians(3)  # a re-entrant turn whose stress grows by 2% for every halving of the cells
_CLAMPED_WEDGE = np.radians(50)  # a wider corner between a held edge and a free one is singular (Williams)


def is_sharp(rim: Rim, points: Array, held: NDArray[np.bool_]) -> bool:
    """Whether the outline has a corner at which the stress is singular."""
    turn, mixed = rim.turns(points), held != held[rim.preceding]
    singular = np.where(mixed, np.pi - turn > _CLAMPED_WEDGE, turn < -_KINK)
    sliver = mixed & (np.pi - turn < WEDGE)  # it carries next to nothing, so the kinks of its chords do not count
    for _ in range(2 * SLIVER):
        sliver = sliver | sliver[rim.following] | sliver[rim.preceding]
    return bool(np.any(singular & ~sliver))


class Bias:
    """Which vertices are corners is settled once, so that the motion is smooth in the points that it is given."""

    def __init__(self, rim: Rim, points: Array, held: NDArray[np.bool_]) -> None:
        self.rim = rim
        turn = abs(rim.turns(points))
        corner = (turn > _CORNER) | (held != held[rim.preceding])
        self.offsets = np.where(held, 0.0, 0.5)  # of each side, along its normal
        for k in np.flatnonzero((held != held[rim.preceding]) & (abs(np.cos(turn)) > np.cos(_CORNER))).tolist():
            # A held edge that runs on from a free one could stay only by leaving a step, so it goes along.
            run = [k, *rim.walk(k, True, corner)[:-1]] if held[k] else rim.walk(k, False, corner)
            self.offsets[run] = np.copysign(0.5, np.cos(turn[k]))
        self.facing = np.where(turn > np.pi / 2, -1.0, 1.0)
        self.in_step = self.offsets[rim.preceding] * self.facing == self.offsets
        self._plan_sliding(points, turn, corner)

    def _plan_sliding(self, points: Array, turn: Array, corner: NDArray[np.bool_]) -> None:
        """A corner also moves along its edges. The vertices behind it make way, or it would soon run over them."""
        rim, (arriving, leaving) = self.rim, self.rim.tangents(points)
        chords = rim.chords(points)
        lengths, curved = np.hypot(*chords.T), abs(cross(leaving, unit(chords))) > _STRAIGHT
        pinned = corner | (turn > _STRAIGHT) | curved | curved[rim.preceding]
        mitres, width = self._mitres(arriving, leaving), rim.mean_width(points)
        for k in np.flatnonzero(corner).tolist():
            for forward, tangent in ((True, leaving[k]), (False, arriving[k])):
                path = np.array(rim.walk(k, forward, corner))
                distance = np.cumsum(lengths[rim.preceding[path] if forward else path])
                # Twice as far as the corner goes when the bias takes the whole width.
                pinned[path[:-1][distance[:-1] < 2 * width * abs(mitres[k] @ tangent)]] = False

        # Each vertex that slides lies a share of the way from the pinned one behind it to the one ahead.
        self.sliding = np.zeros(len(pinned), bool)
        self.behind, self.ahead, self.share = (
            np.zeros(len(pinned), int),
            np.zeros(len(pinned), int),
            np.zeros(len(pinned)),
        )
        for k in np.flatnonzero(pinned & ~pinned[rim.following]).tolist():
            *between, last = rim.walk(k, True, pinned)
            distance = np.cumsum(lengths[[k, *between]])
            self.sliding[between], self.behind[between], self.ahead[between] = True, k, last
            self.share[between] = distance[:-1] / distance[-1]

    def _mitres(self, arriving: Array, leaving: Array) -> Array:
        """The motion v of each vertex that has v·n equal to the offset on both of its sides."""
        before, after = self.offsets[self.rim.preceding, None], self.offsets[:, None]
        # Sides that move as one may be parallel, and then only this form of the solution stays finite.
        aligned = self.facing[:, None] * arriving
        along_bisector = after * _normals(aligned + leaving) / (1 + dot(aligned, leaving))[:, None]
        sine = np.where(self.in_step, 1, cross(arriving, leaving))[:, None]
        general = (after * arriving - before * leaving) / np.copysign(np.maximum(abs(sine), 1e-9), sine)
        return np.where(self.in_step[:, None], along_bisector, general)

    def velocity(self, points: Array) -> tuple[Array, Array]:
        """Of the rim's vertices, and of the middles of its sides."""
        arriving, leaving = self.rim.tangents(points)
        vertices = self._mitres(arriving, leaving)
        slide = (1 - self.share) * dot(vertices, leaving)[self.behind] + self.share * dot(vertices, arriving)[
            self.ahead
        ]
        vertices += (self.sliding * slide)[:, None] * unit(arriving + leaving)
        along = unit(self.rim.chords(points))
        carried = dot(vertices + vertices[self.rim.following], along) / 2
        return vertices, self.offsets[:, None] * _normals(along) + carried[:, None] * along


def _normals(tangents: Array) -> Array:
    """Outward, which is to the right."""
    return np.column_stack([tangents[:, 1], -tangents[:, 0]])
