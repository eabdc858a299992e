"""Polygons and cells of high order, as triangles and quadrilaterals of first or second order."""

import re

import numpy as np

from meshes.cells import cross, unit
from meshes.coarse import Array, Index
from meshes.files.raw import CORNERS, Block, RawMesh, check_count, edges_of, place, refusal, three_dimensional
from meshes.lagrange import line_basis

_SOLIDS = ("tetra", "hexahedron", "wedge", "prism", "pyramid", "polyhedron")
_MISFIT = 1e-3  # of a side of high order from its parabola, as a share of its length
_HIGHEST = 10


def plane_blocks(raw: RawMesh) -> tuple[Array, list[Block]]:
    """The points, with new ones after them, and the cells that make up the body, all of the kinds in `CORNERS`."""
    points, blocks = np.asarray(raw.points, float), []
    for kind, _ in raw.blocks:
        if kind.startswith(_SOLIDS):
            raise three_dimensional(f"it has {kind} cells")
    named = [*raw.edge_sets.values(), *raw.node_sets.values(), *(rows for _, rows in raw.blocks)]
    if any(rows.size and (rows.min() < 0 or rows.max() >= len(points)) for rows in named):
        raise refusal("has cells on nodes that it does not define. Export it again.")
    plane = [
        (kind, np.asarray(rows, np.int64))
        for kind, rows in raw.blocks
        if len(rows) and not kind.startswith(("line", "vertex"))
    ]
    if not plane:
        raise refusal(
            "has no triangles or quadrilaterals. Mesh the surface; in gmsh, also put it in a Physical Surface, or it "
            "is not saved."
        )
    check_count(sum(len(rows) for _, rows in plane))
    if not all(np.isfinite(points[rows]).all() for _, rows in plane):
        raise refusal("has coordinates that are not numbers. Export it again.")
    for kind, rows in plane:
        if kind in CORNERS:
            blocks.append((kind, rows))
        elif kind == "polygon" and rows.shape[1] > 2:
            blocks += _of_polygons(points[:, :2], rows)
        else:
            points, block = _second_order(points, kind, rows)
            blocks.append(block)
    return points, blocks


def _of_polygons(points: Array, rows: Index) -> list[Block]:
    from meshes.files.mesher.sizes import SizeField
    from meshes.files.mesher.triangles import TooCoarse, triangulate

    if rows.shape[1] == 3:
        return [("triangle", rows)]
    sides = np.roll(points[rows], -1, axis=1) - points[rows]
    turns = cross(sides, np.roll(sides, -1, axis=1))
    is_quad = (rows.shape[1] == 4) & ((turns >= 0).all(axis=1) | (turns <= 0).all(axis=1))
    blocks: list[Block] = [("quad", rows[is_quad])] if is_quad.any() else []
    for row in rows[~is_quad]:
        corners = points[row] - points[row[0]]
        order = np.arange(len(row))[:: 1 if cross(corners, np.roll(corners, -1, axis=0)).sum() > 0 else -1]
        try:
            if not corners.any():
                raise TooCoarse
            outline = [(a, b) for a, b in edges_of(order[None])[0].tolist()]
            blocks.append(
                ("triangle", row[triangulate(corners, outline, [], SizeField(np.empty((0, 2)), np.empty(0)))[1]])
            )
        except (TooCoarse, KeyError):
            raise refusal(
                f"is tangled: the polygon at {place(points[row[0]])} crosses itself. Mesh it again."
            ) from None
    return blocks


def _second_order(points: Array, kind: str, rows: Index) -> tuple[Array, Block]:
    """gmsh and VTK both list the corners, then the inner nodes of each side in turn, then those of the interior."""
    corners = 3 if kind.startswith("triangle") else 4
    orders = {corners * p: p for p in range(3, _HIGHEST)}  # with no nodes inside
    orders |= {(p + 1) * (p + 2) // 2 if corners == 3 else (p + 1) ** 2: p for p in range(2, _HIGHEST + 1)}
    if not re.match("triangle|quad", kind) or not (order := (orders | {7: 2}).get(rows.shape[1])):
        raise refusal(f"has {kind} cells. Use triangles and quadrilaterals of first or second order.")
    inner = points[rows[:, corners : corners * order].reshape(-1, order - 1)]
    ends = points[edges_of(rows[:, :corners]).reshape(-1, 2)]
    backward = np.linalg.norm(inner[:, 0] - ends[:, 0], axis=1) > np.linalg.norm(inner[:, -1] - ends[:, 0], axis=1)
    sides = np.concatenate([ends[:, :1], np.where(backward[:, None, None], inner[:, ::-1], inner), ends[:, 1:]], axis=1)
    places = np.linspace(0, 1, order + 1)
    middles = np.linalg.solve(np.vander(places).T, np.vander([0.5], order + 1)[0]) @ sides
    chords = (ends[:, 1] - ends[:, 0])[:, None, :2]
    off = (line_basis(2, places) @ np.stack([ends[:, 0], middles, ends[:, 1]], axis=1) - sides)[..., :2]
    if (misfit := abs(cross(unit(chords), off)).max(axis=1) > _MISFIT * np.hypot(*chords[:, 0].T)).any():
        raise refusal(
            f"has a side of order {order} near {place(middles[np.argmax(misfit)])} that no parabola follows. Mesh it "
            "with cells of second order, or with smaller ones."
        )
    numbered = np.hstack([rows[:, :corners], len(points) + np.arange(len(middles)).reshape(-1, corners)])
    return np.concatenate([points, middles]), ("triangle6" if corners == 3 else "quad8", numbered)
