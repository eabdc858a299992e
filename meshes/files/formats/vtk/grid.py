"""VTK's cells and arrays as a mesh. The format has no sets, so boundaries come from arrays of whole numbers."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from meshes.coarse import Array, Index
from meshes.files.raw import CORNERS, MAX_CELLS, Block, RawMesh, check_count, refusal, three_dimensional

Values = NDArray[Any]

VERTICES, POLYLINE, STRIP, POLYGON, PIXEL, QUAD = 2, 4, 6, 7, 8, 9
_FIXED = {5: ("triangle", 3), 9: ("quad", 4), 22: ("triangle6", 6), 23: ("quad8", 8), 28: ("quad9", 9)}
_LINES, _LAGRANGE = (3, 21, 35, 68), {69: "triangle", 70: "quad"}
_SOLIDS = (*range(10, 17), *range(24, 28), 29, *range(31, 34), 37, 41, 42, *range(71, 75))
_MOST_TAGS = 50  # an array with more values than this numbers things; it does not group them
_BOOKKEEPING = ("gmsh:geometrical", "gmsh:dim_tags", "gmsh:bounding_entities", "vtkGhostType", "vtkGhostLevels")
_HIDDEN = 32  # the bit of vtkGhostType that blanks a cell
_SAME_POINT = 1e-7  # of the mesh's extent, between pieces


@dataclass
class Piece:
    points: Array  # (points, 3)
    types: Index  # (cells,) VTK's numbers
    cells: list[Index]
    point_data: dict[str, Values] = field(default_factory=dict)
    cell_data: dict[str, Values] = field(default_factory=dict)


def split(connectivity: Values, ends: Values) -> list[Index]:
    """Each cell's points, from all of them in a row and the place at which each cell ends."""
    check_count(len(ends) / 2)
    if (np.diff(ends, prepend=0) < 0).any() or (len(ends) and ends[-1] != len(connectivity)):
        raise ValueError("its offsets do not fit its cells")
    return np.split(connectivity.astype(np.int64), ends.astype(np.int64))[:-1]


def structured(shape: Sequence[int], points: Array) -> Piece:
    """The cells of a grid whose first index runs fastest."""
    if sum(count > 1 for count in shape) > 2:
        raise three_dimensional(f"it is a grid of {' by '.join(map(str, shape))} points")
    rows = np.arange(len(points)).reshape([count for count in shape[::-1] if count > 1])
    cells = np.stack([rows[:-1, :-1], rows[:-1, 1:], rows[1:, 1:], rows[1:, :-1]], axis=-1).reshape(-1, 4)
    return Piece(points, np.full(len(cells), QUAD), list(cells))


def lattice(axes: Sequence[Values]) -> Array:
    check_count(math.prod(map(len, axes)) / 4)
    return np.stack(np.meshgrid(*axes[::-1], indexing="ij")[::-1], axis=-1).reshape(-1, 3).astype(float)


def regular(shape: Sequence[int], origin: Sequence[float], spacing: Sequence[float]) -> Array:
    counts = np.clip(shape, 0, 10 * MAX_CELLS)
    return lattice(
        [start + step * np.arange(count) for count, start, step in zip(counts, origin, spacing, strict=True)]
    )


def mesh_of(pieces: Sequence[Piece], field_data: Mapping[str, Values]) -> RawMesh:
    points, row_of = _merged(pieces)
    types, cells = np.concatenate([piece.types for piece in pieces]), []
    for piece, rows in zip(pieces, row_of, strict=True):
        if len(piece.types) != len(piece.cells) or any(len(cell) and cell.min() < 0 for cell in piece.cells):
            raise ValueError("its cells do not fit their types or its points")
        cells += [rows[cell] for cell in piece.cells]
    point_data = _arrays([(piece.point_data, len(piece.points)) for piece in pieces])
    cell_data = _arrays([(piece.cell_data, len(piece.cells)) for piece in pieces])
    hidden = cell_data.get("vtkGhostType", np.zeros(len(cells))).astype(int) & _HIDDEN
    parts = [[] if hidden[k] else _parts(kind, cells[k]) for k, kind in enumerate(types.tolist())]

    def blocks(chosen: Index) -> list[Block]:
        by_kind = defaultdict(list)
        for kind, rows in (part for k in chosen for part in parts[k]):
            by_kind[kind, len(rows)].append(rows)
        return [(kind, np.array(rows)) for (kind, _), rows in by_kind.items()]

    raw, meanings = RawMesh(points, blocks(np.arange(len(cells)))), defaultdict(list)
    for on_cells, arrays in enumerate((point_data, cell_data)):
        for title, values in arrays.items():
            where = (" on cells" if on_cells else " on points") * (title in point_data and title in cell_data)
            for name, value in _sets(title, values):
                chosen = np.flatnonzero(values == value)
                its = blocks(chosen) if on_cells else [("vertex", np.concatenate(row_of)[chosen])]
                full = f"{title}={value}{where}"
                # Tags are unique only among cells of one dimension, and those of lines are the ones meant.
                if on_cells and name.isdigit() and not (lines := [block for block in its if block[0] == "line"]):
                    meanings[full].append((full, its))
                else:
                    its = lines if on_cells and name.isdigit() else its
                    meanings[_physical_name(name, field_data)].append((full, its))
    for name, found in meanings.items():
        if len(found) > 1:
            raw.unusable[name] = f"may mean {' or '.join(repr(full) for full, _ in found)}. Write one of these"
        for full, its in found:
            raw.name_cells(full if len(found) > 1 else name, its)
    return raw


