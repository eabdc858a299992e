"""GDSII and OASIS files. A layer goes by its number, with all its datatypes, or as `layer/datatype`."""

import pickle
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from meshes.coarse import Array, MeshError
from meshes.files.masks.layers import MAX_VERTICES, Geometries, Geometry, filled, no_such
from meshes.files.raw import refusal
from meshes.files.supports import listing

_GDS_START, _OASIS_START = b"\x00\x06\x00\x02", b"%SEMI-OASIS"
_OASIS_END = 256  # bytes of its last record, whose number is 2
_PATIENCE = 120  # seconds; the largest file that is let in takes a few


class StreamLayers:
    def __init__(self, data: bytes, cell: str | None) -> None:
        answer = _flattened(data, cell)
        if "problem" in answer:
            raise refusal(answer["problem"])
        if "layers" not in answer:
            if cell is not None:
                raise no_such("cell", "cell", cell, answer["cells"])
            if not answer["tops"]:
                raise refusal("has no top cell. Save it again with the device's cell.")
            raise MeshError("cell", f"the mask has several top cells: {listing(answer['tops'])}. Name one of them.")
        self.grid = float(answer["grid"])
        self._rings: dict[str, list[Array]] = {
            f"{n}/{kind}": its for (n, kind), its in sorted(answer["layers"].items())
        }
        self.names = list(self._rings)
        if not 0 < self.grid < np.inf:
            raise refusal("is damaged: its unit of length is not a positive number. Save it again.")

    def matching(self, name: str) -> list[str]:
        if not (parts := re.fullmatch(r"\s*(\d+)\s*(?:[/:]\s*(\d+)\s*)?", name)):
            return []
        wanted = [str(int(part)) for part in parts.groups() if part]
        return [known for known in self.names if known.split("/")[: len(wanted)] == wanted]

    def polygons(self, name: str, hidden: Geometry) -> Geometries:
        if not all(np.isfinite(ring).all() for ring in self._rings[name]):
            raise refusal("has coordinates that are not numbers. Save it again.")
        return filled(self._rings[name])


def _flattened(data: bytes, cell: str | None) -> Any:
    if not data.startswith((_GDS_START, _OASIS_START)):
        raise refusal("is neither a GDSII nor an OASIS file. Save it again in one of these formats, not as text.")
    if data.startswith(_OASIS_START) and data[-_OASIS_END : 1 - _OASIS_END] != b"\x02":
        raise refusal("is cut short: it has no END record. Save it again.")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "mask.oas" if data.startswith(_OASIS_START) else "mask.gds")
        path.write_bytes(data)
        program = [sys.executable, "-P", str(Path(__file__).with_name("flatten.py")), str(path), str(MAX_VERTICES)]
        try:
            run = subprocess.run(program + ([] if cell is None else [cell]), capture_output=True, timeout=_PATIENCE)
        except subprocess.TimeoutExpired:
            raise refusal(f"was not read within {_PATIENCE} s. Save the device's cell alone.") from None
    complaints = run.stderr.decode(errors="replace")
    if "No module named" in complaints:
        raise refusal(f"needs gdstk. Install it with `{sys.executable} -m pip install gdstk`.")
    if run.returncode:
        raise refusal("is damaged or cut short. Save it again.")
    if "Absolute magnification" in complaints:
        raise refusal("places a cell with an absolute magnification or angle. Flatten it, and save it again.")
    return pickle.loads(run.stdout)
