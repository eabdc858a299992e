"""From the cells of a file to a conforming mesh of nine-point quadrilaterals.

Quadrilaterals alone stay as they are. With any triangle among them every cell is split at its centre, into three or
four, so that each edge is halved from both sides. Either way the body is exactly the one in the file.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from meshes.boundary import SLIVER, WEDGE, OuterBoundary
from meshes.cells import AROUND, CENTRE, GRID, MIDDLES, centres, cross, dot, fold, shape_functions, unit
from meshes.coarse import Array, CoarseMesh, Index
from meshes.files.cell_kinds import plane_blocks
from meshes.files.raw import CORNERS, POINTS_ONLY, RawMesh, check_count, edges_of, place, refusal, three_dimensional

MAX_PIECES = 1000
_STRAYS_TRIED = 100
_SMALLEST = 1e-30
_CUSP = np.radians(3)
_STRAIGHT = 0.02  # the sine below which a corner of a quadrilateral is no corner


@dataclass(frozen=True)
class QuadMesh:
    """A mesh of quadrilaterals, and where its sides were in the file."""

    coarse: CoarseMesh
    points: Array  # (points, 2)
    boundary: OuterBoundary
    unusable: dict[str, str]  # names in the file that cannot be boundaries, and why


@dataclass(frozen=True)
class _Polygons:
    """Second-order cells with n corners each, counter-clockwise."""

    corners: Index  # (cells, n) nodes of the file
    middles: Index  # (cells, n) nodes of the file; -1 on a straight side
    centre: Index  # (cells,); -1 where the sides imply it

    @classmethod
    def of(cls, table: Index) -> "_Polygons":
        n = table.shape[1] // 2
        return cls(table[:, :n], table[:, n:-1], table[:, -1])


def quadrilaterals(raw: RawMesh) -> QuadMesh:
    points, triangles, quads = _polygons(raw)
    check_count(3 * len(triangles.corners) + 4 * len(quads.corners) if len(triangles.corners) else len(quads.corners))
    edges = _Edges(points, [triangles, quads])
    # A fillet that ends tangent to a wall leaves a sliver. Its bulge can fold the cells there, and at a cusp the strain
    # is 0/0. Chords then do for its tip.
    for reach in range(int(edges.has_cusp(points)), SLIVER + 1):
        edges.straighten_tips(points, reach)
        corners, located, parents = _children(triangles, quads, points, edges)
        if (where := fold(located)) is None:
            break
    if where is not None:
        raise _tangled(where)
    cells, positions = _numbered(corners, located)
    boundary = OuterBoundary(cells)
    if (where := boundary.contact(positions)) is not None:
        raise refusal(
            f"is tangled or cracked near {place(where)}: cells there overlap, or touch without sharing a side. "
            "Merge the nodes that coincide, or mesh it again."
        )
    _check_pieces(cells, positions, boundary)

    chosen, unusable = _named_edges(raw, edges, lambda point: boundary.winding(positions, point) > 0.5)
    boundaries = {name: np.argwhere(np.isin(parents, its)) for name, its in chosen.items()}
    return QuadMesh(CoarseMesh(cells, boundaries), positions, boundary, unusable)


def _tangled(where: Array) -> Exception:
    return refusal(f"is tangled: cells near {place(where)} are folded over, overlap or have no area. Mesh it again.")


def _polygons(raw: RawMesh) -> tuple[Array, _Polygons, _Polygons]:
    """The plane points, triangles and quadrilaterals, each cell once and counter-clockwise."""
    points, blocks = plane_blocks(raw)
    used = points[np.concatenate([rows.ravel() for _, rows in blocks])]
    if not (extent := np.ptp(used, axis=0))[:2].all() and not extent[2:].any():
        raise _tangled(used[0])
    if not _SMALLEST < extent.max() < 1 / _SMALLEST:
        raise refusal(f"is {extent.max():.3g} across, which no unit makes a device. Export it again.")
    if extent[2:].sum() > 1e-6 * extent.max():
        raise three_dimensional(f"z runs from {used[:, 2].min():.6g} to {used[:, 2].max():.6g}")
    points = points[:, :2]

    tables = {n: [np.empty((0, 2 * n + 1), np.int64)] for n in (3, 4)}
    for kind, rows in blocks:
        n = CORNERS[kind]
        tables[n].append(np.pad(rows, [(0, 0), (0, 2 * n + 1 - rows.shape[1])], constant_values=-1))
    quads = _tidied(np.concatenate(tables[4]), points)
    quads, cut = (quads, tables[3][0]) if raw.is_sound else _without_degenerate(quads, points)
    triangles = _tidied(np.concatenate([*tables[3], cut]), points)
    return points, _Polygons.of(triangles), _Polygons.of(quads)


def _tidied(table: Index, points: Array) -> Index:
    """Rows of corners, middles and centre, turned counter-clockwise. gmsh repeats a cell for each of its groups."""
    n = table.shape[1] // 2
    table = table[np.sort(np.unique(np.sort(table[:, :n], axis=1), axis=0, return_index=True)[1])]
    corners = points[table[:, :n]] - points[table[:, :1]]
    clockwise = cross(corners, np.roll(corners, -1, axis=1)).sum(axis=1) < 0
    mirrored = [0, *range(n - 1, 0, -1), *range(2 * n - 1, n - 1, -1), 2 * n]
    return np.where(clockwise[:, None], table[:, mirrored], table)


def _without_degenerate(quads: Index, points: Array) -> tuple[Index, Index]:
    """Make triangles of quadrilaterals with a repeated node or a straight corner, whose maps are singular."""
    sides = unit(np.diff(points[edges_of(quads[:, :4])], axis=2)[:, :, 0])
    before = np.roll(sides, 1, axis=1)
    repeated = quads[:, :4] == np.roll(quads[:, :4], 1, axis=1)
    straight = (abs(cross(before, sides)) < _STRAIGHT) & (dot(before, sides) > 0)
    degenerate = (repeated | straight).any(axis=1)
    triangles = []
    for cell in np.flatnonzero(degenerate):
        k = np.argmax(repeated[cell] if repeated[cell].any() else straight[cell])
        (a, b, c, d), (ab, bc, cd, da) = np.roll(quads[cell, :8].reshape(2, 4), -k, axis=1)
        triangles += [[a, b, c, ab, bc, cd, -1]] if a == d else [[a, b, c, ab, bc, -1, -1], [a, c, d, -1, cd, da, -1]]
    return quads[~degenerate], np.array(triangles, np.int64).reshape(-1, 7)


class _Edges:
    """The distinct edges of the file's cells."""

    def __init__(self, points: Array, polygons: list[_Polygons]) -> None:
        self._base = len(points)
        pairs = np.concatenate([edges_of(cells.corners).reshape(-1, 2) for cells in polygons])
        middles = np.concatenate([cells.middles.ravel() for cells in polygons])
        self._keys, first, edge, uses = np.unique(
            self._key(pairs), return_index=True, return_inverse=True, return_counts=True
        )
        self.ends, self.outer = pairs[first], uses == 1
        # Counter-clockwise neighbours run along their common edge in opposite ways, unless one lies over the other.
        overlaid = abs(np.bincount(edge, np.sign(pairs[:, 0] - pairs[:, 1]))) != self.outer
        if (overlaid := overlaid | (uses > 2)).any():
            raise _tangled(points[self.ends[np.argmax(overlaid)]].mean(axis=0))
        self.middle_nodes = np.full(len(uses), -1)
        np.maximum.at(self.middle_nodes, edge, middles)
        self.middles = np.where(
            self.middle_nodes[:, None] < 0, points[self.ends].mean(axis=1), points[self.middle_nodes]
        )

    def has_cusp(self, points: Array) -> bool:
        ends, middles = self.ends[self.outer], self.middles[self.outer]
        first, last = points[ends.T]
        arriving, leaving = np.zeros_like(points), np.zeros_like(points)
        leaving[ends[:, 0]], arriving[ends[:, 1]] = (
            unit(4 * middles - 3 * first - last),
            unit(3 * last - 4 * middles + first),
        )
        return bool(dot(arriving, leaving).min() < -np.cos(_CUSP))

    def straighten_tips(self, points: Array, reach: int) -> None:
        """Replace by their chords the outer edges that are within `reach` edges of the tip of a thin wedge."""
        ends = self.ends[self.outer]
        arriving, leaving = np.zeros_like(points), np.zeros_like(points)
        arriving[ends[:, 1]] = leaving[ends[:, 0]] = unit(points[ends[:, 1]] - points[ends[:, 0]])
        near = dot(arriving, leaving) < -np.cos(WEDGE)
        for _ in range(reach):
            chosen = self.outer & near[self.ends].any(axis=1)
            self.middles[chosen] = points[self.ends[chosen]].mean(axis=1)
            near[self.ends[chosen]] = True

    def _key(self, pairs: Index) -> Index:
        key: Index = pairs.min(axis=-1).astype(np.int64) * self._base + pairs.max(axis=-1)
        return key

    def of(self, corners: Index) -> Index:
        return np.searchsorted(self._keys, self._key(edges_of(corners)))

    def has(self, pairs: Index) -> NDArray[np.bool_]:
        return np.isin(self._key(pairs), self._keys)

    def among(self, pairs: Index) -> NDArray[np.bool_]:
        return np.isin(self._keys, self._key(pairs))


