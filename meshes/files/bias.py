"""Edge bias: how the outline moves for each unit of dW.

Free edges move outward by one half. Held edges stay in their line, and a corner goes to where its two edges then meet.
All of it is linear in dW, and exact for polygons and circles.
"""

import numpy as np
from numpy.typing import NDArray

from meshes.cells import cross, dot, unit
from meshes.coarse import Array, Index
from meshes.files.motion import Membrane
from meshes.files.rim import SLIVER, WEDGE, Rim

_CORNER = np.radians(30)  # a smaller turn is one step of a curve
_STRAIGHT = 1e-3  # radians; a smaller one is the rounding of coordinates
_STIFFENINGS = 6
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

    def __init__(self, cells: Index, rim: Rim, points: Array, held: NDArray[np.bool_]) -> None:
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
        self._sliding = ~self._pinned(points, turn, corner)
        self._membrane = self._best_membrane(cells, points)

    def _pinned(self, points: Array, turn: Array, corner: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The vertices that hold the shape. The others may slide along the outline, to make way for its corners."""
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
        return np.asarray(pinned)

    def _best_membrane(self, cells: Index, points: Array) -> Membrane:
        """The one under which the bias strains its worst cell least (Lawson's reweighting).

        An even one crowds the strain into re-entrant corners, where small cells would fold long before the body does.
        """
        rails = self._sliding[:, None] * unit(np.add(*self.rim.tangents(points)))
        stiffness = np.ones(len(cells))
        best = Membrane(cells, points, self.rim, stiffness, rails)
        strain = best.strain(self._velocity(points, best))
        for _ in range(_STIFFENINGS if strain.any() else 0):
            stiffness = stiffness * np.maximum(strain / (worst := strain.max()), 0.2)
            membrane = Membrane(cells, points, self.rim, stiffness, rails)
            strain = membrane.strain(self._velocity(points, membrane))
            if strain.max() > 0.98 * worst:
                break
            best = membrane
        return best

    def _mitres(self, arriving: Array, leaving: Array) -> Array:
        """The motion v of each vertex that has v·n equal to the offset on both of its sides."""
        before, after = self.offsets[self.rim.preceding, None], self.offsets[:, None]
        # Sides that move as one may be parallel, and then only this form of the solution stays finite.
        aligned = self.facing[:, None] * arriving
        along_bisector = after * _normals(aligned + leaving) / (1 + dot(aligned, leaving))[:, None]
        sine = np.where(self.in_step, 1, cross(arriving, leaving))[:, None]
        general = (after * arriving - before * leaving) / np.copysign(np.maximum(abs(sine), 1e-9), sine)
        return np.where(self.in_step[:, None], along_bisector, general)

    def velocity(self, points: Array) -> Array:
        return self._velocity(points, self._membrane)

    def _velocity(self, points: Array, membrane: Membrane) -> Array:
        arriving, leaving = self.rim.tangents(points)
        vertices = self._mitres(arriving, leaving)
        vertices += membrane.slides(vertices)[:, None] * unit(arriving + leaving)
        along = unit(self.rim.chords(points))
        carried = dot(vertices + vertices[self.rim.following], along) / 2
        return membrane.spread(vertices, self.offsets[:, None] * _normals(along) + carried[:, None] * along)


def _normals(tangents: Array) -> Array:
    """Outward, which is to the right."""
    return np.column_stack([tangents[:, 1], -tangents[:, 0]])
