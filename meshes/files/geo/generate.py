"""The mesh of a geometry: gmsh's if the script lays out its cells, and otherwise our own."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from meshes.boundary import crossing
from meshes.cells import cross, unit
from meshes.coarse import Array, MeshError
from meshes.files.geo.model import CURVES, CurveSamples, all_curves, along, curves_around, scale, surfaces_of_body
from meshes.files.geo.script import Script
from meshes.files.geo.sizing import SAMPLES, Sizing
from meshes.files.geo.sketch import Unsuited, mesh_freely
from meshes.files.gmsh_api import Entity, blocks, collected, nodes, silence
from meshes.files.mesher.spline import Spline
from meshes.files.quads import QuadMesh, quadrilaterals
from meshes.files.raw import POINTS_ONLY, RawMesh, check_count, place, refusal

_LEAST_SINE = 0.2  # of a corner of a recombined quadrilateral
_MOST_MISFIT = 2.0  # of moved sides, over what a new mesh is allowed


@dataclass(frozen=True)
class Generated:
    """A mesh, and how its points on the curves follow from places along them."""

    mesh: QuadMesh
    samples: CurveSamples
    sampled: Array  # (places, 2) when it was made
    spline: Spline | None  # None if the points are those places

    def on_curves(self, sampled: Array) -> tuple[Array, bool]:
        """The points, for places that have moved, and whether the sides through them still follow the curves."""
        if self.spline is None:
            return sampled, True
        points, misfits = self.spline.fit(sampled)
        return points.reshape(-1, 2), bool(misfits.max() < _MOST_MISFIT)


def generate(script: Script, values: Mapping[str, float]) -> Generated:
    if not script.lays_out_cells:
        with contextlib.suppress(Unsuited, MeshError), script.run(values) as gmsh:
            raw, samples, spline = mesh_freely(gmsh, surfaces_of_body(gmsh))
            return Generated(quadrilaterals(raw), samples, samples.points(gmsh), spline)
    with contextlib.suppress(MeshError):  # quadrilaterals first: they cost a third of triangles
        return _by_gmsh(script, values, recombine=True)
    return _by_gmsh(script, values, recombine=False)


def _by_gmsh(script: Script, values: Mapping[str, float], recombine: bool) -> Generated:
    with script.run(values) as gmsh:
        surfaces = surfaces_of_body(gmsh)
        _mesh(gmsh, surfaces, recombine)
        samples = _samples(gmsh, surfaces)
        if script.merges_nodes:
            gmsh.model.mesh.removeDuplicateNodes()
        raw = _collected(gmsh, surfaces)
        if recombine and not _well_shaped(raw):
            raise refusal("does not make good quadrilaterals.")
        return Generated(quadrilaterals(raw), samples, samples.points(gmsh), None)


def _mesh(gmsh: Any, surfaces: list[Entity], recombine: bool) -> None:
    option, mesh = gmsh.option, gmsh.model.mesh
    sizing = Sizing(
        [np.array([along(gmsh, tag, SAMPLES)[:, :2] for tag in curves_around(gmsh, [each])]) for each in surfaces]
    )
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
    with silence():  # the library that pairs triangles prints
        mesh.generate(2)
    mesh.setOrder(2)


def _check_outlines(gmsh: Any, surfaces: list[Entity]) -> None:
    """gmsh can try for ever to fill an outline that crosses itself."""
    raw, tags = nodes(gmsh)
    for surface in surfaces:
        lines = blocks(gmsh, tags, [(1, curve) for curve in curves_around(gmsh, [surface])])
        check_count(len(ends := np.concatenate([rows for _, rows in lines])))
        if (where := crossing(raw.points[:, :2], ends)) is not None:
            raise refusal(f"is tangled: its outline crosses or touches itself near {place(where)}.")


def _collected(gmsh: Any, surfaces: list[Entity]) -> RawMesh:
    raw, tags = collected(gmsh, surfaces)
    if not all(blocks(gmsh, tags, [surface]) for surface in surfaces):
        raise refusal("has a surface that gmsh cannot mesh. Check that its outline does not cross itself.")
    raw.name_cells(CURVES, blocks(gmsh, tags, [(1, curve) for curve in all_curves(gmsh, surfaces)]))
    raw.unusable = {name: POINTS_ONLY for name in raw.node_sets if name not in raw.edge_sets}
    raw.points *= scale(gmsh)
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


def _samples(gmsh: Any, surfaces: list[Entity]) -> CurveSamples:
    shares = {}
    for curve in all_curves(gmsh, surfaces):
        (low,), (high,) = gmsh.model.getParametrizationBounds(1, curve)
        inner = (gmsh.model.mesh.getNodes(1, curve)[2] - low) / (high - low)
        places = np.sort(np.concatenate([[0.0, 1.0], inner]))
        # Splitting the cells puts a point halfway between each two nodes.
        shares[curve] = np.concatenate([places, (places[1:] + places[:-1]) / 2])
    return CurveSamples.of(gmsh, shares)
