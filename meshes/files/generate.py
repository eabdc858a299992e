"""Meshing a geometry with gmsh, and finding the mesh's outline again on a changed geometry."""

import contextlib
import ctypes
import os
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from meshes.cells import cross, unit
from meshes.coarse import Array, Index, MeshError
from meshes.files.boundary import crossing
from meshes.files.quads import QuadMesh, quadrilaterals
from meshes.files.raw import Block, RawMesh, check_count, place, refusal, three_dimensional
from meshes.files.script import Script
from meshes.files.sizing import SAMPLES, Sizing

_KINDS = {15: "vertex", 1: "line", 8: "line3", 2: "triangle", 9: "triangle6", 3: "quad", 16: "quad8", 10: "quad9"}
CURVES = ""  # the name of all the sides on the geometry's curves; no group can have it
_LEAST_SINE = 0.2  # of a corner of a recombined quadrilateral


@dataclass(frozen=True)
class CurveNodes:
    """Where the nodes on the geometry's curves lie along them."""

    layout: tuple[object, ...]  # which curves there are and how they join
    shares: Mapping[int, Array]  # curve -> each node's share of the range of its parameter

    def fit(self, gmsh: Any) -> bool:
        """Whether the geometry that gmsh holds is put together in the same way."""
        return _layout(gmsh) == self.layout

    def points(self, gmsh: Any) -> Array:
        return np.concatenate([_along(gmsh, curve, shares) for curve, shares in self.shares.items()])


def generate(script: Script, values: Mapping[str, float]) -> tuple[QuadMesh, CurveNodes, Array]:
    """The mesh, its tracks, and the points on them. Quadrilaterals are tried first: they cost a third of triangles."""
    with contextlib.suppress(MeshError):
        return _attempt(script, values, recombine=True)
    return _attempt(script, values, recombine=False)


def _attempt(script: Script, values: Mapping[str, float], recombine: bool) -> tuple[QuadMesh, CurveNodes, Array]:
    with script.run(values) as gmsh:
        surfaces = _surfaces(gmsh)
        _mesh(gmsh, surfaces, recombine)
        raw, tracks = _collected(gmsh, surfaces), _tracks(gmsh, surfaces)
        if recombine and not _well_shaped(raw):
            raise refusal("does not make good quadrilaterals.")
        return quadrilaterals(raw), tracks, tracks.points(gmsh)


def _surfaces(gmsh: Any) -> list[tuple[int, int]]:
    """The body: as when gmsh saves a mesh, the physical surfaces if there are any."""
    if gmsh.model.getEntities(3):
        raise three_dimensional("it has volumes")
    groups = gmsh.model.getPhysicalGroups(2)
    named = sorted({(2, int(tag)) for group in groups for tag in gmsh.model.getEntitiesForPhysicalGroup(*group)})
    if not (surfaces := named or gmsh.model.getEntities(2)):
        raise refusal("has no surface. Close the outline with a Curve Loop, and fill it with a Plane Surface.")
    return surfaces


def _curves(gmsh: Any, surfaces: list[tuple[int, int]]) -> list[int]:
    """Those around the surfaces."""
    return sorted({abs(tag) for _, tag in gmsh.model.getBoundary(surfaces, combined=False, oriented=False)})


def _all_curves(gmsh: Any, surfaces: list[tuple[int, int]]) -> list[int]:
    """Those around the surfaces, and those embedded in them."""
    embedded = [tag for each in surfaces for dimension, tag in gmsh.model.mesh.getEmbedded(*each) if dimension == 1]
    return sorted({*_curves(gmsh, surfaces), *embedded})


def _along(gmsh: Any, curve: int, shares: Array) -> Array:
    (low,), (high,) = gmsh.model.getParametrizationBounds(1, curve)
    return np.reshape(gmsh.model.getValue(1, curve, low + (high - low) * shares), (-1, 3))[:, :2]


def _mesh(gmsh: Any, surfaces: list[tuple[int, int]], recombine: bool) -> None:
    option, mesh = gmsh.option, gmsh.model.mesh
    sizing = Sizing([np.array([_along(gmsh, tag, SAMPLES) for tag in _curves(gmsh, [each])]) for each in surfaces])
    size = min(option.getNumber("Mesh.MeshSizeMax"), sizing.largest)
    settings = {
        "General.NumThreads": 1,  # with more, the mesh changes from run to run
        "General.Terminal": 0,
        "Mesh.ElementOrder": 1,
        "Mesh.SecondOrderLinear": 0,
        "Mesh.MeshSizeMax": size,
        "Mesh.MeshSizeExtendFromBoundary": not sizing.is_graded,  # it would fill the body with the smallest size
        "Mesh.LcIntegrationPrecision": 1e-4,  # sizes that gmsh takes from curvature never meet the default of 1e-9
        "Mesh.RecombineAll": recombine,
    }
    for name, value in settings.items():
        option.setNumber(name, value)
    if sizing.is_graded:
        mesh.setSizeCallback(sizing.at)
    # Refuse a mesh that is far too fine before waiting for it.
    at_points = max(mesh.getSizes(gmsh.model.getEntities(0)), key=lambda asked: asked or np.inf, default=0)
    check_count(sizing.area / (min(size, at_points or size) * option.getNumber("Mesh.MeshSizeFactor")) ** 2)
    mesh.clear()
    mesh.generate(1)
    _check_outlines(gmsh, surfaces)
    with _silence():
        mesh.generate(2)
    mesh.setOrder(2)


