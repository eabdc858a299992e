"""What every reader returns, and the little that they share."""

import codecs
import contextlib
import io
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from meshes.coarse import Array, Index, MeshError

MAX_BYTES = 50_000_000
MAX_CELLS = 100_000  # quadrilaterals, after triangles are split

# Kinds of cell go by meshio's names. Corners come first, in turn, then the middles of the sides, then the centre.
CORNERS = {"triangle": 3, "triangle6": 3, "quad": 4, "quad8": 4, "quad9": 4}

POINTS_ONLY = "has single points, and a force at a point never converges. Name a whole edge"

Block = tuple[str, Index]  # a kind of cell, and (cells, nodes) rows of the points


def refusal(problem: str) -> MeshError:
    """The error for a file that cannot be used. `problem` goes on from the file's name, which is put in later."""
    return MeshError("file", problem)


@contextlib.contextmanager
def about_file(name: str) -> Iterator[None]:
    try:
        yield
    except MeshError as error:
        if error.key != "file" or error.problem.startswith(name + " "):
            raise
        raise refusal(f"{name} {error.problem}") from None


def three_dimensional(evidence: str) -> MeshError:
    return refusal(f"is three-dimensional ({evidence}). Mesh the device's outline alone, flat in the x-y plane.")


def place(point: Array) -> str:
    return f"({point[0]:.6g}, {point[1]:.6g})"


@dataclass
class RawMesh:
    """A mesh as its file has it. Formats name a boundary either by its edges or by its nodes."""

    points: Array  # (points, 2 or 3)
    blocks: list[Block]
    edge_sets: dict[str, Index] = field(default_factory=dict)  # (edges, 2) end points
    node_sets: dict[str, Index] = field(default_factory=dict)
    unusable: dict[str, str] = field(default_factory=dict)  # names that cannot be boundaries, and why
    # What the file adds to one elastic body, such as ties, and on which nodes. A support makes it irrelevant.
    extras: dict[str, Index] = field(default_factory=dict)
    is_sound: bool = False  # its quadrilaterals are known to be fit for use, however flat the tip of a sliver is

    def name_cells(self, name: str, blocks: Iterable[Block]) -> None:
        """Give a name to lines, to single points, or to every side of some plane cells."""
        for kind, rows in blocks:
            if kind.startswith("line"):
                self.name_edges(name, rows[:, :2])
            elif kind.startswith(("triangle", "quad", "polygon")):
                self.name_edges(name, edges_of(rows[:, : {"t": 3, "q": 4}.get(kind[0])]))
            elif kind == "vertex":
                self.node_sets[name] = np.append(self.node_sets.get(name, rows[:0]), rows)

    def name_edges(self, name: str, edges: Index) -> None:
        if edges.size:
            self.edge_sets[name] = np.concatenate(
                [self.edge_sets.get(name, np.empty((0, 2), int)), edges.reshape(-1, 2)]
            )

    def note_sections(self, sections: Sequence[Sequence[Block]]) -> None:
        """Given the cells of each material and thickness: all but the largest plane section are `extras`."""

        def nodes(blocks: Iterable[Block]) -> Index:
            return np.concatenate(
                [np.empty(0, np.int64), *(rows[:, : CORNERS.get(kind, 2)].ravel() for kind, rows in blocks)]
            )

        plane = sorted((nodes(block for block in its if block[0] in CORNERS) for its in sections), key=len)
        self.extras["a second material or thickness"] = np.concatenate([np.empty(0, np.int64), *plane[:-1]])
        self.extras["beams or bars with a section"] = nodes(
            block for its in sections for block in its if block[0] == "line"
        )


def edges_of(corners: Index) -> Index:
    """(cells, n, 2): edge k runs from corner k to the next."""
    return np.stack([corners, np.roll(corners, -1, axis=1)], axis=-1)


def check_count(cells: float) -> None:
    if cells > MAX_CELLS:
        raise refusal(
            f"makes {cells:,.0f} cells or more, and the limit is {MAX_CELLS:,}. Mesh it more coarsely: the solver "
            "refines where it has to."
        )


def read_bytes(path: Path) -> bytes:
    try:
        if "\0" in str(path):
            raise FileNotFoundError
        if path.exists() and not path.is_file():
            raise refusal("is not a file.")
        if (size := path.stat().st_size) > MAX_BYTES:
            raise refusal(f"has {size / 1e6:.0f} MB, and the limit is {MAX_BYTES / 1e6:.0f} MB. Mesh it more coarsely.")
        data = path.read_bytes()
    except FileNotFoundError:
        raise refusal(f"was not found in {path.absolute().parent}.") from None
    except OSError as error:
        raise refusal(f"cannot be opened: {error.strerror}.") from None
    if not data.strip():
        raise refusal("is empty.")
    return data


def read_companion(path: Path) -> bytes:
    """The contents of a file that another includes."""
    try:
        return read_bytes(path)
    except MeshError as error:
        raise refusal(f"includes {path.name}, which {error.problem}") from None


def decode(data: bytes) -> str:
    """Text as editors save it, with plain line ends. A legacy code page can only affect comments and names."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", "replace")
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = data.decode("cp1252", "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\u00a0", " ").rstrip("\x1a")


@contextlib.contextmanager
def parsing(expected: str) -> Iterator[None]:
    """Run a reader. Libraries print, and a damaged file makes any reader raise whatever it trips over."""
    try:
        with contextlib.redirect_stderr(io.StringIO()), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except MeshError:
        raise
    except Exception as error:
        detail = f" ({str(error)[:100]})" if str(error) else ""
        raise refusal(f"is damaged, or is not {expected}{detail}. Export it again.") from None