def _children(triangles: _Polygons, quads: _Polygons, points: Array, edges: _Edges) -> tuple[Index, Array, Index]:
    """Each quadrilateral's corners, its nine points, and the file's edge that each side lies on, or -1."""
    if not len(triangles.corners):
        return quads.corners, _nodes(quads, points, edges), edges.of(quads.corners)
    first_centre = len(points) + len(edges.ends)
    of_triangles = _split(triangles, points, edges, first_centre)
    of_quads = _split(quads, points, edges, first_centre + len(triangles.corners))
    corners, located, parents = (np.concatenate(pair) for pair in zip(of_triangles, of_quads, strict=True))
    return corners, located, parents


def _nodes(quads: _Polygons, points: Array, edges: _Edges) -> Array:
    nodes = np.empty((len(quads.corners), 9, 2))
    nodes[:, AROUND], nodes[:, MIDDLES] = points[quads.corners], edges.middles[edges.of(quads.corners)]
    implied = centres(nodes[:, AROUND], nodes[:, MIDDLES])
    nodes[:, CENTRE] = np.where(quads.centre[:, None] < 0, implied, points[quads.centre])
    return nodes


def _split(cells: _Polygons, points: Array, edges: _Edges, first_centre: int) -> tuple[Index, Array, Index]:
    """The corners, points and parent edges of the quadrilaterals about each corner of these cells."""
    count, n = cells.corners.shape
    after = edges.of(cells.corners)
    before, none = np.roll(after, 1, axis=1), np.full_like(after, -1)
    centre = np.broadcast_to(first_centre + np.arange(count)[:, None], (count, n))
    corners = np.stack([cells.corners, len(points) + after, centre, len(points) + before], axis=-1)

    own = np.eye(3) if n == 3 else GRID[AROUND]  # barycentric or local coordinates of the corners
    halves = (own + np.roll(own, -1, axis=0)) / 2
    children = np.stack([own, halves, np.roll(halves, 1, axis=0), np.tile(own.mean(axis=0), (n, 1))], axis=1)
    linear = np.array([[1, 0], [0.5, 0.5], [0, 1]])
    at = (np.kron(linear, linear) @ children).reshape(9 * n, -1)
    if n == 3:
        weights = np.hstack([at * (2 * at - 1), 4 * at * np.roll(at, -1, axis=1)])
        located = weights @ np.concatenate([points[cells.corners], edges.middles[after]], axis=1)
    else:
        located = shape_functions(at) @ _nodes(cells, points, edges)
    return corners.reshape(-1, 4), located.reshape(-1, 9, 2), np.stack([after, none, none, before], -1).reshape(-1, 4)


