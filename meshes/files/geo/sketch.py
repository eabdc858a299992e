"""The mesh of a geometry that leaves its cells to us."""

from collections import Counter
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from meshes.cells import CENTRE, cross, dot
from meshes.coarse import Array
from meshes.files.geo.model import CURVES, CurveSamples, all_curves, along, curves_around, scale
from meshes.files.gmsh_api import Entity, groups
from meshes.files.mesher.build import mesh_sketch
from meshes.files.mesher.outline import Sketch
from meshes.files.mesher.spline import Spline
from meshes.files.raw import POINTS_ONLY, RawMesh

_TURN = np.radians(0.25)  # between the segments that stand for a curve, which then fall short of it by 2e-6 radii
_BISECTIONS = 10
_SAME_POINT = 1e-8  # of the geometry's extent


class Unsuited(Exception):
    """A geometry for gmsh's own mesher, which will either mesh it or say what is wrong with it."""


def mesh_freely(gmsh: Any, surfaces: list[Entity]) -> tuple[RawMesh, CurveSamples, Spline]:
    """The mesh, the places on the curves that it was fitted to, and that fit."""
    curves, named = all_curves(gmsh, surfaces), list(groups(gmsh))
    names = {curve: tuple(name for name, its in named if (1, curve) in its) for curve in curves}
    _require(all(gmsh.model.getType(*each) == "Plane" for each in surfaces))
    _require(all(tag in names for _, its in named for dimension, tag in its if dimension == 1))
    _require(all(dimension == 1 for each in surfaces for dimension, _ in gmsh.model.mesh.getEmbedded(*each)))
    samples = CurveSamples.of(gmsh, {curve: _shares(gmsh, curve) for curve in curves})
    heights = np.concatenate([along(gmsh, curve, shares)[:, 2] for curve, shares in samples.shares.items()])
    points = samples.points(gmsh)
    _require(np.isfinite(points).all() and np.ptp(heights) * scale(gmsh) < _SAME_POINT * np.ptp(points, axis=0).max())

    rows = _joined(points, samples)
    lines = {curve: shapely.LineString(points[its]) for curve, its in rows.items()}
    _require(shapely.MultiLineString(list(lines.values())).is_simple and all(line.length for line in lines.values()))
    around = {each: curves_around(gmsh, [each]) for each in surfaces}
    regions = {
        each: shapely.build_area(shapely.multilinestrings([lines[c] for c in its])) for each, its in around.items()
    }
    body = shapely.union_all(list(regions.values()))
    _require(body.area > (1 - 1e-9) * sum(region.area for region in regions.values()) > 0)
    uses = Counter(curve for its in around.values() for curve in its)
    _require(abs(sum(lines[curve].length for curve in curves if uses[curve] == 1) / body.length - 1) < 1e-9)

    kinds = list(dict.fromkeys([(), *names.values()]))
    shapely.prepare(body)
    segments, inner, labels = [], [], []
    for curve, its in rows.items():
        start, end = points[its[:2]]
        normal = 1e-6 * (end - start)[::-1] * [-1, 1]
        on_left, on_right = shapely.contains_xy(body, (start + end) / 2 + [normal, -normal])
        _require(on_left + 0 + on_right == (1 if uses[curve] == 1 else 2))
        its = its if on_left else its[::-1]
        segments.append(np.column_stack([its[:-1], its[1:]]))
        inner += [on_left and on_right] * (len(its) - 1)
        labels += [kinds.index(names[curve])] * (len(its) - 1)
    joints = np.array([its[end] for its in rows.values() if len(its) > 2 for end in (0, -1)], np.int64)
    largest = scale(gmsh) * _size_asked(gmsh, curves)
    _require(largest > body.area / body.length)  # gmsh lays many small cells more evenly
    mesh = mesh_sketch(
        Sketch(points, np.concatenate(segments), np.array(inner), np.array(labels), joints, 0.0, largest)
    )

    raw = mesh.raw()
    raw.name_edges(CURVES, mesh.sides[:, ::2])
    for label, its_names in enumerate(kinds):
        for name in its_names:
            raw.name_edges(name, mesh.sides[mesh.labels == label][:, ::2])
    ((kind, cells),) = raw.blocks
    for name, entities in named:
        for entity in set(entities) & set(regions):
            raw.name_cells(
                name, [(kind, cells[shapely.contains_xy(regions[entity], mesh.points[mesh.cells[:, CENTRE]])])]
            )
    raw.unusable = {name: POINTS_ONLY for name, _ in named if name not in raw.edge_sets}
    return raw, samples, mesh.spline


def _require(condition: object) -> None:
    if not condition:
        raise Unsuited


def _size_asked(gmsh: Any, curves: list[int]) -> float:
    """The largest size that the script allows, if that is the same everywhere."""
    corners = gmsh.model.getBoundary([(1, curve) for curve in curves], combined=False, oriented=False)
    at_points = set(gmsh.model.mesh.getSizes(corners).tolist()) if corners else {0.0}
    _require(len(at_points) == 1)
    return float(min(at_points.pop() or np.inf, gmsh.option.getNumber("Mesh.MeshSizeMax")))


def _shares(gmsh: Any, curve: int) -> Array:
    """Places along a curve, between which it is as good as straight."""
    shares = np.linspace(0, 1, 65)
    for bisection in range(_BISECTIONS):
        steps = np.diff(along(gmsh, curve, shares)[:, :2], axis=0)
        turns = abs(np.arctan2(cross(steps[:-1], steps[1:]), dot(steps[:-1], steps[1:])))
        if not bisection and turns.max() < 1e-6 and gmsh.model.getType(1, curve) == "Line":
            return shares[[0, -1]]
        if not (bent := turns > _TURN).any():
            return shares
        shares = np.union1d(shares, ((shares[1:] + shares[:-1]) / 2)[np.append(bent, False) | np.append(False, bent)])
    raise Unsuited  # it has a corner


def _joined(points: Array, samples: CurveSamples) -> dict[int, Any]:
    """Each curve's rows of the points, with one row for the ends that meet."""
    counts = np.array([len(shares) for shares in samples.shares.values()])
    ends, rows = np.concatenate([np.cumsum(counts) - counts, np.cumsum(counts) - 1]), np.arange(len(points))
    close = KDTree(points[ends]).query_ball_point(points[ends], _SAME_POINT * np.ptp(points, axis=0).max())
    rows[ends] = ends[[min(its) for its in close]]
    return dict(zip(samples.shares, np.split(rows, np.cumsum(counts)[:-1]), strict=True))
