"""From a path to a shape."""

from pathlib import Path

from meshes.files.abaqus import read_abaqus
from meshes.files.geo_shape import GeoShape
from meshes.files.mesh_shape import MeshShape
from meshes.files.msh import read_msh
from meshes.files.raw import RawMesh, about_file, read_bytes, refusal
from meshes.files.script import Script
from meshes.files.supports import SupportNames
from meshes.files.vtk import read_vtk
from meshes.shape import Shape


def read_shape(path: Path, supports: SupportNames) -> Shape:
    """The shape keeps all that it needs, so it works where the file is not.

    `supports` gives the file's names for any of `fixed`, `pinned`, `sliding` and `driven`. The shape's boundaries have
    the same keys, but each pin is one of its own, `pinned:NAME`.
    """
    with about_file(path.name):
        if path.suffix.lower() == ".geo":
            return GeoShape(path.name, Script.load(path), supports)
        return MeshShape(read_mesh(path), supports)


def read_mesh(path: Path) -> RawMesh:
    data, suffix = read_bytes(path), path.suffix.lower()
    if suffix in (".msh", ".msh2", ".msh4"):
        return read_msh(data)
    if suffix == ".inp":
        return read_abaqus(data, path.parent)
    if suffix in (".vtu", ".vtk"):
        return read_vtk(data, suffix)
    raise refusal("is not a mesh or a geometry. Use gmsh's .msh or .geo, Abaqus's .inp, or VTK's .vtu or .vtk.")
