"""Edge bias: how the outline moves for each unit of dW.

Free edges move outward by one half. Supports stay in their line, inside the body too, and a corner goes to where its
two edges then meet. All of it is linear in dW, and exact for polygons and circles.
"""

import numpy as np
from numpy.typing import NDArray

from meshes.boundary import OuterBoundary, side_points
from meshes.cells import MIDDLES, cross, dot, unit
from meshes.coarse import Array, CoarseMesh, Index
from meshes.files.motion import MeshMotion

_CORNER = np.radians(30)  # a smaller turn is one step of a curve
_STRAIGHT = 1e-3  # radians; a smaller one is the rounding of coordinates
_GRAZING = np.radians(15)  # a line that meets the outline at less would have to grow too fast to follow it
_STIFFENINGS = 6


class Bias:
    """Which vertices are corners is settled once, so that the motion is smooth in the points that it is given."""

    def __init__(self, coarse: CoarseMesh, boundary: OuterBoundary, points: Array) -> None:
        self.boundary = boundary
        support = boundary.supports(coarse)
        held = support >= 0
        turn = abs(boundary.turns(points))
        corner = (turn > _CORNER) | (support != support[boundary.preceding])
        self.offsets = np.where(held, 0.0, 0.5)  # of each side, along its normal
        for k in np.flatnonzero((held != held[boundary.preceding]) & (abs(np.cos(turn)) > np.cos(_CORNER))).tolist():
            # A held edge that runs on from a free one could stay only by leaving a step, so it goes along.
            run = [k, *boundary.walk(k, True, corner)[:-1]] if held[k] else boundary.walk(k, False, corner)
            self.offsets[run] = np.copysign(0.5, np.cos(turn[k]))
        self.facing = np.where(turn > np.pi / 2, -1.0, 1.0)
        self.in_step = self.offsets[boundary.preceding] * self.facing == self.offsets
        self._lines = _InnerLines(coarse, boundary, points)
        # Where an inner support ends on a smooth stretch of the outline, it grows or shrinks along itself.
        self._on_line = self._lines.ends.any(axis=1) & (turn <= _CORNER)
        across = cross(self._lines.directions(points, self._on_line), boundary.tangents(points)[1][self._on_line])
        self._on_line[self._on_line] = abs(across) > np.sin(_GRAZING)
        self._sliding = ~self._anchored(points, turn, corner) & ~self._lines.ends.any(axis=1)
        self._motion = self._best_motion(coarse.cells, points)

    def _anchored(self, points: Array, turn: Array, corner: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The vertices that hold the shape. The others may slide along the outline, to make way for its corners."""
        boundary, (arriving, leaving) = self.boundary, self.boundary.tangents(points)
        chords = boundary.chords(points)
        lengths, curved = np.hypot(*chords.T), abs(cross(leaving, unit(chords))) > _STRAIGHT
        anchored = corner | (turn > _STRAIGHT) | curved | curved[boundary.preceding]
        mitres, width = self._mitres(arriving, leaving), boundary.mean_width(points)
        for k in np.flatnonzero(corner).tolist():
            for forward, tangent in ((True, leaving[k]), (False, arriving[k])):
                path = np.array(boundary.walk(k, forward, corner))
                distance = np.cumsum(lengths[boundary.preceding[path] if forward else path])
                # Twice as far as the corner goes when the bias takes the whole width.
                anchored[path[:-1][distance[:-1] < 2 * width * abs(mitres[k] @ tangent)]] = False
        return np.asarray(anchored)

    def _best_motion(self, cells: Index, points: Array) -> MeshMotion:
        """The one under which the bias strains its worst cell least (Lawson's reweighting).

        An even one crowds the strain into re-entrant corners, where small cells would fold long before the body does.
        """
        rails = np.concatenate(
            [self._sliding[:, None] * unit(np.add(*self.boundary.tangents(points))), self._lines.rails(points)]
        )
        prescribed = np.append(self.boundary.start, self._lines.vertices), self.boundary.middle
        stiffness = np.ones(len(cells))
        best = MeshMotion(cells, points, *prescribed, stiffness, rails)
        strain = best.strain(self._velocity(points, best))
        for _ in range(_STIFFENINGS if strain.any() else 0):
            stiffness = stiffness * np.maximum(strain / (worst := strain.max()), 0.2)
            motion = MeshMotion(cells, points, *prescribed, stiffness, rails)
            strain = motion.strain(self._velocity(points, motion))
            if strain.max() > 0.98 * worst:
                break
            best = motion
        return best

    def _mitres(self, arriving: Array, leaving: Array) -> Array:
        """The motion v of each vertex that has v·n equal to the offset on both of its sides."""
        before, after = self.offsets[self.boundary.preceding, None], self.offsets[:, None]
        # Sides that move as one may be parallel, and then only this form of the solution stays finite.
        aligned = self.facing[:, None] * arriving
        along_bisector = after * _normals(aligned + leaving) / (1 + dot(aligned, leaving))[:, None]
        sine = np.where(self.in_step, 1, cross(arriving, leaving))[:, None]
        general = (after * arriving - before * leaving) / np.copysign(np.maximum(abs(sine), 1e-9), sine)
        return np.where(self.in_step[:, None], along_bisector, general)

    def velocity(self, points: Array) -> Array:
        """(points, 2): ∂points/∂dW."""
        return self._velocity(points, self._motion)

    def _velocity(self, points: Array, motion: MeshMotion) -> Array:
        arriving, leaving = self.boundary.tangents(points)
        mitres, tangents = self._mitres(arriving, leaving), unit(arriving + leaving)
        line, normal = self._lines.directions(points, self._on_line), _normals(tangents[self._on_line])
        mitres[self._on_line] = line * (dot(mitres[self._on_line], normal) / dot(line, normal))[:, None]
        rails = np.concatenate([tangents, self._lines.rails(points)])
        vertices = np.pad(mitres, [(0, len(self._lines.vertices)), (0, 0)])
        vertices += motion.slides(vertices)[:, None] * rails
        along = unit(self.boundary.chords(points))
        carried = dot(vertices[: len(along)] + vertices[self.boundary.following], along) / 2
        return motion.spread(vertices, self.offsets[:, None] * _normals(along) + carried[:, None] * along)


class _InnerLines:
    """The supports that run through the body. Of a region that is held as a whole, only its border counts."""

    def __init__(self, coarse: CoarseMesh, boundary: OuterBoundary, points: Array) -> None:
        middles, lines = coarse.cells[:, MIDDLES], []
        for name in coarse.boundaries:
            sides = side_points(coarse, name)
            in_region = middles[np.isin(middles, sides[:, 1]).all(axis=1)]
            within = np.bincount(in_region.ravel(), minlength=len(points))[sides[:, 1]] == 2
            lines.append(sides[~within & ~np.isin(sides[:, 1], boundary.middle)])
        sides = np.concatenate([*lines, *(its[:, ::-1] for its in lines)])  # each from both of its ends
        self._side_from = np.zeros((len(points), 3), np.int64)
        self._side_from[sides[:, 0]] = sides
        self.ends = self._side_from[boundary.start]  # a side that leaves each vertex of the outline, or zeros
        self.vertices = np.setdiff1d(sides[:, 0], boundary.start)

        # A vertex may slide where two straight sides of one support run on from each other.
        bend, count = np.zeros_like(points), np.bincount(sides[:, 0], minlength=len(points))
        for column in (1, 2):
            np.add.at(bend, sides[:, 0], unit(points[sides[:, column]] - points[sides[:, 0]]))
        owners = sum(np.isin(self.vertices, its).astype(int) for its in lines)
        self._straight = (np.hypot(*bend[self.vertices].T) < _STRAIGHT) & (count[self.vertices] == 2) & (owners == 1)

    def directions(self, points: Array, at: NDArray[np.bool_]) -> Array:
        """The tangents of the lines that end at some of the outline's vertices."""
        return _tangents(points, self.ends[at])

    def rails(self, points: Array) -> Array:
        """(vertices, 2): the direction in which each inner vertex may slide, or zero."""
        return np.where(self._straight[:, None], _tangents(points, self._side_from[self.vertices]), 0.0)


def _tangents(points: Array, sides: Index) -> Array:
    """At the first point of each of (sides, 3)."""
    return unit(4 * points[sides[:, 1]] - 3 * points[sides[:, 0]] - points[sides[:, 2]])


def _normals(tangents: Array) -> Array:
    """Outward, which is to the right."""
    return np.column_stack([tangents[:, 1], -tangents[:, 0]])
