"""A curve's fields as files for ParaView: one VTU file for each travel, and a .pvd that plays them in order."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mems.device.curve import Frame
from meshes.coarse import Array

# By the number of a cell's nodes: VTK's name for it, and its order of them.
_CELLS = {4: ("quad", [0, 1, 3, 2]), 9: ("quad9", [0, 2, 8, 6, 1, 5, 7, 3, 4])}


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

    kind, order = _CELLS[frame.cells.shape[1]]
    at_nodes = {
        "displacement": _spatial(frame.displacement),
        "von_mises": frame.von_mises,
        "adjoint": _spatial(frame.adjoint),
    }
    cells = [(kind, frame.cells[:, order])]
    mesh = meshio.Mesh(_spatial(frame.points), cells, at_nodes, {"error_indicator": [frame.indicators]})
    meshio.vtu.write(str(path), mesh)


def _spatial(plane: Array) -> Array:
    """ParaView warps and draws arrows only by vectors of three components."""
    return np.column_stack([plane, np.zeros(len(plane))])
