"""Salome's MED files, which are HDF5. Neither gmsh nor meshio reads all of their groups and plane cells."""

import io
from typing import Any

import numpy as np

from meshes.coarse import Index
from meshes.files.raw import MAX_BYTES, RawMesh, decode, parsing, refusal, three_dimensional

_KINDS = {"PO1": "vertex", "SE2": "line", "SE3": "line3", "TR3": "triangle", "TR6": "triangle6", "TR7": "triangle6"}
_KINDS |= {"QU4": "quad", "QU8": "quad8", "QU9": "quad9"}
_SOLIDS = ("TE", "T1", "HE", "H2", "PY", "P1", "PE", "O1", "POE")
_NAME = 80  # bytes


def read_med(data: bytes) -> RawMesh:
    import h5py

    with parsing("a MED file"), h5py.File(io.BytesIO(data), "r") as file:
        if len(names := list(file["ENS_MAA"])) != 1:
            raise refusal(f"holds {len(names)} meshes ({', '.join(names[:10])}). Export the device's mesh alone.")
        mesh = file["ENS_MAA"][names[0]]
        families = mesh["FAS"] if "FAS" in mesh else file.get(f"FAS/{names[0]}", {})
        if "NOE" not in mesh:
            if len(mesh) != 1:
                raise refusal(f"has its mesh at {len(mesh)} times. Export one.")
            (mesh,) = mesh.values()
        raw, groups = RawMesh(_table(mesh["NOE/COO"]).astype(float), []), _groups(families)
        tagged = [("vertex", np.arange(len(raw.points))[:, None], mesh["NOE"])]
        for code, cells in mesh["MAI"].items():
            if code.startswith(_SOLIDS):
                raise three_dimensional(f"it has {code} cells")
            if code not in _KINDS:
                raise refusal(f"has {code} cells. Use triangles and quadrilaterals of first or second order.")
            raw.blocks.append((_KINDS[code], _table(cells["NOD"])[:, : 6 if code == "TR7" else None] - 1))
            tagged.append((*raw.blocks[-1], cells))
        for name, numbers in groups.items():
            chosen = [(kind, rows[np.isin(its["FAM"][()], numbers)]) for kind, rows, its in tagged if "FAM" in its]
            # A group of edges or nodes may have the name of a group of faces, and is then the one meant.
            lower = [(kind, rows) for kind, rows in chosen if len(rows) and kind.startswith(("vertex", "line"))]
            raw.name_cells(name, lower or [block for block in chosen if len(block[1])])
    return raw


def _table(dataset: Any) -> Index:
    if dataset.nbytes > 10 * MAX_BYTES:
        raise ValueError("an array unpacks to more than the limit")
    return np.asarray(dataset[()]).reshape(dataset.attrs["NBR"], -1, order="F")


def _groups(families: Any) -> dict[str, list[int]]:
    """The numbers of the families in each group."""
    groups: dict[str, list[int]] = {}
    for family in (family for kind in ("NOEUD", "ELEME") for family in families.get(kind, {}).values()):
        letters = family["GRO/NOM"][()].tobytes() if "GRO" in family else b""
        for start in range(0, len(letters), _NAME):
            name = decode(letters[start : start + _NAME].partition(b"\0")[0]).strip()
            groups.setdefault(name, []).append(int(family.attrs["NUM"]))
    return groups
