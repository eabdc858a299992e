"""gmsh's .msh files, as text or binary.

meshio reads the nodes and elements of the usual versions, 2.2 and 4.1, so that these need no gmsh. The physical groups
are read here, because it stumbles over files in which only some entities have one, and it loses groups that share a
name or have none. gmsh itself reads the rest: other versions, partitions and parametric nodes.
"""

import re
import struct
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from meshes.boundary import side_points
from meshes.cells import AROUND, CENTRE, MIDDLES
from meshes.coarse import Index, MeshError
from meshes.files.gmsh_api import collected, session
from meshes.files.raw import RawMesh, decode, parsing, refusal
from meshes.shape import Drawing, cartesian

Groups = dict[tuple[int, int], list[int]]  # (dimension, entity) -> physical tags


def read_msh(data: bytes) -> RawMesh:
    binary = re.search(rb"\$MeshFormat\s+\S+ 1 ", data) is not None
    if not binary:
        data = re.sub(r"[ \t]*\n\s*", "\n", decode(data).lstrip() + "\n").encode()
    header = _section(data, "MeshFormat").split()
    if not header and not data.startswith(b"$NOD\n"):
        raise refusal("is not a gmsh mesh: it has no $MeshFormat. Save it from gmsh in format 4.1 or 2.2.")
    version = header[0].decode(errors="replace") if header else "1"
    if not re.search(rb"\$EndElements|\$ENDELM", data):
        raise refusal("is cut short: it has no complete $Elements section. Save it again.")
    unusual = (b"$PartitionedEntities", b"$ParametricNodes")
    if (
        version not in ("2", "2.0", "2.1", "2.2", "4.1")
        or any(name in data for name in unusual)
        or data.count(b"$EndElements") > 1
    ):
        return _by_gmsh(data)
    try:
        return _by_meshio(data, version, binary)
    except MeshError as error:
        if "parametric" not in error.problem:
            raise
    return _by_gmsh(data)


def _by_gmsh(data: bytes) -> RawMesh:
    if not data.startswith((b"$MeshFormat", b"$NOD")):  # or gmsh would run it as a script
        raise refusal("has text before its $MeshFormat. Remove that, or save it again.")
    with session() as gmsh, tempfile.TemporaryDirectory() as folder:
        Path(folder, "main.msh").write_bytes(data)
        gmsh.merge(str(Path(folder, "main.msh")))
        # The cells of a partition's ghosts are those of another.
        return collected(gmsh, [each for each in gmsh.model.getEntities() if "Ghost" not in gmsh.model.getType(*each)])[
            0
        ]


def _by_meshio(data: bytes, version: str, binary: bool) -> RawMesh:
    from meshio import gmsh

    with parsing("a gmsh mesh"), tempfile.TemporaryFile() as file:
        for name in ("MeshFormat", "Nodes", "Elements"):
            if not (body := _section(data, name)):
                raise refusal(f"is cut short: it has no complete ${name} section. Save it again.")
            file.write(b"$%b\n%b$End%b\n" % (name.encode(), body, name.encode()))
        file.seek(0)
        mesh = gmsh.main.read_buffer(file)
        raw = RawMesh(mesh.points, [(block.type, block.data) for block in mesh.cells])
        names = _physical_names(data)
        groups = _entities(_section(data, "Entities"), binary)
        # Version 2.2 tags each element with its group; 4.1 tags it with an entity, which has any number of groups.
        tags = mesh.cell_data.get("gmsh:geometrical" if version == "4.1" else "gmsh:physical", [])
        for block, tagged in zip(mesh.cells, tags, strict=False):
            for tag in np.unique(tagged).tolist():
                rows: Index = block.data[tagged == tag]
                for group in groups.get((block.dim, tag), []) if version == "4.1" else [tag]:
                    if name := names.get((block.dim, group), str(group) if group and block.dim == 1 else ""):
                        raw.name_cells(name, [(block.type, rows)])
    return raw


def _section(data: bytes, name: str) -> bytes:
    start = re.search(rb"\$%b\r?\n" % name.encode(), data)
    end = data.find(b"$End" + name.encode(), start.end()) if start else -1
    return data[start.end() : end] if start and end >= 0 else b""


def _physical_names(data: bytes) -> dict[tuple[int, int], str]:
    rows = re.findall(r'^(\d)[ \t]+(\d+)[ \t]+"?(.*?)"?$', decode(_section(data, "PhysicalNames")), re.MULTILINE)
    return {(int(dimension), int(tag)): name for dimension, tag, name in rows}


def _entities(body: bytes, binary: bool) -> Groups:
    if not body:
        return {}
    take = _number_reader(body, binary)
    groups: Groups = {}
    for dimension, count in enumerate(take("Q", 4)):
        for _ in range(count):
            (entity,) = take("i", 1)
            take("d", 6 if dimension else 3)  # its box
            groups[dimension, entity] = [abs(tag) for tag in take("i", *take("Q", 1))]
            if dimension:
                take("i", *take("Q", 1))  # the entities that bound it
    return groups


def _number_reader(body: bytes, binary: bool) -> Callable[..., list[int]]:
    """A function that takes the next `count` numbers of a `struct` type. Floats are only ever skipped."""
    words, position = body.split(), 0

    def take(code: str, count: int) -> list[int]:
        nonlocal position
        start = position
        position += count * struct.calcsize(code) if binary else count
        if code == "d":
            return []
        return list(struct.unpack_from(f"={count}{code}", body, start) if binary else map(int, words[start:position]))

    return take


def msh_text(drawing: Drawing) -> str:
    """A drawing in version 2.2, which most programs read: nine-node cells, and a physical curve for each boundary."""
    coarse, names = drawing.coarse, [*drawing.coarse.boundaries]
    # gmsh's types 8 and 10 list their corners first.
    elements = [(8, tag, side[[0, 2, 1]]) for tag, name in enumerate(names, 1) for side in side_points(coarse, name)]
    elements += [(10, len(names) + 1, cell) for cell in coarse.cells[:, [*AROUND, *MIDDLES, CENTRE]]]
    sections = {
        "PhysicalNames": [*(f'1 {tag} "{name}"' for tag, name in enumerate(names, 1)), f'2 {len(names) + 1} "body"'],
        "Nodes": [f"{n} {x!r} {y!r} 0" for n, (x, y) in enumerate(cartesian(drawing.points).tolist(), 1)],
        "Elements": [
            f"{n} {kind} 2 {tag} {tag} {' '.join(map(str, nodes + 1))}"
            for n, (kind, tag, nodes) in enumerate(elements, 1)
        ],
    }
    lines = [line for name, rows in sections.items() for line in (f"${name}", str(len(rows)), *rows, f"$End{name}")]
    return "\n".join(["$MeshFormat", "2.2 0 8", "$EndMeshFormat", *lines, ""])
