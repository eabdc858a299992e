"""A drawing as the areas of a mask: its body, and a pad behind each of its supports."""

from collections.abc import Sequence

import numpy as np
import shapely

from meshes.cells import AROUND, MIDDLES, unit
from meshes.coarse import Array, Index, MeshError
from meshes.files.masks.layers import Geometries, Geometry
from meshes.lagrange import line_basis
from meshes.shape import Drawing, cartesian

_FLATNESS = 1e-4  # µm by which a polygon may stray from a curve: a tenth of a mask's step
_PAD = 10.0  # µm, or more behind a long edge
_SMALLEST_PAD = 0.05  # µm


def outline_of(drawing: Drawing, scale: float) -> Geometry:
    """The body, with its coordinates multiplied by `scale`."""
    return shapely.simplify(_area(drawing, drawing.coarse.cells, scale), _FLATNESS)


def support_areas(drawing: Drawing, scale: float, body: Geometry, names: Sequence[str]) -> dict[str, Geometry]:
    """For each boundary, the cells that it holds all round, and pads that touch the body along the rest of it alone."""
    cells, areas = drawing.coarse.cells, dict[str, Geometry]()
    outer = _outer_sides(cells)
    for name in names:
        if name.startswith("pinned"):
            raise MeshError("pinned", "a mask cannot say where a pin is. Export a .msh file instead.")
        cell, side = drawing.coarse.boundaries[name].T
        held = cells[cell, MIDDLES[side]]
        region = cells[np.isin(cells[:, MIDDLES], held).all(axis=1)]
        edges = outer[np.isin(outer[:, 1], np.setdiff1d(held, region))]
        if np.setdiff1d(held, np.append(region, edges)).size:
            raise MeshError(name, "a mask cannot hold a line inside the body. Export a .msh file instead.")
        parts = [_area(drawing, region, scale)]
        for line in shapely.get_parts(
            shapely.line_merge(shapely.multilinestrings(_lines(drawing, edges, scale)), directed=True)
        ):
            parts.append(_pad(shapely.simplify(line, _FLATNESS), body, list(areas.values()), name))
        areas[name] = shapely.union_all(parts)
    return areas


def _outer_sides(cells: Index) -> Index:
    """(sides, 3), with the cells on their left."""
    sides = np.stack([cells[:, AROUND], cells[:, MIDDLES], np.roll(cells[:, AROUND], -1, axis=1)], axis=-1).reshape(
        -1, 3
    )
    return np.asarray(sides[np.bincount(sides[:, 1])[sides[:, 1]] == 1])


def _lines(drawing: Drawing, sides: Index, scale: float) -> Geometries:
    lines = []
    for side in drawing.points[sides]:
        first, middle, last = scale * cartesian(side)
        count = 1 + int(np.sqrt(np.hypot(*(middle - (first + last) / 2)) / _FLATNESS))  # the sag falls with its square
        lines.append(shapely.LineString(scale * cartesian(line_basis(2, np.linspace(0, 1, count + 1)) @ side)))
    return np.array(lines, object)


def _area(drawing: Drawing, cells: Index, scale: float) -> Geometry:
    if not len(cells):
        return shapely.Polygon()
    return shapely.build_area(shapely.multilinestrings(_lines(drawing, _outer_sides(cells), scale)))


def _pad(edge: Geometry, body: Geometry, others: list[Geometry], name: str) -> Geometry:
    """On the right of an edge: as large as there is room for, and wider than the edge if it can be."""
    points: Array = shapely.get_coordinates(edge)
    onward, depth = unit(points[[0, -1]] - points[[1, -2]]), max(_PAD, min(edge.length, 10 * _PAD))
    # A fillet ends so close to its wall that its tip counts as part of the edge.
    free = body.boundary.difference(edge.buffer(max(edge.length / 50, 100 * _FLATNESS)))
    while depth > _SMALLEST_PAD:
        for beyond in (0,) if edge.is_closed else (depth / 2, 0):
            longer = shapely.LineString([points[0] + beyond * onward[0], *points, points[-1] + beyond * onward[1]])
            pad = shapely.simplify(longer, _FLATNESS).buffer(-depth, single_sided=True, join_style="mitre")
            if not shapely.dwithin(pad, [free, *others], 10 * _FLATNESS if not beyond else _FLATNESS).any():
                return pad
        depth /= 2
    raise MeshError(name, "has no room behind it for a pad. Export a .msh file instead.")
