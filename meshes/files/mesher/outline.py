"""An outline of many straight segments, seen as a few smooth curves between corners."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from meshes.cells import cross, dot, unit
from meshes.coarse import Array, Index
from meshes.corners import KINK

Mask = NDArray[np.bool_]

_STEP = np.radians(25)  # a polygon that turns by more has a corner there, and not one step of a curve
_SAG = 0.01  # the most by which a polygon may fall short of its curve, as a share of the body's width there
_NARROW = 0.1  # the share of the outline along which the body is thinner than `narrow`


@dataclass(frozen=True)
class Sketch:
    """Straight segments that meet only at their ends. True curves are given as very many."""

    points: Array  # (points, 2)
    segments: Index  # (segments, 2) points; an outer one has the body on its left
    inner: Mask  # (segments,) whether the body lies on both sides
    labels: Index  # (segments,) 0 for none; the mesh has a node wherever the label changes
    joints: Index  # other points that must be nodes
    noise: float = 0.0  # how far rounding may have moved a point from its curve
    largest: float = np.inf  # the size of cell that was asked for


@dataclass(frozen=True)
class SmoothCurve:
    """A smooth stretch of the outline."""

    start: float  # its range of the outline's coordinate u
    end: float
    first: int  # the points of the sketch at its ends
    last: int
    inner: bool
    label: int
    periodic: bool  # it closes on itself with no corner

    @property
    def length(self) -> float:
        return self.end - self.start


class Outline:
    """All the curves, laid end to end along one coordinate u, which is arc length with a gap after each curve."""

    def __init__(self, sketch: Sketch) -> None:
        self.sketch, points = sketch, sketch.points
        self.extent = float(np.hypot(*np.ptp(points[sketch.segments.ravel()], axis=0)))
        self._lines = points[sketch.segments]
        self.tree = shapely.STRtree(shapely.linestrings(self._lines))
        lengths = np.hypot(*(self._lines[:, 1] - self._lines[:, 0]).T)
        self._widths = self._widths_at_segments(lengths)

        self.curves: list[SmoothCurve] = []
        self._ends = np.zeros((len(lengths), 2))  # u at both ends of each segment
        rows, places, bends, u = [], [], [], 0.0
        for chain, closed in _chains(sketch):
            for run, periodic in self._between_corners(chain, closed):
                along = u + np.append(0, np.cumsum(lengths[run]))
                self._ends[run] = np.column_stack([along[:-1], along[1:]])
                on = np.append(sketch.segments[run, 0], sketch.segments[run[-1], 1])
                kind = bool(sketch.inner[run[0]]), int(sketch.labels[run[0]])
                self.curves.append(SmoothCurve(u, float(along[-1]), int(on[0]), int(on[-1]), *kind, periodic))
                rows.append(on)
                places.append(along)
                bends.append(_bends(points[on], along, sketch.noise))
                u = float(along[-1]) + self.extent / 100
        self.rows, self.u = np.concatenate(rows), np.concatenate(places)  # the sketch's points, and where they lie
        self._coordinates = points[self.rows].T.copy()
        self._in_order = np.argsort(self._ends[:, 0])
        self.bends = np.concatenate(bends)  # (bends, 3): u, the curvature (convex is positive), and the sag
        self._starts, self._stops = np.array([(curve.start, curve.end) for curve in self.curves]).T

    def curve_at(self, u: Array | float) -> Index:
        return np.asarray(np.searchsorted(self._starts, u, side="right") - 1)

    def corner_at(self, u: float) -> int | None:
        """The sketch's point at u, if a curve ends there."""
        curve = self.curves[self.curve_at(u)]
        return {curve.start: curve.first, curve.end: curve.last}.get(u)

    def at(self, u: Array | float) -> Array:
        return np.stack([np.interp(u, self.u, column) for column in self._coordinates], axis=-1)

    def tangents(self, u: Array | float) -> Array:
        """Over a span long enough that the rounding of the points does not show."""
        curve, span = self.curve_at(u), max(20 * self.sketch.noise, 1e-7 * self.extent)
        return unit(
            self.at(np.minimum(u + span, self._stops[curve])) - self.at(np.maximum(u - span, self._starts[curve]))
        )

    def across(self, origins: Array, directions: Array) -> tuple[Array, Array]:
        """How far rays go before they meet the outline, and at which u. Infinity and 0 for a ray that never does."""
        distance, segment, share = self._cast(origins, directions)
        first, last = self._ends[segment].T
        return distance, np.where(np.isfinite(distance), np.clip(first + share * (last - first), first, last), 0.0)

    def _cast(self, origins: Array, directions: Array) -> tuple[Array, Index, Array]:
        distance, segment = np.full(len(origins), np.inf), np.zeros(len(origins), np.int64)
        share = np.zeros(len(origins))
        # Short rays first, since a long one has the whole outline in its bounding box.
        for reach in self.extent * 4.0 ** np.arange(-4, 1):
            open_ = np.flatnonzero(np.isinf(distance))
            rays = np.stack([origins[open_], origins[open_] + reach * directions[open_]], axis=1)
            ray, line = self.tree.query(shapely.linestrings(rays)).reshape(2, -1)
            ray, span = open_[ray], self._lines[line, 1] - self._lines[line, 0]
            offset = self._lines[line, 0] - origins[ray]
            with np.errstate(divide="ignore", invalid="ignore"):
                far, along = (cross(offset, each) / cross(directions[ray], span) for each in (span, directions[ray]))
            near = max(3 * self.sketch.noise, 1e-9 * self.extent)  # not the segment that the ray starts from
            hits = np.flatnonzero((far > near) & (far <= reach) & (abs(along - 0.5) <= 0.5 + 1e-9))
            hits = hits[np.argsort(-far[hits])]  # the nearest is written last
            distance[ray[hits]], segment[ray[hits]], share[ray[hits]] = far[hits], line[hits], along[hits]
        return distance, segment, share

    def _widths_at_segments(self, lengths: Array) -> Array:
        """Of the body. Against a support it may thin to nothing, as a fillet does, and yet be no weaker there."""
        normals = left(unit(self._lines[:, 1] - self._lines[:, 0]))
        widths, hit, _ = self._cast(self._lines.mean(axis=1), normals)
        widths, order = np.minimum(widths, self.extent), np.argsort(widths)
        narrow = widths[order[np.searchsorted(np.cumsum(lengths[order]), _NARROW * lengths.sum())]]
        held = (self.sketch.labels > 0) | (self.sketch.labels[hit] > 0)
        return np.where(held, np.maximum(widths, narrow), widths)

    def width(self, u: Array) -> Array:
        """Roughly, for tolerances."""
        segment = np.searchsorted(self._ends[:, 0], u, side="right", sorter=self._in_order) - 1
        return np.asarray(self._widths[self._in_order[segment]])

    def _between_corners(self, chain: Index, closed: bool) -> list[tuple[Index, bool]]:
        """A chain of segments, cut at its corners, and whether each part is periodic."""
        if closed:  # start where there is a corner if there is one at all: as far out as the chain goes
            starts = self._lines[chain, 0]
            chain = np.roll(chain, -int(np.argmax(np.hypot(*(starts - starts.mean(axis=0)).T))))
        points = np.concatenate([self._lines[chain, 0], self._lines[chain[-1:], 1]])
        kept = _simplified(points, self.sketch.noise)
        steps = np.diff(points[kept], axis=0)
        before, at = np.roll(steps, 1, axis=0), kept[:-1]
        turn = abs(np.arctan2(cross(before, steps), dot(before, steps)))
        turn[0] *= closed
        sag = turn * np.minimum(np.hypot(*before.T), np.hypot(*steps.T)) / 8
        width = np.minimum(self._widths[chain[at]], self._widths[chain[at - 1]])
        corner = (turn > _STEP) | (sag > np.maximum(_SAG * width, 2 * self.sketch.noise))
        # One step makes no curve: it takes a neighbour that turns too.
        steps_beside = np.maximum(*(np.roll(turn * ~corner, shift) for shift in (1, -1)))
        corner |= (turn > KINK) & (steps_beside < turn / 8)
        cuts = at[corner]
        if closed and cuts.size:
            chain, cuts = np.roll(chain, -cuts[0]), cuts - cuts[0]
        return [(run, closed and not cuts.size) for run in np.split(chain, cuts[cuts > 0])]


