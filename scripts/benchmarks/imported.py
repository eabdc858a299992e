"""A force curve on an unstructured mesh from a file, beside FElupe's on the same cells, however they are numbered."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import meshio
import numpy as np

import mems
from benchmarks.harness import Row, best_of
from benchmarks.yardstick import DEPTH, NU, TRAVEL, E, felupe_forces
from meshes.coarse import Array, Index
from meshes.leg import BASELINE, outline


def unstructured_leg() -> tuple[Array, Index]:
    """About 2,000 quadrilaterals, each a third of one of gmsh's triangles."""
    import gmsh

    x, lower, upper = outline(BASELINE)
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setNumber("Mesh.SubdivisionAlgorithm", 1)
        geo = gmsh.model.geo
        corners = [geo.addPoint(*point, 0, 0.92) for point in zip([*x, *x[::-1]], [*lower, *upper[::-1]], strict=True)]
        geo.addPlaneSurface([geo.addCurveLoop([geo.addLine(corners[k - 1], corners[k]) for k in range(10)])])
        geo.synchronize()
        gmsh.model.mesh.generate(2)
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        cells = np.searchsorted(np.sort(tags), gmsh.model.mesh.getElementsByType(3)[1]).reshape(-1, 4)
        return coordinates.reshape(-1, 3)[np.argsort(tags), :2], cells
    finally:
        gmsh.finalize()


def our_forces(path: Path) -> Array:
    """From the file on, so that reading it and numbering its unknowns are timed too."""
    device = mems.Imported(
        path, fixed="anchor", driven="shuttle", order=1, verification="uncorrected", estimator="none"
    )
    return device.curve(TRAVEL, responses=False, E=E, nu=NU, thickness=DEPTH).force


def measure() -> Iterator[Row]:
    points, cells = unstructured_leg()
    expected: list[Array] = []
    theirs = best_of(lambda: expected.append(felupe_forces(points, cells)), repeats=2)
    random = np.random.default_rng(0)
    order = random.permutation(len(points))
    shuffled = points[order], np.argsort(order)[random.permutation(cells)]
    with tempfile.TemporaryDirectory() as folder:
        for numbering, (nodes, quads) in (("as meshed", (points, cells)), ("shuffled", shuffled)):
            path, x = Path(folder, "leg.vtu"), nodes[:, 0]
            ends = {"anchor": np.isclose(x, x.min()).astype(int), "shuttle": np.isclose(x, x.max()).astype(int)}
            meshio.Mesh(np.column_stack([nodes, 0 * x]), [("quad", quads)], ends).write(path)
            np.testing.assert_allclose(our_forces(path), expected[0], atol=1e-3)
            work = f"40-step curve from a file of {len(cells):,} unstructured linear cells, {numbering}"
            yield Row(work, best_of(partial(our_forces, path)), "FElupe", theirs, most=0.1)
