"""gmsh as a library: a clean session, its errors as refusals, and its mesh as a `RawMesh`."""

import contextlib
import ctypes
import os
import re
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from meshes.coarse import Index, MeshError
from meshes.files.raw import Block, RawMesh, refusal

Entity = tuple[int, int]  # dimension and tag

_KINDS = {15: "vertex", 1: "line", 8: "line3", 2: "triangle", 9: "triangle6", 3: "quad", 16: "quad8", 10: "quad9"}
_ONE_AT_A_TIME = threading.RLock()  # gmsh has a single, global state


@contextlib.contextmanager
def session() -> Iterator[Any]:
    """gmsh with nothing in it. What it raises becomes a refusal with the first error that it logged."""
    gmsh = _import_gmsh()
    with _ONE_AT_A_TIME:
        if gmsh.isInitialized():
            raise refusal("needs gmsh to itself, but this program is using it. Call gmsh.finalize() first.")
        gmsh.initialize(readConfigFiles=False, interruptible=False)
        try:
            gmsh.option.setNumber("General.Terminal", 0)
            _forget_size(gmsh)
            gmsh.parser.clear()
            gmsh.onelab.clear()
            gmsh.logger.start()
            yield gmsh
        except Exception as error:
            if type(error) is Exception:  # gmsh raises nothing more specific
                raise_first_error(gmsh, str(error))
            raise
        finally:
            gmsh.logger.stop()
            gmsh.finalize()


def raise_first_error(gmsh: Any, *others: str) -> None:
    errors = [line.removeprefix("Error: ") for line in gmsh.logger.get() if line.startswith("Error: ")]
    for error in [*errors, *others]:
        cause = re.sub(
            r"'[^']*[/\\](?:main\.\w+|\d+-([^']*))',? ?", lambda path: f"{path[1]}, " if path[1] else "", error
        )
        raise refusal(f"fails in gmsh: {' '.join(cause.split())}.") from None


@contextlib.contextmanager
def silence() -> Iterator[None]:
    """Libraries in C print past `sys.stdout`, where they would spoil a result in JSON."""
    sys.stdout.flush()
    kept = {stream: os.dup(stream) for stream in (1, 2)}
    try:
        with Path(os.devnull).open("wb") as nowhere:
            for stream in kept:
                os.dup2(nowhere.fileno(), stream)
        yield
    finally:
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)
        for stream, copy in kept.items():
            os.dup2(copy, stream)
            os.close(copy)


def nodes(gmsh: Any) -> tuple[RawMesh, Index]:
    """The points, and gmsh's tag for each, which ascend."""
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    order = np.argsort(tags)
    return RawMesh(coordinates.reshape(-1, 3)[order], []), tags[order]


def blocks(gmsh: Any, tags: Index, entities: Sequence[Entity]) -> list[Block]:
    """The elements of some entities, on the rows of the nodes with these `tags`."""
    found = [block for entity in entities for block in zip(*gmsh.model.mesh.getElements(*entity), strict=True)]

    def name(kind: int) -> str:
        return _KINDS.get(kind) or str(gmsh.model.mesh.getElementProperties(kind)[0]).lower()

    return [(name(kind), np.searchsorted(tags, its).reshape(len(labels), -1)) for kind, labels, its in found]


def groups(gmsh: Any) -> Iterator[tuple[str, list[Entity]]]:
    """The physical groups that may be supports. One of curves goes by its number if it has no name."""
    for dimension, group in gmsh.model.getPhysicalGroups():
        if name := gmsh.model.getPhysicalName(dimension, group) or (str(group) if dimension == 1 else ""):
            yield name, [(dimension, abs(int(tag))) for tag in gmsh.model.getEntitiesForPhysicalGroup(dimension, group)]


def collected(gmsh: Any, body: Sequence[Entity]) -> tuple[RawMesh, Index]:
    """The mesh of these entities with its physical groups, and the tags of its nodes."""
    raw, tags = nodes(gmsh)
    raw.blocks = blocks(gmsh, tags, body)
    for name, entities in groups(gmsh):
        raw.name_cells(name, blocks(gmsh, tags, entities))
    return raw, tags


def _forget_size(gmsh: Any) -> None:
    """The last model's size outlives finalize(), and sets the distance within which the next one's points merge."""
    with tempfile.TemporaryDirectory() as folder:
        empty = Path(folder, "empty.geo")
        empty.write_text("\n")
        gmsh.open(str(empty))  # of gmsh's calls, clear() and merge() keep that size; open() resets it
    gmsh.clear()


def _import_gmsh() -> Any:
    try:
        import gmsh
    except ImportError:
        fix = f"Install the extra `gmsh` with `{sys.executable} -m pip install gmsh`"
    except OSError as error:
        fix = (
            f"It is installed, but lacks a system library ({error}). On Debian or Ubuntu run "
            "`sudo apt-get install libgl1 libglu1-mesa libxcursor1 libxft2 libxinerama1 libgomp1`"
        )
    else:
        return gmsh
    raise MeshError("file", f"needs gmsh. {fix}, or give a mask or a .msh file instead.")
