"""From a path to a shape."""

import gzip
import io
import zlib
from pathlib import Path

import numpy as np

from meshes.coarse import MeshError
from meshes.files.formats.abaqus.mesh import read_abaqus
from meshes.files.formats.med import read_med
from meshes.files.formats.msh import read_msh
from meshes.files.formats.nastran import read_nastran
from meshes.files.formats.unv import read_unv
from meshes.files.formats.vtk.legacy import read_legacy
from meshes.files.formats.vtk.xml_files import read_xml
from meshes.files.mesh_shape import MeshShape
from meshes.files.raw import MAX_BYTES, RawMesh, about_file, read_bytes, refusal
from meshes.files.supports import SupportNames
from meshes.shape import Shape

MASKS = (".gds", ".gds2", ".gdsii", ".oas", ".oasis", ".dxf")


def read_shape(path: Path, supports: SupportNames, layer: str | int | None = None, cell: str | None = None) -> Shape:
    """The shape in a mask, a geometry or a mesh. It keeps all that it needs, so it works where the file is not.

    `supports` gives the file's names for any of `fixed`, `pinned`, `sliding` and `driven`. The shape's boundaries have
    the same keys, but each pin is one of its own, `pinned:NAME`. `layer` and `cell` choose from a mask.
    """
    with about_file(path.name):
        if is_mask(path):
            from meshes.files.masks.shape import MaskShape

            return MaskShape(_contents(path), _suffix(path), supports, None if layer is None else str(layer), cell)
        for key, value in ("layer", layer), ("cell", cell):
            if value is not None:
                raise MeshError(key, f"is only for masks (GDSII, OASIS and DXF), and {path.name} is none. Remove it.")
        if path.suffix.lower() == ".geo":
            from meshes.files.geo.script import Script
            from meshes.files.geo.shape import GeoShape

            return GeoShape(path.name, Script.load(path), supports)
        return MeshShape(read_mesh(path), supports)


def is_mask(path: Path) -> bool:
    return _suffix(path) in MASKS


@np.errstate(all="ignore")  # coordinates that are not numbers are refused later
def read_mesh(path: Path) -> RawMesh:
    data, suffix = _contents(path), _suffix(path)
    if suffix in (".msh", ".msh2", ".msh4"):
        return read_msh(data)
    if suffix == ".inp":
        return read_abaqus(data, path.parent)
    if suffix == ".vtk":
        return read_legacy(data)
    if suffix in (".vtu", ".vtp", ".pvtu", ".pvtp"):
        return read_xml(data, path.parent)
    if suffix in (".bdf", ".nas", ".fem", ".dat"):
        return read_nastran(data, path.parent)
    if suffix == ".unv":
        return read_unv(data)
    if suffix in (".med", ".rmed", ".mmed"):
        return read_med(data)
    raise refusal(
        "is not a mask, a geometry or a mesh. Use .gds, .oas or .dxf; gmsh's .geo; or .msh, .inp, .vtu, .vtk, .bdf, "
        ".unv or .med."
    )


def _suffix(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _contents(path: Path) -> bytes:
    data = read_bytes(path)
    if path.suffix.lower() != ".gz":
        return data
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise refusal("is damaged, or is not compressed with gzip.") from None
    if len(data) > MAX_BYTES:
        raise refusal(f"unpacks to more than the limit of {MAX_BYTES / 1e6:.0f} MB. Save the device alone.")
    return data
