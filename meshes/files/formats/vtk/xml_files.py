"""VTK's XML files: .vtu and .vtp, and .pvtu and .pvtp, which list files of pieces."""

import base64
import lzma
import re
import zlib
from itertools import pairwise
from pathlib import Path
from typing import Literal
from xml.etree import ElementTree

import numpy as np

from meshes.files.formats.vtk.grid import POLYGON, POLYLINE, STRIP, VERTICES, Piece, Values, mesh_of, split
from meshes.files.raw import MAX_BYTES, RawMesh, decode, parsing, read_companion, refusal

_POLYDATA = {"Verts": VERTICES, "Lines": POLYLINE, "Polys": POLYGON, "Strips": STRIP}  # in VTK's order
_APPENDED = re.compile(rb"(<AppendedData[^>]*>)\s*_(.*)</AppendedData>", re.DOTALL)
_MOST_PIECES = 1000


def read_xml(data: bytes, folder: Path) -> RawMesh:
    with parsing("a VTK file of an unstructured grid or of polygons"):
        file = _File(data)
        sources = [piece.attrib["Source"] for piece in file.root.iter("Piece") if "Source" in piece.attrib]
        if len(sources) > _MOST_PIECES:
            raise refusal(f"has {len(sources):,} pieces, and the limit is {_MOST_PIECES:,}. Save it in one.")
        files = [_File(read_companion(folder / source.replace("\\", "/"))) for source in sources] or [file]
        pieces = [each.piece(element) for each in files for element in each.root.iter("Piece")]
        return mesh_of(pieces, file.arrays(file.root.find("*/FieldData")))


class _File:
    def __init__(self, data: bytes) -> None:
        if b"<AppendedData" not in data:
            data = decode(data).encode()
        self._appended, self._is_raw = b"", False
        if found := _APPENDED.search(data):  # raw bytes are no XML
            self._appended, self._is_raw = found[2], b"raw" in found[1]
            data = data[: found.start()] + data[found.end() :]
        if b"<!ENTITY" in data:
            raise ValueError("it declares entities")
        self.root = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", decode(data)))
        if self.root.get("type", "") not in ("UnstructuredGrid", "PolyData", "PUnstructuredGrid", "PPolyData"):
            raise ValueError(f"its type is {self.root.get('type')}")
        self._order: Literal["<", ">"] = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        self._header = np.dtype(self.root.get("header_type", "UInt32").lower()).newbyteorder(self._order)
        self._compressor = self.root.get("compressor", "")
        if self._compressor not in ("", "vtkZLibDataCompressor", "vtkLZMADataCompressor"):
            raise refusal(f"is compressed by {self._compressor[:40]}. Save it with ZLib, LZMA or no compression.")

    def piece(self, element: ElementTree.Element) -> Piece:
        if not (count := int(element.attrib["NumberOfPoints"])):
            return Piece(np.empty((0, 3)), np.empty(0, np.int64), [])
        points = self._array(element.findall("Points/DataArray")[0]).reshape(count, -1)
        piece = Piece(np.pad(points, [(0, 0), (0, 3 - points.shape[1])]), np.empty(0, np.int64), [])
        for tag in ("Cells", *_POLYDATA):
            if wanted := int(element.get(f"NumberOf{tag}", 0)):
                arrays = self.arrays(element.find(tag))
                if len(cells := split(arrays["connectivity"], arrays["offsets"])) != wanted:
                    raise ValueError(f"it has {len(cells)} cells of {wanted}")
                types = arrays["types"] if tag == "Cells" else np.full(wanted, _POLYDATA[tag])
                piece.types, piece.cells = np.append(piece.types, types.astype(np.int64)), piece.cells + cells
        piece.point_data, piece.cell_data = (self.arrays(element.find(tag)) for tag in ("PointData", "CellData"))
        if (
            "HigherOrderDegrees" in piece.cell_data
            and np.ptp(piece.cell_data["HigherOrderDegrees"].reshape(-1, 3)[:, :2], axis=1)[piece.types == 70].any()
        ):
            raise refusal("has Lagrange cells whose order differs by direction. Use one order.")
        return piece

    def arrays(self, parent: ElementTree.Element | None) -> dict[str, Values]:
        numeric = [
            each
            for each in ([] if parent is None else parent.findall("DataArray"))
            if each.get("type") not in ("String", "Bit")
        ]
        return {each.get("Name", ""): self._array(each) for each in numeric}

    def _array(self, element: ElementTree.Element) -> Values:
        text = "".join([element.text or "", *(child.tail or "" for child in element)])
        if element.get("format", "ascii") == "ascii":
            return np.array(text.split(), float)
        dtype = np.dtype(element.attrib["type"].lower()).newbyteorder(self._order)
        if element.get("format") != "appended":
            return np.frombuffer(self._unpacked(_from_base64(text.encode())), dtype)
        start = int(element.attrib["offset"])
        if self._is_raw:
            return np.frombuffer(self._unpacked(self._appended[start:]), dtype)
        later = [offset for each in self.root.iter() if (offset := int(each.get("offset", 0))) > start]
        return np.frombuffer(self._unpacked(_from_base64(self._appended[start : min(later, default=None)])), dtype)

    def _unpacked(self, data: bytes) -> bytes:
        """A header gives the length; or the count of blocks, two plain sizes, and each block's compressed size."""
        first, size = int(np.frombuffer(data, self._header, 1)[0]), self._header.itemsize
        if not self._compressor:
            return np.frombuffer(data, np.uint8, first, size).tobytes()
        ends = (3 + first) * size + np.cumsum([0, *np.frombuffer(data, self._header, first, 3 * size).tolist()])
        unpacked = bytearray()
        for start, end in pairwise(ends):
            unpacker = zlib.decompressobj() if "ZLib" in self._compressor else lzma.LZMADecompressor()
            unpacked += unpacker.decompress(data[start:end], MAX_BYTES)
            if not unpacker.eof or len(unpacked) > MAX_BYTES:
                raise ValueError("an array is cut short, or unpacks to more than the limit")
        return bytes(unpacked)


def _from_base64(text: bytes) -> bytes:
    """The header and the data may each be encoded and padded by itself."""
    return b"".join(map(base64.b64decode, re.findall(rb"[^=]+=*", b"".join(text.split()))))