def _merged(pieces: Sequence[Piece]) -> tuple[Array, list[Index]]:
    """All points, and each piece's rows of them. Pieces repeat the points that they share."""
    points = np.concatenate([piece.points for piece in pieces]).astype(float)
    rows = np.split(np.arange(len(points)), np.cumsum([len(piece.points) for piece in pieces])[:-1])
    for its in rows[1:]:
        if its.size and its[0]:
            distances, earlier = KDTree(points[: its[0]]).query(points[its])
            same = distances <= _SAME_POINT * np.ptp(points, axis=0).max()
            its[same] = np.concatenate(rows)[earlier[same]]
    return points, rows


def _arrays(pieces: Sequence[tuple[Mapping[str, Values], int]]) -> dict[str, Values]:
    """Those with one number for each point or cell, in every piece that has any."""
    filled = [(arrays, count) for arrays, count in pieces if count]
    titles = [
        title
        for title in (filled[0][0] if filled else ())
        if all(title in its and its[title].size == count for its, count in filled)
    ]
    return {title: np.concatenate([its[title].ravel() for its, _ in filled]) for title in titles}


def _parts(kind: int, rows: Index) -> list[tuple[str, Index]]:
    """A cell as cells of the kinds that a `RawMesh` has."""
    if kind in _FIXED or kind == 34:  # a triangle with a centre, which its sides imply
        name, count = _FIXED.get(kind, _FIXED[22])
        if len(rows) != count + (kind == 34):
            raise ValueError(f"a {name} has {len(rows)} points")
        return [(name, rows[:count])]
    if kind in _LAGRANGE:
        return [(_LAGRANGE[kind] + str(len(rows)) * (len(rows) != CORNERS[_LAGRANGE[kind]]), rows)]
    if kind in _LINES:
        return [("line", rows[[0, 1]])]
    if kind == PIXEL:
        return [("quad", rows[[0, 1, 3, 2]])]
    if kind == POLYGON:
        return [("polygon", rows)]
    if kind in (POLYLINE, STRIP):
        name, count = ("line", 2) if kind == POLYLINE else ("triangle", 3)
        windows = (rows[k : k + count] for k in range(len(rows) - count + 1))
        return [(name, window) for window in windows if len(set(window.tolist())) == count]
    if kind in (0, 1, VERTICES):
        return [("vertex", rows[k : k + 1]) for k in range(len(rows))]
    if kind in _SOLIDS:
        raise three_dimensional(f"it has cells of VTK's type {kind}")
    raise refusal(f"has cells of VTK's type {kind}. Use triangles, quadrilaterals, polygons or Lagrange cells.")


def _sets(title: str, values: Values) -> Iterator[tuple[str, int]]:
    """The names that an array gives, each with the value that marks it."""
    found = np.unique(values)
    if title in _BOOKKEEPING or len(found) > _MOST_TAGS or not np.all(found % 1 == 0):
        return
    names = _joined_names(title)
    if set(found) <= {0, 1} and 1 in found:
        yield title, 1
    if (found[0] == -1 or len(names) > 1) and found[0] >= -1 and found[-1] < len(names):
        # meshio stores sets as one array, under their names joined by hyphens, with -1 for none of them.
        yield from ((name, k) for k, name in enumerate(names) if k in found and name not in _BOOKKEEPING)
    elif found[-1] > 1 or title in ("gmsh:physical", "CellEntityIds"):
        yield from ((str(int(tag)), int(tag)) for tag in found if tag > 0)


def _joined_names(title: str) -> list[str]:
    """For sets of points, meshio 5.3 goes on to join the names a second time, by the joined names."""
    words = title.split("-")
    count = math.isqrt(len(words) - 1) + 1
    names = [words[0][: len(words[0]) // 2], *words[1 : count - 1], words[-1][len(words[-1]) // 2 :]]
    return names if "-".join(names).join(names) == title else words


def _physical_name(tag: str, field_data: Mapping[str, Values]) -> str:
    """The name of a tag, in files converted from gmsh that keep (tag, dimension) under each name."""
    named = (name for name, pair in field_data.items() if tag.isdigit() and np.ravel(pair).tolist() == [int(tag), 1])
    return next(named, tag)
