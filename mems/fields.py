"""A curve's fields as files for ParaView: one VTU file for each travel, and a .pvd that plays them in order."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mems.device.curve import Frame
from meshes.coarse import Array, Index

# By the number of a cell's nodes: VTK's name for it, and its order of them.
_CELLS = {4: ("quad", [0, 1, 3, 2]), 9: ("quad9", [0, 2, 8, 6, 1, 5, 7, 3, 4])}
# The same for a solid, whose nodes are numbered along x, then along y, then upward.
_SOLID_CELLS = {
    4: ("hexahedron", [0, 1, 3, 2, 4, 5, 7, 6]),
    9: (
        "hexahedron27",
        [0, 2, 8, 6, 18, 20, 26, 24, 1, 5, 7, 3, 19, 23, 25, 21, 9, 11, 17, 15, 12, 14, 10, 16, 4, 22, 13],
    ),
}


def write_fields(frames: Sequence[Frame], folder: Path) -> list[Path]:
    """Write fields.pvd and fields/step-NNNN.vtu, and return their paths. ParaView's time is the travel."""
    steps = folder / "fields"
    steps.mkdir(parents=True, exist_ok=True)
    for stale in steps.glob("step-[0-9]*.vtu"):
        stale.unlink()  # ParaView would take an earlier, longer run's steps for part of this one
    paths = [steps / f"step-{k:04d}.vtu" for k in range(len(frames))]
    for frame, path in zip(frames, paths, strict=True):
        _write_frame(frame, path)

    # Time must grow, so a path that turns back is numbered by its steps.
    travel = [float(frame.travel) for frame in frames]
    times = travel if np.all(np.diff(travel) > 0) else range(len(frames))
    entries = [
        f'    <DataSet timestep="{t!r}" file="fields/{path.name}"/>' for t, path in zip(times, paths, strict=True)
    ]
    lines = ['<?xml version="1.0"?>', '<VTKFile type="Collection" version="0.1">', "  <Collection>", *entries]
    index = folder / "fields.pvd"
    index.write_text("\n".join([*lines, "  </Collection>", "</VTKFile>", ""]), encoding="utf-8")
    return [index, *paths]


def _write_frame(frame: Frame, path: Path) -> None:
    import meshio

    if layers := frame.layers:
        kind, order = _SOLID_CELLS[frame.cells.shape[1]]
        cells, von_mises = _stacked(frame.cells, *layers.von_mises.shape), layers.von_mises.ravel()
        points, u, z = (each.reshape(-1, 3) for each in (layers.points, layers.displacement, layers.adjoint))
    else:
        kind, order = _CELLS[frame.cells.shape[1]]
        cells, von_mises = frame.cells, frame.von_mises
        points, u, z = map(_spatial, (frame.points, frame.displacement, frame.adjoint))
    stacked = len(cells) // len(frame.cells)
    at_nodes = {"displacement": u, "von_mises": von_mises, "adjoint": z}
    in_cells = {"error_indicator": [np.tile(frame.indicators / stacked, stacked)]}
    meshio.vtu.write(str(path), meshio.Mesh(points, [(kind, cells[:, order])], at_nodes, in_cells))


def _stacked(cells: Index, heights: int, nodes: int) -> Index:
    """Hexahedra of the plane cells' own order, from the film's bottom to its top."""
    order = math.isqrt(cells.shape[1]) - 1
    bottom = np.hstack([cells + nodes * height for height in range(order + 1)])
    return np.vstack([bottom + nodes * height for height in range(0, heights - 1, order)])


def _spatial(plane: Array) -> Array:
    """ParaView warps and draws arrows only by vectors of three components."""
    return np.column_stack([plane, np.zeros(len(plane))])
