"""The parts that a mask's layers make of its structure: anchors, shuttle and elastic body."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import shapely

from meshes.cells import unit
from meshes.coarse import MeshError
from meshes.files.masks.layers import Geometries, Geometry, MaskLayers, no_such
from meshes.files.mesher.outline import Sketch, left
from meshes.files.raw import place, refusal
from meshes.files.supports import SupportNames, listing

_COARSEST_PITCH = 0.01  # µm; coordinates that are all multiples of more are round numbers, and not rounded ones
_HAIRLINE = 0.4  # pitches; rounding opens gaps of up to 0.71 between slanted edges that were drawn to abut
_NOISE = 1.5  # pitches, by which rounding moves a point from the chord between two others


@dataclass(frozen=True)
class Layout:
    """Areas in micrometres."""

    body: Geometry  # the structure outside the supports, where it joins the shuttle to another support
    idle: Geometry  # the rest of the structure outside the supports, which carries no force
    supports: Mapping[str, Geometry]  # "fixed", "sliding" or "driven" -> the area that its layers cover
    structure: Geometries  # the polygons of the structural layer, which may overlap
    pitch: float  # to which coordinates were rounded

    @classmethod
    def of(cls, layers: MaskLayers, layer: str | None, names: SupportNames) -> "Layout":
        if "pinned" in names:
            raise MeshError(
                "pinned", "a mask cannot say where a pin is. Use `fixed`, or draw the device in a .geo file."
            )
        chosen = {kind: [known for name in its for known in _named(layers, kind, name)] for kind, its in names.items()}
        nothing = shapely.Polygon()
        supports = {kind: shapely.union_all(_polygons(layers, its, nothing)) for kind, its in chosen.items()}
        hidden = shapely.union_all(list(supports.values()))
        shapely.prepare(hidden)
        structure = _polygons(layers, _structural(layers, layer, chosen), hidden)

        steps = np.round(shapely.get_coordinates(structure) / layers.grid).astype(np.int64)
        pitch = min(layers.grid * max(int(np.gcd.reduce(steps, axis=None)), 1), _COARSEST_PITCH)
        hairline = _HAIRLINE * pitch
        _check_apart(supports, structure, hairline)
        # Polygons under a support never enter the union, so a shuttle's release holes cost nothing.
        free = shapely.union_all(structure[~shapely.covers(hidden, structure)])
        free = _offset(_offset(free, hairline), -hairline).difference(_offset(_offset(hidden, hairline), -hairline))
        pieces = shapely.get_parts(_offset(_offset(free, -hairline), hairline))
        touches = {kind: shapely.dwithin(pieces, area, 3 * hairline) for kind, area in supports.items()}
        driven = touches.pop("driven", np.ones(len(pieces), bool))
        for kind, touched in {**touches, "driven": driven}.items():
            if not touched.any():
                raise MeshError(
                    kind,
                    f"no elastic part of the structure reaches the layer {listing(names[kind])}. Draw that layer over "
                    f"the {'shuttle' if kind == 'driven' else 'anchors'} only, and let the beams touch it.",
                )
        if not (bears := driven & np.any(list(touches.values()), axis=0)).any():
            raise refusal("has no part that joins the shuttle to an anchor. Look for a gap at the end of a beam.")
        return cls(
            shapely.multipolygons(pieces[bears]), shapely.multipolygons(pieces[~bears]), supports, structure, pitch
        )

    @property
    def warnings(self) -> list[str]:
        """A piece that reaches only one support may be a label or a comb, but also a beam that falls short."""
        pieces = shapely.get_parts(self.idle)
        pieces = pieces[shapely.area(pieces) > self.pitch * shapely.length(pieces)]  # not what rounding has left
        held = pieces[shapely.dwithin(pieces, shapely.union_all(list(self.supports.values())), 2 * self.pitch)]
        if not len(held):
            return []
        longest = shapely.get_coordinates(held[np.argmax(shapely.length(held))].representative_point())[0]
        return [
            f"{len(held)} of the mask's pieces touch the shuttle or an anchor but do not join the two, and are left "
            "out "
            f"with their mass; the longest is at {place(longest)}. If that is a beam, close the gap at its end."
        ]

    def sketch(self) -> Sketch:
        """The body's outline. Its labels count the supports from 1."""
        corners = shapely.multipoints(shapely.get_coordinates(list(self.supports.values())))
        close = shapely.get_parts(corners)[shapely.dwithin(shapely.get_parts(corners), self.body, self.pitch)]
        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(self.body)))
        # A support may end in the middle of a straight edge, which then needs a vertex there.
        rings = shapely.remove_repeated_points(
            shapely.snap(rings, shapely.multipoints(close), self.pitch / 2), self.pitch / 4
        )
        loops = [shapely.get_coordinates(ring)[:-1] for ring in rings]
        points, rows = (
            np.concatenate(loops),
            np.split(np.arange(sum(map(len, loops))), np.cumsum([len(loop) for loop in loops])[:-1]),
        )
        segments = np.concatenate([np.column_stack([its, np.roll(its, -1)]) for its in rows])
        start, end = points[segments.T]
        outside = (start + end) / 2 - _NOISE * self.pitch * left(unit(end - start))
        labels = np.zeros(len(segments), np.int64)
        for label, area in enumerate(self.supports.values(), start=1):
            labels[shapely.contains_xy(area, outside)] = label
        noise = _NOISE * min(self.pitch, self.body.area / self.body.length / 50)
        return Sketch(points, segments, np.zeros(len(segments), bool), labels, np.empty(0, np.int64), noise)


def _named(layers: MaskLayers, key: str, name: str) -> list[str]:
    if not (matching := layers.matching(name)):
        raise no_such(key, "layer", name, layers.names)
    return matching


def _structural(layers: MaskLayers, layer: str | None, supports: Mapping[str, list[str]]) -> list[str]:
    if layer is not None:
        return _named(layers, "layer", layer)
    if len(others := [name for name in layers.names if all(name not in its for its in supports.values())]) != 1:
        raise MeshError("layer", f"name the structural layer. The mask's layers are: {listing(layers.names)}.")
    return others


def _polygons(layers: MaskLayers, names: list[str], hidden: Geometry) -> Geometries:
    return np.concatenate([np.empty(0, object), *(layers.polygons(name, hidden) for name in names)])


def _offset(area: Geometry, distance: float) -> Geometry:
    return area.buffer(distance, join_style="mitre", mitre_limit=100)


def _check_apart(supports: Mapping[str, Geometry], structure: Geometries, hairline: float) -> None:
    if "fixed" in supports and "driven" in supports:
        both = supports["fixed"].intersection(_offset(supports["driven"], hairline))
        if (stuck := shapely.intersects(both, structure)).any():
            where = shapely.get_coordinates(both.intersection(structure[np.argmax(stuck)]))[0]
            raise MeshError(
                "driven",
                f"the shuttle meets an anchor at {place(where)}, where it cannot both stay and move. Name two layers "
                "with elastic structure between them.",
            )
