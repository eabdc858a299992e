"""DXF drawings. A cell is a block, or by default the model space."""

import io
import re
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from meshes.coarse import Array
from meshes.files.masks.layers import MAX_VERTICES, Geometries, Geometry, filled, no_such
from meshes.files.masks.linework import enclosed, nested
from meshes.files.raw import decode, parsing, refusal

# Micrometres in each of the units that $INSUNITS numbers. A drawing without one is in micrometres, as masks are.
_UNITS = {0: 1, 1: 25400, 2: 304800, 4: 1e3, 5: 1e4, 6: 1e6, 8: 0.0254, 9: 25.4, 11: 1e-4, 12: 1e-3, 13: 1, 14: 1e5}
_NOTES = {"TEXT", "MTEXT", "ATTDEF", "DIMENSION", "ARC_DIMENSION", "LEADER", "MULTILEADER", "MLEADER", "TOLERANCE"}
_NO_AREA = {*_NOTES, "POINT", "XLINE", "RAY", "VIEWPORT", "IMAGE", "ACAD_TABLE"}
_TURN = 1.0  # degrees of an arc in each of its segments
_FLATNESS = 1e-6  # of the segments of other curves, as a share of the curve's size
_DEEPEST = 32  # blocks within blocks
_SIZES = (0.5, 1e6)  # µm; a smaller or a larger drawing has the wrong unit

Layered = dict[str, list[Geometry | str]]  # layer -> lines, filled polygons, and the names of what cannot be read


class DxfLayers:
    grid = 1e-3

    def __init__(self, data: bytes, cell: str | None) -> None:
        with parsing("a DXF drawing"):
            self._document = _document(data)
            if cell is not None and cell not in self._document.blocks:
                raise no_such("cell", "block", cell, [b.name for b in self._document.blocks if b.name[0] != "*"])
            self._blocks: dict[str, Layered] = {}
            self._layers = self._contents(
                self._document.modelspace() if cell is None else self._document.blocks[cell], 0
            )
            unit = self._document.header.get("$INSUNITS", 0)
        if unit not in _UNITS:
            raise refusal(f"has the unit $INSUNITS = {unit}, which no mask has. Set it to 13, for micrometres.")
        self._scale, self.names = _UNITS[unit], sorted(self._layers)

    def matching(self, name: str) -> list[str]:
        return [known for known in self.names if known.casefold() == name.casefold()]

    def polygons(self, name: str, hidden: Geometry) -> Geometries:
        if unread := [part for part in self._layers[name] if isinstance(part, str)]:
            raise refusal(f"has {unread[0]} on layer {name}. Explode it into polylines, or move it to another layer.")
        parts = shapely.transform(np.array(self._layers[name], object), lambda points: self._scale * points)
        corners = shapely.get_coordinates(parts)
        if not np.isfinite(corners).all():
            raise refusal("has coordinates that are not numbers. Save it again.")
        if not _SIZES[0] < (size := np.ptp(corners, axis=0).max()) < _SIZES[1]:
            raise refusal(
                f"is {size:.3g} µm across on layer {name}, if one of its units is {self._scale:g} µm. Set the "
                "drawing's "
                "unit, $INSUNITS: 13 for micrometres, or 4 for millimetres."
            )
        is_line = shapely.get_dimensions(parts) == 1
        areas = shapely.make_valid(parts[~is_line], method="structure", keep_collapsed=False)
        return np.concatenate([areas, nested(enclosed(parts[is_line], hidden, name), hidden, name)])

    def _contents(self, entities: Any, depth: int) -> Layered:
        layers: Layered = defaultdict(list)
        for entity in entities:
            if entity.dxftype() in _NO_AREA or entity.dxf.get("invisible", 0):
                continue
            if entity.dxftype() != "INSERT":
                layers[entity.dxf.layer] += _shapes(entity)
                continue
            for layer, parts in self._inserted(entity, depth):
                layers[entity.dxf.layer if layer == "0" else layer] += parts  # layer 0 of a block is its insert's
        return {layer: parts for layer, parts in layers.items() if parts}

    def _inserted(self, insert: Any, depth: int) -> Iterator[tuple[str, list[Geometry | str]]]:
        from ezdxf.xclip import XClip

        name, block = insert.dxf.name, insert.block()
        if block is None or (block.block.is_xref and not len(block)):
            raise refusal(f"inserts the block '{name}', but does not hold it. Bind its external references.")
        if depth == _DEEPEST:
            raise refusal(f"has a block '{name}' that inserts itself. Remove that insert.")
        if name not in self._blocks:
            self._blocks[name] = self._contents(block, depth + 1)
        for layer, parts in self._blocks[name].items():
            if XClip(insert).has_clipping_path:
                parts = [f"a clipped insert of '{name}'"]
            shapes = np.array([part for part in parts if not isinstance(part, str)], object)
            if (vertices := insert.mcount * shapely.get_num_coordinates(shapes).sum()) > MAX_VERTICES:
                raise refusal(
                    f"has {vertices:,} vertices on a layer, and the limit is {MAX_VERTICES:,}. Set `cell` to one "
                    "device's block."
                )
            yield layer, [part for part in parts if isinstance(part, str)]
            for copy in insert.multi_insert() if insert.mcount > 1 else [insert]:
                matrix = np.array(list(copy.matrix44().rows()))
                yield layer, list(shapely.transform(shapes, lambda points, m=matrix: points @ m[:2, :2] + m[3, :2]))


