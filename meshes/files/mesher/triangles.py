"""Triangles of a given size within straight segments, and their pairing into quadrilaterals."""

from collections import deque
from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import Delaunay, KDTree

from meshes.cells import cross, unit
from meshes.coarse import Array, Index
from meshes.files.mesher.sizes import SizeField
from meshes.files.raw import check_count

Edge = tuple[int, int]

_LARGEST_RADIUS = 0.8  # of a triangle's circle, in sizes; half a square has 0.71
_APART, _OFF_SEGMENTS = 0.65, 0.35  # how close a new point may come to others and to the segments, in sizes
_ROUNDS = 30
_LEAST_SINE = 0.55  # of the corners of a pair of triangles


class TooCoarse(Exception):
    """Edges that are too long to stand for their curves: their (edges, 2, 2) ends."""


def triangulate(points: Array, outer: Sequence[Edge], inner: Sequence[Edge], sizes: SizeField) -> tuple[Array, Index]:
    """The points with new ones after them, and triangles that fill what is on the left of the outer segments.

    New points are the centres of the circles of triangles that are too large (Chew's Delaunay refinement).
    """
    segments, given = np.array([*outer, *inner]), len(points)
    lines = shapely.STRtree(shapely.linestrings(points[segments]))
    first, second = lines.query(lines.geometries, "intersects")
    shared = (segments[first, :, None] == segments[second, None, :]).sum(axis=(1, 2))
    if (crossed := first[(first != second) & (shared != 1)]).size:
        raise TooCoarse(points[segments[crossed]])
    used = np.unique(segments)
    for _ in range(_ROUNDS):
        triangles = _Triangulation(points, np.append(used, np.arange(given, len(points)))).within(outer, inner)
        new = _new_points(points, triangles, lines, sizes)
        if not len(new):
            break
        points = np.concatenate([points, new])
        check_count(4 * len(points))
    return points, triangles


def paired(points: Array, triangles: Index, kept: Sequence[Edge]) -> list[list[int]]:
    """Triangles and quadrilaterals: neighbours are joined, best first, but never across a `kept` edge."""
    beside = {(a, b): (k, c) for k, row in enumerate(triangles.tolist()) for a, b, c in _rotations(row)}
    barred = {*kept, *(edge[::-1] for edge in kept)}
    edges = [(a, b) for a, b in beside if a < b and (b, a) in beside and (a, b) not in barred]
    quads = np.array([(a, beside[b, a][1], b, beside[a, b][1]) for a, b in edges], np.int64).reshape(-1, 4)
    sides = unit(np.roll(points[quads], -1, axis=1) - points[quads])
    sines = cross(sides, np.roll(sides, -1, axis=1)).min(axis=1)
    polygons, taken = [], set[int]()
    for k in np.argsort(-sines.round(9), kind="stable")[: (sines > _LEAST_SINE).sum()]:
        if taken.isdisjoint(halves := (beside[edges[k]][0], beside[edges[k][::-1]][0])):
            taken.update(halves)
            polygons.append(quads[k].tolist())
    return polygons + [row for k, row in enumerate(triangles.tolist()) if k not in taken]


def _rotations(row: Sequence[int]) -> list[tuple[int, int, int]]:
    a, b, c = row
    return [(a, b, c), (b, c, a), (c, a, b)]


def _circles(corners: Array) -> tuple[Array, Array]:
    """The centres and radii of the circles through (triangles, 3, 2) points."""
    b, c = ((corners[:, k] - corners[:, 0]) @ [1, 1j] for k in (1, 2))
    offset = (abs(b) ** 2 * c - abs(c) ** 2 * b) / (b.conj() * c - b * c.conj())
    return corners[:, 0] + np.column_stack([offset.real, offset.imag]), abs(offset)


def _new_points(points: Array, triangles: Index, lines: shapely.STRtree, sizes: SizeField) -> Array:
    centres, radii = _circles(points[triangles])
    excess = radii / np.array([sizes.at(middle) for middle in points[triangles].mean(axis=1)])
    centres = centres[np.argsort(-excess.round(9), kind="stable")[: (excess > _LARGEST_RADIUS).sum()]]
    inside = shapely.STRtree(shapely.polygons(points[triangles])).query(shapely.points(centres), "intersects")[0]
    centres = centres[np.unique(inside)]
    wanted = np.array([sizes.at(centre) for centre in centres])
    is_open = KDTree(points[np.unique(triangles)]).query(centres)[0] > _APART * wanted
    is_open[lines.query(shapely.points(centres), "dwithin", _OFF_SEGMENTS * wanted)[0]] = False
    for k, close in enumerate(KDTree(centres).query_ball_point(centres, _LARGEST_RADIUS * wanted)):
        if is_open[k]:
            is_open[[other for other in close if other != k]] = False
    return np.asarray(centres[is_open])