def _numbered(corners: Index, located: Array) -> tuple[Index, Array]:
    """Number the corners, then the middles of the sides, then the centres."""
    cells = np.empty((len(corners), 9), np.int64)
    cells[:, AROUND] = np.unique(corners, return_inverse=True)[1].reshape(-1, 4)
    vertices = cells[:, AROUND].max() + 1
    pairs = edges_of(cells[:, AROUND])
    keys = pairs.min(axis=-1) * vertices + pairs.max(axis=-1)
    cells[:, MIDDLES] = vertices + np.unique(keys, return_inverse=True)[1].reshape(-1, 4)
    cells[:, CENTRE] = cells[:, MIDDLES].max() + 1 + np.arange(len(cells))
    points = np.empty((cells.max() + 1, 2))
    points[cells] = located
    return cells, points


def _check_pieces(cells: Index, points: Array, boundary: OuterBoundary) -> None:
    """A body may be in pieces, but none may lie on top of another."""
    links = (np.repeat(cells[:, CENTRE], 4), cells[:, MIDDLES].ravel())
    graph = sparse.coo_array((np.ones(4 * len(cells)), links), shape=(len(points), len(points)))
    piece = connected_components(graph, directed=False)[1][cells[:, CENTRE]]
    if len(first := np.unique(piece, return_index=True)[1]) > MAX_PIECES:
        raise refusal(f"is in {len(first):,} separate pieces. Merge the nodes that coincide, or mesh it again.")
    for centre in points[cells[first, CENTRE]]:
        if boundary.winding(points, centre) > 1.5:
            raise refusal(
                f"has two separate pieces on top of each other at {place(centre)}. Cut one out of the other, and merge "
                "the nodes where they meet (in gmsh, with BooleanFragments)."
            )


