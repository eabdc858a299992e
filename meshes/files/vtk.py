"""VTK's .vtu and .vtk files. They have no sets, so boundaries come from arrays of whole numbers."""

import math
import re
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from meshes.coarse import Array
from meshes.files.raw import RawMesh, decode, parsing

_MOST_TAGS = 50  # an array with more values than this numbers things; it does not group them
_BOOKKEEPING = ("gmsh:geometrical", "gmsh:dim_tags", "gmsh:bounding_entities")


def read_vtk(data: bytes, suffix: str) -> RawMesh:
    import meshio

    if suffix == ".vtu" and not re.search(rb"encoding\s*=\s*.raw", data):
        data = re.sub(r"^\s*<\?xml.*?\?>", "", decode(data)).encode()
    elif suffix == ".vtk":
        # gmsh leaves out the line end after a binary file's last array, and meshio insists on it.
        binary = re.search(rb"(?im)^\s*BINARY\s*$", data[:1000])
        data = (data if binary else decode(data).encode()) + b"\n"
    with parsing("an unstructured VTK grid"), tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "mesh" + suffix)
        path.write_bytes(data)
        mesh = (meshio.vtu if suffix == ".vtu" else meshio.vtk).read(str(path))
        raw = RawMesh(np.asarray(mesh.points, float), [(block.type, block.data) for block in mesh.cells])
        for title, values in mesh.point_data.items():
            raw.node_sets |= {name: np.flatnonzero(chosen) for name, chosen in _sets(title, values)}
        ends = np.cumsum([len(block) for block in mesh.cells])[:-1]
        for title, parts in mesh.cell_data.items():
            for name, chosen in _sets(title, np.concatenate(parts)):
                for block, mask in zip(mesh.cells, np.split(chosen, ends), strict=True):
                    # Tags are unique only among cells of one dimension, and those of lines are the ones meant.
                    if block.dim == 1 or not name.isdigit():
                        raw.name_cells(_physical_name(name, mesh.field_data), [(block.type, block.data[mask])])
    return raw


def _sets(title: str, array: Array) -> Iterator[tuple[str, NDArray[np.bool_]]]:
    """The named subsets that an array stands for."""
    if title in _BOOKKEEPING or array.size != len(array):
        return
    values = array.ravel()
    found = np.unique(values)
    if len(found) > _MOST_TAGS or not np.all(found % 1 == 0):
        return
    names = _joined_names(title)
    if set(found) <= {0, 1}:
        yield title, values == 1
    if (found[0] == -1 or len(names) > 1) and found[0] >= -1 and found[-1] < len(names):
        # meshio stores sets as one array, under their names joined by hyphens, with -1 for none of them.
        yield from ((name, values == k) for k, name in enumerate(names) if k in found and name not in _BOOKKEEPING)
    elif found[-1] > 1 or title in ("gmsh:physical", "CellEntityIds"):
        yield from ((str(int(tag)), values == tag) for tag in found if tag > 0)


def _joined_names(title: str) -> list[str]:
    """For sets of points, meshio 5.3 goes on to join the names a second time, by the joined names."""
    words = title.split("-")
    count = math.isqrt(len(words) - 1) + 1
    names = [words[0][: len(words[0]) // 2], *words[1 : count - 1], words[-1][len(words[-1]) // 2 :]]
    return names if "-".join(names).join(names) == title else words


def _physical_name(tag: str, field_data: Mapping[str, Array]) -> str:
    """The name of a tag, in files converted from gmsh that keep (tag, dimension) under each name."""
    named = (name for name, pair in field_data.items() if tag.isdigit() and np.ravel(pair).tolist() == [int(tag), 1])
    return next(named, tag)