class _Triangulation:
    """A Delaunay triangulation in which edges can be flipped, to make it hold given segments (Sloan's method)."""

    def __init__(self, points: Array, used: Index) -> None:
        # Four far points keep the segments off the hull, where points in a line would make flat triangles.
        centre, extent = points[used].mean(axis=0), np.ptp(points[used], axis=0).max()
        self._original = points
        self._points = np.concatenate([(points - centre) / extent, [(-3, -3), (3, -3), (3, 3), (-3, 3)]])
        used = np.append(used, len(points) + np.arange(4))
        triangles = used[Delaunay(self._points[used]).simplices]  # anticlockwise
        self._apex = {(a, b): c for row in triangles.tolist() for a, b, c in _rotations(row)}

    def within(self, outer: Sequence[Edge], inner: Sequence[Edge]) -> Index:
        """The triangles on the left of the outer segments."""
        kept = {edge for a, b in (*outer, *inner) for edge in ((a, b), (b, a))}
        self._make_delaunay([new for edge in (*outer, *inner) for new in self._recover(*edge)], kept)
        walls, found, reached = set(outer), [], set[Edge]()
        for source in outer:
            front = [source]
            while front:
                a, b = front.pop()
                if (a, b) in reached:
                    continue
                if (b, a) in walls or (c := self._apex[a, b]) >= len(self._original):  # a chord has cut off a hole
                    raise TooCoarse(self._original[np.array([source])])
                found.append((a, b, c))
                reached.update(sides := ((a, b), (b, c), (c, a)))
                front += [side[::-1] for side in sides if side not in walls]
        return np.array(found)

    def _side(self, a: int, b: int, c: int | Index) -> Array:
        """Positive if c is on the left of the line from a to b."""
        return cross(self._points[b] - self._points[a], self._points[c] - self._points[a])

    def _crosses(self, a: int, b: int, c: int, d: int) -> bool:
        tiny = 1e-24  # three points in a line do not cross, however they are rounded
        return bool(max(self._side(a, b, c) * self._side(a, b, d), self._side(c, d, a) * self._side(c, d, b)) < -tiny)

    def _flip(self, a: int, b: int) -> Edge:
        c, d = self._apex.pop((a, b)), self._apex.pop((b, a))
        self._apex |= {(p, q): r for row in ((a, d, c), (b, c, d)) for p, q, r in _rotations(row)}
        return c, d

    def _recover(self, a: int, b: int) -> list[Edge]:
        """Flip the edges that cross a segment until none does. Returns the new edges."""
        if (a, b) in self._apex:
            return []
        edges, new = np.array(list(self._apex)), list[Edge]()
        straddling = edges[(self._side(a, b, edges[:, 0]) > 0) & (self._side(a, b, edges[:, 1]) < 0)]
        queue = deque((p, q) for p, q in straddling.tolist() if self._crosses(a, b, p, q))
        for _ in range(10 * len(queue) ** 2):
            if not queue:
                break
            p, q = queue.popleft()
            edge = self._flip(p, q) if self._crosses(p, q, self._apex[p, q], self._apex[q, p]) else (p, q)
            (queue if self._crosses(a, b, *edge) else new).append(edge)
        if (a, b) not in self._apex:
            raise TooCoarse(self._original[np.array([(a, b)])])
        return new

    def _make_delaunay(self, suspects: list[Edge], kept: set[Edge]) -> None:
        """Lawson's flips."""
        while suspects:
            a, b = suspects.pop()
            if (a, b) in kept or (a, b) not in self._apex or (b, a) not in self._apex:
                continue
            c, d = self._apex[a, b], self._apex[b, a]
            (centre,), (radius,) = _circles(self._points[np.array([(a, b, c)])])
            if np.hypot(*(self._points[d] - centre)) < (1 - 1e-9) * radius and self._crosses(a, b, c, d):
                self._flip(a, b)
                suspects += [(a, c), (c, b), (b, d), (d, a)]