@contextlib.contextmanager
def _silence() -> Iterator[None]:
    """The library that pairs triangles for gmsh prints to standard output, where it would spoil a result in JSON."""
    sys.stdout.flush()
    kept = os.dup(1)
    try:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)


def _check_outlines(gmsh: Any, surfaces: list[tuple[int, int]]) -> None:
    """gmsh can try for ever to fill an outline that crosses itself."""
    points, row_of = _nodes(gmsh)
    for surface in surfaces:
        lines = [gmsh.model.mesh.getElementsByType(1, curve)[1] for curve in _curves(gmsh, [surface])]
        check_count(sum(map(len, lines)) / 2)
        if (where := crossing(points[:, :2], row_of[np.concatenate(lines)].reshape(-1, 2))) is not None:
            raise refusal(f"is tangled: its outline crosses or touches itself near {place(where)}.")


def _nodes(gmsh: Any) -> tuple[Array, Index]:
    """The points, and the row of each of gmsh's tags."""
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    row_of = np.full(int(tags.max(initial=0)) + 1, -1)
    row_of[tags] = np.arange(len(tags))
    return coordinates.reshape(-1, 3), row_of


def _collected(gmsh: Any, surfaces: list[tuple[int, int]]) -> RawMesh:
    points, row_of = _nodes(gmsh)

    def blocks(entities: list[tuple[int, int]]) -> list[Block]:
        found = [block for entity in entities for block in zip(*gmsh.model.mesh.getElements(*entity), strict=True)]
        return [(_KINDS[kind], row_of[nodes].reshape(len(labels), -1)) for kind, labels, nodes in found]

    if not all(blocks([surface]) for surface in surfaces):
        raise refusal("has a surface that gmsh cannot mesh. Check that its outline does not cross itself.")
    raw = RawMesh(points, blocks(surfaces))
    raw.name_cells(CURVES, blocks([(1, curve) for curve in _all_curves(gmsh, surfaces)]))
    for dimension, group in gmsh.model.getPhysicalGroups():
        if name := gmsh.model.getPhysicalName(dimension, group) or (str(group) if dimension == 1 else ""):
            entities = gmsh.model.getEntitiesForPhysicalGroup(dimension, group)
            raw.name_cells(name, blocks([(dimension, abs(int(tag))) for tag in entities]))
    return raw


def _well_shaped(raw: RawMesh) -> bool:
    for kind, rows in raw.blocks:
        if kind.startswith("quad"):
            corners = raw.points[rows[:, :4], :2]
            sides = unit(np.roll(corners, -1, axis=1) - corners)
            sines = cross(sides, np.roll(sides, -1, axis=1))
            if (sines * np.sign(sines.sum(axis=1, keepdims=True))).min() < _LEAST_SINE:
                return False
    return True


def _layout(gmsh: Any) -> tuple[object, ...]:
    entities = gmsh.model.getEntities(1) + gmsh.model.getEntities(2)
    joints = [(entity, tuple(gmsh.model.getAdjacencies(*entity)[1])) for entity in entities]
    groups = [(g, tuple(gmsh.model.getEntitiesForPhysicalGroup(*g))) for g in gmsh.model.getPhysicalGroups()]
    return (*joints, *groups)


def _tracks(gmsh: Any, surfaces: list[tuple[int, int]]) -> CurveNodes:
    shares = {}
    for curve in _all_curves(gmsh, surfaces):
        (low,), (high,) = gmsh.model.getParametrizationBounds(1, curve)
        inner = (gmsh.model.mesh.getNodes(1, curve)[2] - low) / (high - low)
        nodes = np.sort(np.concatenate([[0.0, 1.0], inner]))
        # Splitting the cells puts a point halfway between each two nodes.
        shares[curve] = np.concatenate([nodes, (nodes[1:] + nodes[:-1]) / 2])
    return CurveNodes(_layout(gmsh), shares)


def nearest(tracked: Array, points: Array) -> Index:
    """The row of the tracked point that each of these stands for."""
    rows: Index = KDTree(tracked).query(points)[1]
    return rows
