"""Legacy .vtk files, as text or binary."""

import codecs
import re
from urllib.parse import unquote

import numpy as np

from meshes.files.formats.vtk.grid import (
    POLYGON,
    POLYLINE,
    STRIP,
    VERTICES,
    Piece,
    Values,
    lattice,
    mesh_of,
    regular,
    split,
    structured,
)
from meshes.files.raw import RawMesh, decode, parsing

_TYPES = {
    "bit": "u1",
    "char": "i1",
    "short": "i2",
    "int": "i4",
    "long": "i8",
    "vtkidtype": "i4",
    "float": "f4",
    "double": "f8",
}
_POLYDATA = {"VERTICES": VERTICES, "LINES": POLYLINE, "POLYGONS": POLYGON, "TRIANGLE_STRIPS": STRIP}  # in VTK's order
_COMPONENTS = {
    "VECTORS": 3,
    "NORMALS": 3,
    "TENSORS": 9,
    "TENSORS6": 6,
    "GLOBAL_IDS": 1,
    "PEDIGREE_IDS": 1,
    "EDGE_FLAGS": 1,
}
_WORD = re.compile(rb"\S+")


class _Stream:
    def __init__(self, data: bytes) -> None:
        self.binary = bool(re.match(rb"(?i)[^\n]*\n[^\n]*\n\s*BINARY", data.removeprefix(codecs.BOM_UTF8)))
        self._data, self._at = data if self.binary else decode(data).lstrip().encode(), 0
        if not re.search(r"#\s*vtk", self.line(), re.IGNORECASE):
            raise ValueError("it does not start with '# vtk DataFile'")
        self.line()  # the title
        self.words()

    def line(self) -> str:
        end = self._data.find(b"\n", self._at)
        start, self._at = self._at, len(self._data) if end < 0 else end + 1
        return self._data[start : self._at].decode(errors="replace")

    def words(self) -> list[str]:
        """Those of the next line that has any; none at the end of the file."""
        while self._at < len(self._data):
            if (words := self.line().split()) == ["METADATA"]:
                while self.line().strip():
                    pass
            elif words:
                return words
        return []

    def comes(self, keyword: bytes) -> bool:
        return bool(re.compile(rb"\s*" + keyword, re.IGNORECASE).match(self._data, self._at))

    def numbers(self, count: int, kind: str) -> Values:
        kind = kind.lower()
        if not 0 <= count <= 8 * len(self._data):
            raise ValueError("an array is longer than the file")
        if kind in ("string", "utf8_string"):
            return self._skip_strings(count)
        if not self.binary:
            matches = [match for _, match in zip(range(count), _WORD.finditer(self._data, self._at), strict=False)]
            if len(matches) < count:
                raise ValueError("it is cut short")
            self._at = matches[-1].end() if matches else self._at
            return np.array([match[0] for match in matches], "S").astype(float)
        plain = kind.removeprefix("unsigned_").removeprefix("signed_")
        dtype = np.dtype(_TYPES.get(plain) or plain.removeprefix("vtktype")).newbyteorder(">")
        values = np.frombuffer(self._data, dtype, (count + 7) // 8 if kind == "bit" else count, self._at)
        self._at += values.nbytes
        return np.unpackbits(values)[:count] if kind == "bit" else values

    def _skip_strings(self, count: int) -> Values:
        for _ in range(count):
            if not self.binary:
                self.line()
                continue
            size = (8, 4, 2, 1)[self._data[self._at] >> 6]  # of the length, which has this in its first two bits
            length = int.from_bytes(self._data[self._at : self._at + size]) & ((1 << 8 * size - 2) - 1)
            self._at += size + length
        return np.empty(0)

    def cells(self, first: int, second: int) -> list[Values]:
        if self.comes(b"OFFSETS"):  # since version 5
            ends = self.numbers(first, self.words()[1])
            return split(self.numbers(second, self.words()[1]), ends[1:])
        numbers, cells, at = self.numbers(second, "int").astype(np.int64), [], 0
        for _ in range(first):
            if numbers[at] < 0:
                raise ValueError("a cell has a negative count")
            cells.append(numbers[at + 1 : (at := at + 1 + numbers[at])])
        if at != second:
            raise ValueError("its cells do not add up")
        return cells


def read_legacy(data: bytes) -> RawMesh:
    with parsing("a legacy VTK file"):
        stream, geometry, field_data = _Stream(data), dict[str, Values](), dict[str, Values]()
        cells: dict[str, list[Values]] = {}
        data_of: dict[str, dict[str, Values]] = {"POINT_DATA": {}, "CELL_DATA": {}}
        arrays, count = field_data, 0
        while words := stream.words():
            keyword = words[0].upper()
            if keyword in ("POINTS", "X_COORDINATES", "Y_COORDINATES", "Z_COORDINATES"):
                geometry[keyword] = stream.numbers(int(words[1]) * (3 if keyword == "POINTS" else 1), words[2])
            elif keyword in ("DIMENSIONS", "ORIGIN", "SPACING", "ASPECT_RATIO"):
                geometry[keyword.replace("ASPECT_RATIO", "SPACING")] = np.array(words[1:4], float)
            elif keyword in ("CELLS", *_POLYDATA):
                cells[keyword] = stream.cells(int(words[1]), int(words[2]))
            elif keyword == "CELL_TYPES":
                geometry[keyword] = stream.numbers(int(words[1]), "int")
            elif keyword in data_of:
                arrays, count = data_of[keyword], int(words[1])
            elif keyword != "DATASET":
                arrays |= _attribute(stream, words, count)
        piece = _piece(geometry, cells)
        piece.point_data, piece.cell_data = data_of.values()
        return mesh_of([piece], field_data)


def _attribute(stream: _Stream, words: list[str], count: int) -> dict[str, Values]:
    """The arrays under one keyword, of which only scalars and fields can be tags."""
    keyword, colours = words[0].upper(), "unsigned_char" if stream.binary else "float"
    if keyword == "SCALARS":
        if stream.comes(b"LOOKUP_TABLE"):
            stream.words()
        return {unquote(words[1]): stream.numbers(count * int([*words, "1"][3]), words[2])}
    if keyword == "FIELD":
        headers = (stream.words() for _ in range(int(words[2])))
        return {
            unquote(its[0]): stream.numbers(int(its[1]) * int(its[2]), its[3])
            for its in headers
            if its[0] != "NULL_ARRAY"
        }
    if keyword == "COLOR_SCALARS":  # as which VTK saves an array of bytes
        return {
            unquote(words[1]): np.round(stream.numbers(count * int(words[2]), colours) * (1 if stream.binary else 255))
        }
    if keyword == "LOOKUP_TABLE":
        stream.numbers(4 * int(words[2]), colours)
    elif keyword == "TEXTURE_COORDINATES":
        stream.numbers(count * int(words[2]), words[3])
    elif keyword in _COMPONENTS:
        stream.numbers(count * _COMPONENTS[keyword], words[2])
    else:
        raise ValueError(f"'{words[0][:20]}' is no keyword")
    return {}


def _piece(geometry: dict[str, Values], cells: dict[str, list[Values]]) -> Piece:
    if "DIMENSIONS" in geometry:
        shape = geometry["DIMENSIONS"].astype(int).tolist()
        if "POINTS" in geometry:
            return structured(shape, geometry["POINTS"].reshape(-1, 3))
        if "X_COORDINATES" in geometry:
            return structured(shape, lattice([geometry[f"{axis}_COORDINATES"] for axis in "XYZ"]))
        return structured(
            shape, regular(shape, list(geometry.get("ORIGIN", [0] * 3)), list(geometry.get("SPACING", [1] * 3)))
        )
    points = geometry["POINTS"].reshape(-1, 3)
    if "CELLS" in cells:
        return Piece(points, geometry["CELL_TYPES"].astype(np.int64), cells["CELLS"])
    typed = [(kind, cell) for keyword, kind in _POLYDATA.items() for cell in cells.get(keyword, [])]
    return Piece(points, np.array([kind for kind, _ in typed], np.int64), [cell for _, cell in typed])