def _named_edges(
    raw: RawMesh, edges: _Edges, is_inside: Callable[[Array], bool]
) -> tuple[dict[str, Index], dict[str, str]]:
    chosen, unusable = {name: edges.among(pairs) for name, pairs in raw.edge_sets.items()}, dict(raw.unusable)
    for name, pairs in raw.edge_sets.items():
        # Lines may run on outside the body. One that crosses its cells would hold nothing.
        stray = raw.points[pairs[~edges.has(pairs)], :2].mean(axis=1)
        if not chosen[name].any() or any(map(is_inside, stray[:: len(stray) // _STRAYS_TRIED + 1])):
            unusable[name] = "does not lie along the sides of cells (in gmsh, embed a line with `Curve In Surface`)"
    for name, nodes in raw.node_sets.items():
        if name in chosen or name in unusable:
            continue
        ends = np.intersect1d(nodes, edges.ends)
        spanned = np.isin(edges.ends[:, 0], nodes) & np.isin(edges.ends[:, 1], nodes)
        if np.isin(edges.middle_nodes, nodes).any():
            spanned &= np.isin(edges.middle_nodes, nodes) | (edges.middle_nodes < 0)
        # An edge that cuts across the body between two nodes of a boundary is no part of that boundary.
        on_boundary = np.isin(ends, edges.ends[spanned & edges.outer]).all()
        chosen[name] = spanned & edges.outer if on_boundary else spanned
        if not ends.size or not np.isin(ends, edges.ends[spanned]).all():
            unusable[name] = POINTS_ONLY
    return {name: np.flatnonzero(mask) for name, mask in chosen.items() if name not in unusable}, unusable
