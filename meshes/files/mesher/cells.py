"""Quadrilaterals on numbered nodes, of which some lie on the outline's curves."""

from itertools import pairwise

import numpy as np
from scipy import sparse

from meshes.cells import AROUND, CENTRE, MIDDLES, centres, obtuse_sines, shapeliness
from meshes.coarse import Array, Index
from meshes.files.mesher.outline import Outline
from meshes.files.mesher.spline import Spline
from meshes.files.mesher.triangles import Edge
from meshes.files.raw import edges_of

_SMOOTHINGS = 8
_GOOD_SHAPE = 0.6  # smoothing may spoil a better cell down to this, but no worse one at all


class CellBuilder:
    def __init__(self, outline: Outline) -> None:
        self.outline = outline
        self.points: list[Array] = []
        self.quads: list[list[int]] = []
        self.on_curves: dict[Edge, tuple[float, float]] = {}  # an edge, in its curve's direction -> u at its ends
        self._nodes: dict[tuple[str, float], int] = {}
        self._middles: dict[Edge, int] = {}

    def node(self, u: float) -> int:
        """The node at a place on the outline. Curves share the one at their common corner."""
        corner = self.outline.corner_at(u)
        key = ("u", u) if corner is None else ("corner", corner)
        if key not in self._nodes:
            self._nodes[key] = self._new(self.outline.at(u))
        return self._nodes[key]

    def follow(self, places: list[float]) -> list[Edge]:
        """The edges between these places of one curve."""
        edges = {(self.node(start), self.node(end)): (start, end) for start, end in pairwise(places)}
        self.on_curves |= edges
        return list(edges)

    def split(self, polygon: list[int]) -> None:
        """Make a triangle into three quadrilaterals, or a quadrilateral into four."""
        middles = [self._middle(a, b) for a, b in pairwise([*polygon, polygon[0]])]
        corners, between = (sum(self.points[k] for k in nodes) for nodes in (polygon, middles))
        # The centre of the second-order cell, which stays inside a curved sliver.
        centre = self._new(np.asarray((4 * between - corners) / 9 if len(polygon) == 3 else between / 2 - corners / 4))
        self.quads += [[corner, middles[k], centre, middles[k - 1]] for k, corner in enumerate(polygon)]

    def split_corner(self, quad: list[int]) -> None:
        """Make a quadrilateral into three, halving only the two sides at its first corner."""
        a, b, c, d = quad
        after, before = self._middle(a, b), self._middle(d, a)
        centre = self._new(np.mean([self.points[k] for k in quad], axis=0))
        self.quads += [[a, after, centre, before], [after, b, c, centre], [before, centre, c, d]]

    def _middle(self, a: int, b: int) -> int:
        if (a, b) not in self._middles:
            if span := self.on_curves.pop((a, b), None) or self.on_curves.pop((b, a), None):
                middle = self.follow([span[0], sum(span) / 2, span[1]])[0][1]
            else:
                middle = self._new((self.points[a] + self.points[b]) / 2)
            self._middles[a, b] = self._middles[b, a] = middle
        return self._middles[a, b]

    def _new(self, point: Array) -> int:
        self.points.append(point)
        return len(self.points) - 1

    def finished(self) -> tuple[Array, Index, Index, Spline]:
        """The points, the (cells, 9), and the (sides, 3) on the curves with the spline that places them."""
        ends = np.array(sorted(self.on_curves, key=self.on_curves.__getitem__))
        spans = np.array(sorted(self.on_curves.values()))
        curves = self.outline.curve_at(spans[:, 0])
        spline = Spline(self.outline, [np.unique(spans[curves == k]) for k in range(len(self.outline.curves))])

        quads, count = np.array(self.quads), len(self.points)
        pairs, numbers = np.unique(np.sort(edges_of(quads)).reshape(-1, 2), axis=0, return_inverse=True)
        cells = np.empty((len(quads), 9), np.int64)
        cells[:, AROUND], cells[:, MIDDLES] = quads, count + numbers.reshape(-1, 4)
        cells[:, CENTRE] = count + len(pairs) + np.arange(len(quads))
        sides = np.insert(ends, 1, count + np.searchsorted(pairs @ [count, 1], np.sort(ends) @ [count, 1]), axis=1)
        fitted = spline.fit(self.outline.sketch.points)[0]

        def placed(vertices: Array) -> Array:
            points = np.concatenate([vertices, vertices[pairs].mean(axis=1), np.zeros((len(quads), 2))])
            points[sides] = fitted
            points[cells[:, CENTRE]] = centres(points[quads], points[cells[:, MIDDLES]])
            return points

        vertices = np.array(self.points)
        vertices[ends] = fitted[:, ::2]
        links = sparse.coo_array((np.ones(pairs.size), (pairs.ravel(), pairs[:, ::-1].ravel())), (count, count)).tocsr()
        # Laplacian smoothing, undone wherever it spoils a cell.
        for _ in range(_SMOOTHINGS):
            trial = (vertices + links @ vertices / np.maximum(links.sum(axis=1), 1)[:, None]) / 2
            trial[ends] = vertices[ends]
            least = np.minimum(_quality(placed(vertices)[cells]), _GOOD_SHAPE)
            while (spoilt := _quality(placed(trial)[cells]) < least).any():
                trial[quads[spoilt]] = vertices[quads[spoilt]]
            vertices = trial
        return placed(vertices), cells, sides, spline


def _quality(cells: Array) -> Array:
    """Shapeliness is judged at the Gauss points, where a corner that is all but straight does not show."""
    return np.asarray(np.minimum(shapeliness(cells), 2 * obtuse_sines(cells)))