def left(tangents: Array) -> Array:
    """The normals that point into the body."""
    return np.stack([-tangents[..., 1], tangents[..., 0]], axis=-1)


def _chains(sketch: Sketch) -> list[tuple[Index, bool]]:
    """Runs of segments that follow each other with no joint, fork or change of label, and whether each is a loop."""
    degree = np.bincount(sketch.segments.ravel(), minlength=len(sketch.points))
    degree[sketch.joints] = 0
    leaving = defaultdict(list)
    for k, start in enumerate(sketch.segments[:, 0].tolist()):
        leaving[start].append(k)
    kinds = (2 * sketch.labels + sketch.inner).tolist()
    following = {
        k: leaving[end][0]
        for k, end in enumerate(sketch.segments[:, 1].tolist())
        if degree[end] == 2 and len(leaving[end]) == 1 and kinds[leaving[end][0]] == kinds[k]
    }
    followers, seen, chains = set(following.values()), set(), []
    for first in sorted(range(len(kinds)), key=followers.__contains__):
        if first not in seen:
            chain = [first]
            while following.get(chain[-1], first) != first:
                chain.append(following[chain[-1]])
            seen.update(chain)
            chains.append((np.array(chain), first in followers))
    return chains


def _simplified(points: Array, noise: float) -> Index:
    """The rows that are left of a polyline when wiggles no larger than the noise go (Douglas and Peucker)."""
    if not noise:
        return np.arange(len(points))
    numbered = shapely.linestrings(np.column_stack([points, np.arange(len(points))]))  # z rides along
    kept = shapely.get_coordinates(shapely.simplify(numbered, noise, preserve_topology=False), include_z=True)[:, 2]
    return np.unique(np.append(kept, [0, len(points) - 1]).astype(np.int64))


def _bends(points: Array, u: Array, noise: float) -> Array:
    kept = _simplified(points, noise)
    steps = np.diff(points[kept], axis=0)
    turn = np.arctan2(cross(steps[:-1], steps[1:]), dot(steps[:-1], steps[1:]))
    lengths = np.hypot(*steps.T)
    shorter = np.minimum(lengths[:-1], lengths[1:])
    # Where an arc runs into a long straight edge, the turn belongs to the arc.
    spread = np.minimum((lengths[:-1] + lengths[1:]) / 2, 3 * shorter)
    return np.column_stack([u[kept[1:-1]], turn / spread, abs(turn) * shorter / 8])