def _document(data: bytes) -> Any:
    from ezdxf.filemanagement import read, readfile

    if not data.startswith(b"AutoCAD Binary DXF"):
        return read(io.StringIO(re.sub(r"(?m)[ \t]+$", "", decode(data).lstrip())))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "mask.dxf").write_bytes(data)
        return readfile(Path(folder, "mask.dxf"))


def _shapes(entity: Any) -> list[Geometry | str]:
    """An entity as lines or filled polygons, seen from above."""
    kind = entity.dxftype()
    if kind in ("LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE"):
        return [shapely.LineString(points)] if len(points := _curve(entity)) > 1 else []
    if kind == "LWPOLYLINE" or (kind == "POLYLINE" and (entity.is_2d_polyline or entity.is_3d_polyline)):
        return _polyline(entity)
    if kind in ("SOLID", "TRACE", "3DFACE"):
        return list(filled([_plane(entity.wcs_vertices())]))
    if kind in ("HATCH", "MPOLYGON"):
        return _hatch(entity)
    return [f"a {'mesh' if kind == 'POLYLINE' else kind} entity"]


def _plane(vertices: Any) -> Array:
    return np.array([(vertex.x, vertex.y) for vertex in vertices]).reshape(-1, 2)


def _curve(entity: Any) -> Array:
    kind, dxf = entity.dxftype(), entity.dxf
    if kind == "LINE":
        return _plane([dxf.start, dxf.end])
    if kind == "SPLINE":
        size = np.ptp(_plane(entity.construction_tool().control_points), axis=0).max()
        return _plane(entity.flattening(_FLATNESS * size))
    if kind == "ELLIPSE":
        return _plane(entity.flattening(_FLATNESS * dxf.major_axis.magnitude))
    start, span = (dxf.start_angle, (dxf.end_angle - dxf.start_angle) % 360 or 360) if kind == "ARC" else (0, 360)
    return _plane(entity.vertices(start + np.linspace(0, span, int(span / _TURN) + 2)))


def _polyline(entity: Any) -> list[Geometry | str]:
    from ezdxf.render.trace import TraceBuilder

    if entity.dxftype() == "POLYLINE":
        entity = entity.copy()
        entity.vertices[:] = [vertex for vertex in entity.vertices if not vertex.dxf.flags & 16]  # a spline's frame
    pieces = [_curve(piece) for piece in entity.virtual_entities()]
    if not pieces:
        return []
    # Arcs run anticlockwise, whichever way the polyline does.
    points = [_plane(entity.vertices_in_wcs() if entity.dxftype() == "LWPOLYLINE" else entity.points_in_wcs())[:1]]
    for piece in pieces:
        gaps = np.hypot(*(piece[[0, -1]] - points[-1][-1]).T)
        points.append(piece[1:] if gaps[0] <= gaps[1] else piece[-2::-1])
    if not entity.has_width:
        return [shapely.LineString(np.concatenate(points))]
    trace = TraceBuilder.from_polyline(entity, segments=round(360 / _TURN))
    elevation = entity.dxf.elevation if entity.dxftype() == "LWPOLYLINE" else entity.dxf.elevation.z
    return list(filled([_plane(face) for face in trace.faces_wcs(entity.ocs(), elevation)]))


def _hatch(entity: Any) -> list[Geometry | str]:
    from ezdxf.path import from_hatch

    rings = []
    for path in from_hatch(entity):
        size = np.ptp(_plane(path.control_vertices()), axis=0).max()
        rings.append(_plane(path.flattening(_FLATNESS * size)))
    loops = filled(rings)
    depths = (
        [sum(other is not loop and other.contains(loop) for other in loops) for loop in loops]
        if (style := entity.dxf.get("hatch_style", 0) if entity.dxftype() == "HATCH" else 0)
        else [0] * len(loops)
    )
    area = shapely.Polygon()
    for loop, depth in zip(loops, depths, strict=True):
        if depth <= 2 - style:  # the styles fill every other ring, the outermost ring, or all
            area = area.symmetric_difference(loop)
    return [] if area.is_empty else [area]
