"""A body as CalculiX's elements, and its supports as linear equations on their nodes."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from fem.body import Body
from meshes.cells import AROUND, CENTRE, MIDDLES, unit
from meshes.coarse import Array, Index
from meshes.forest import Mesh
from meshes.space import Space
from reliability.errors import InputError

Dof = tuple[int, int]  # a node, from 0, and a direction, from 0
Row = dict[Dof, float]  # Σ factor · u = 0

TRAVEL = (-1, 0)  # stands in a row for the travel
# Cells are split until there are this many. Forces then lie within about 0.1% of the largest, or 0.5% in bricks.
_PLANE_CELLS, _SOLID_CELLS = 700, 100
_LAYERS = np.array([-0.5, -0.3, 0.0, 0.3, 0.5])  # of the thickness; thinner at the faces, where the stress changes
_CORNER = np.cos(np.radians(30))  # sliding sides that meet at a sharper turn each hold their common node
_NEGLIGIBLE = 1e-9


class Elements:
    """Eight-node quadrilaterals, or in three dimensions twenty-node bricks."""

    def __init__(self, body: Body, is_solid: bool) -> None:
        mesh = Mesh.unrefined(body.drawing.coarse)
        while len(mesh) < (_SOLID_CELLS if is_solid else _PLANE_CELLS):
            mesh = mesh.adapted(np.ones(len(mesh), bool))
        self._space, self._body = Space(mesh, 2), body
        self._plane, cells = self._space.positions(body.drawing.points), self._space.cells
        # Levels are the faces of the layers and, between these, their middles, which have only the cells' corners.
        heights = np.interp(np.arange(2 * len(_LAYERS) - 1) / 2, range(len(_LAYERS)), _LAYERS) if is_solid else [0.0]
        exists = np.ones((len(heights), len(self._plane)), bool)
        exists[:, cells[:, CENTRE]] = False
        exists[1::2, cells[:, MIDDLES]] = False
        self._node = np.where(exists, exists.cumsum().reshape(exists.shape) - 1, -1)  # (levels, plane nodes)
        lean = 0.0 if body.lean is None else body.lean
        levels = [
            np.insert(self._space.positions(body.drawing.points + z * lean), 2, z, axis=1)
            for z in body.thickness * np.array(heights)
        ]
        self.points: Array = np.array(levels)[exists]
        corners, middles = self._node[:, cells[:, AROUND]], self._node[:, cells[:, MIDDLES]]
        brick = [corners[:-1:2], corners[2::2], middles[:-1:2], middles[2::2], corners[1::2]]
        self.cells: Index = (
            np.concatenate(brick, axis=2).reshape(-1, 20) if is_solid else np.hstack([corners[0], middles[0]])
        )
        self.dimension = 3 if is_solid else 2

    def nodes_on(self, name: str) -> list[int]:
        return self._columns(np.unique(self._sides(name)))

    def _sides(self, name: str) -> Index:
        return np.asarray(self._space.sides[self._space.mesh.boundary(name)])

    def _columns(self, plane_nodes: Index) -> list[int]:
        return [node for node in self._node[:, plane_nodes].ravel().tolist() if node >= 0]

    def conditions(self) -> Iterator[Row]:
        """Those of all supports. They mean what `fem.supports` says."""
        for name in self._body.drawing.coarse.boundaries:
            if name == "fixed":
                yield from ({(node, k): 1.0} for node in self.nodes_on(name) for k in range(self.dimension))
            elif name == "sliding":
                yield from self._sliding(name)
            elif name == "driven":
                yield from self._driven(name)
            elif self.dimension == 2:
                yield from ({(node, k): share for node, share in self._shares(name).items()} for k in (0, 1))
            else:
                raise InputError("model.pinned", "a deck in three dimensions cannot have pins. Name a plane theory.")

    def _driven(self, name: str) -> Iterator[Row]:
        (dx, dy), drive, nodes = self._body.supports.direction, self._body.supports.drive, self.nodes_on(name)
        if drive == "probe":
            yield {
                (node, k): share * d for node, share in self._shares(name).items() for k, d in enumerate((dx, dy))
            } | {TRAVEL: -1.0}
            return
        yield from ({(node, 0): dx, (node, 1): dy, TRAVEL: -1.0} for node in nodes)
        if drive == "guided":
            yield from ({(node, 0): -dy, (node, 1): dx} for node in nodes)
        else:
            yield from ({(node, 0): -dy, (node, 1): dx, (nodes[0], 0): dy, (nodes[0], 1): -dx} for node in nodes[1:])
        if self.dimension == 3:
            yield from ({(node, 2): 1.0, (nodes[0], 2): -1.0} for node in nodes[1:])

    def _sliding(self, name: str) -> Iterator[Row]:
        tangents: dict[int, list[Array]] = defaultdict(list)
        for side in self._sides(name):
            for node, tangent in zip(
                side.tolist(), unit([[-3, 4, -1], [-1, 0, 1], [1, -4, 3]] @ self._plane[side]), strict=True
            ):
                if not tangents[node] or abs(tangents[node][0] @ tangent) < _CORNER:
                    tangents[node].append(tangent)
        for plane_node, its in tangents.items():
            yield from (
                {(node, 0): -ty, (node, 1): tx} for tx, ty in its for node in self._columns(np.array([plane_node]))
            )

    def _shares(self, name: str) -> dict[int, float]:
        """Each node's share of an even traction."""
        sides, shares = self._sides(name), defaultdict[int, float](float)
        for side, length in zip(
            sides, np.linalg.norm(np.diff(self._plane[sides], axis=1), axis=2).sum(axis=1), strict=True
        ):
            faces = [(self._node[0, side], length * np.array([1, 4, 1]))]
            if self.dimension == 3:
                weights = length * np.array([-1, 4, -1, 4, 0, 4, -1, 4, -1])  # of an eight-node face
                layers = enumerate(pairwise(_LAYERS))
                faces = [
                    (self._node[2 * k : 2 * k + 3, side].ravel(), (high - low) * weights) for k, (low, high) in layers
                ]
            for nodes, weights in faces:
                for node, weight in zip(nodes.tolist(), weights.tolist(), strict=True):
                    shares[node] += weight
        total = sum(shares.values())
        return {node: share / total for node, share in shares.items() if node >= 0}


def solved(rows: Iterator[Row]) -> dict[Dof, Row]:
    """Each dependent displacement in terms of the others, as CalculiX wants them: Gauss–Jordan elimination."""
    dependent: dict[Dof, Row] = {}
    users: dict[Dof, set[Dof]] = defaultdict(set)

    def substituted(row: Row) -> Row:
        total: Row = defaultdict(float)
        for dof, factor in row.items():
            for other, share in dependent.get(dof, {dof: 1.0}).items():
                total[other] += factor * share
        return {dof: factor for dof, factor in total.items() if abs(factor) > _NEGLIGIBLE}

    for row in map(substituted, rows):
        if free := [dof for dof in row if dof != TRAVEL]:  # or else it says what others have said
            pivot = max(free, key=lambda dof: (round(abs(row[dof]), 6), dof))
            dependent[pivot] = {dof: -factor / row[pivot] for dof, factor in row.items() if dof != pivot}
            for changed in (pivot, *users.pop(pivot, ())):
                dependent[changed] = substituted(dependent[changed])
                for dof in dependent[changed]:
                    users[dof].add(changed)
    return dependent
