"""From the names in a study to the sides of cells that each support holds."""

from collections.abc import Mapping, Sequence

import numpy as np

from meshes.boundary import side_points
from meshes.cells import MIDDLES
from meshes.coarse import Array, CoarseMesh, Index, MeshError
from meshes.files.quads import QuadMesh
from meshes.files.raw import place

SupportNames = Mapping[str, Sequence[str]]  # "fixed", "pinned", "sliding" or "driven" -> the file's names for it
_MOST_LISTED = 40


def supported(mesh: QuadMesh, supports: SupportNames) -> CoarseMesh:
    """The mesh with one boundary for each kind of support, but one for each pin, as `pinned:NAME`."""
    cells, boundaries = mesh.coarse.cells, dict[str, Index]()
    for kind, names in supports.items():
        if not names:
            raise MeshError(kind, f"name at least one boundary. {_on_offer(mesh)}")
        sides = {spelt: mesh.coarse.boundaries[spelt] for spelt in (_spelling(mesh, kind, name) for name in names)}
        if kind == "pinned":
            boundaries |= {f"pinned:{name}": _each_once(cells, its) for name, its in sides.items()}
        else:
            boundaries[kind] = _each_once(cells, np.concatenate(list(sides.values())))
    coarse = CoarseMesh(cells, boundaries)
    _check_apart(coarse, mesh.points)
    return coarse


def listing(names: Sequence[str]) -> str:
    """Names for a message, cut short if there are many."""
    return ", ".join(names[:_MOST_LISTED]) + (", ..." if len(names) > _MOST_LISTED else "")


def _each_once(cells: Index, sides: Index) -> Index:
    """A side inside the body belongs to two cells. Keep it for the first."""
    sides = np.unique(sides, axis=0)
    return sides[np.sort(np.unique(cells[sides[:, 0], MIDDLES[sides[:, 1]]], return_index=True)[1])]


def _spelling(mesh: QuadMesh, kind: str, name: str) -> str:
    """The file's own spelling. Abaqus ignores case, and writes in capitals what was typed in small letters."""
    alike = [other for other in [*mesh.coarse.boundaries, *mesh.unusable] if other.casefold() == name.casefold()]
    spelt = alike[0] if len(alike) == 1 else name
    if spelt in mesh.unusable:
        raise MeshError(kind, f"'{spelt}' {mesh.unusable[spelt]}. {_on_offer(mesh)}")
    if not spelt or spelt not in mesh.coarse.boundaries:
        raise MeshError(kind, f"the file has no boundary '{name}'. {_on_offer(mesh)}")
    return spelt


def _on_offer(mesh: QuadMesh) -> str:
    if names := [name for name in mesh.coarse.boundaries if name]:
        return f"Its names are: {listing(names)}."
    return "It names none: add physical curves in gmsh, node sets in Abaqus, or point arrays of 0 and 1 in VTK."


def _check_apart(coarse: CoarseMesh, points: Array) -> None:
    nodes = {name: side_points(coarse, name) for name in coarse.boundaries}
    if (common := np.intersect1d(nodes.get("fixed", []), nodes.get("driven", []))).size:
        raise MeshError(
            "driven",
            f"it meets the fixed boundary at {place(points[common[0]])}, which cannot both stay and move. Name two "
            "boundaries with free edge between them.",
        )
