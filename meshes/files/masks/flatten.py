"""A program that flattens one cell of a GDSII or OASIS file: `flatten.py FILE LIMIT [CELL]` prints a pickled answer.

It runs in a process of its own, and imports nothing of the project, because gdstk can crash on a damaged file.
"""

import pickle
import sys
from collections import Counter, defaultdict
from graphlib import CycleError, TopologicalSorter
from typing import Any

import gdstk

_KLAYOUT_NOTES = "$$$CONTEXT_INFO$$$"  # a top cell that KLayout adds, and hides
_TOLERANCE = 1e-4  # µm, of circles and of the round ends of paths


def flatten(path: str, limit: int, name: str | None) -> dict[str, Any]:
    """The names of `cells` and `tops`; then a `problem`, or, if the cell is clear, its `grid` and `layers`."""
    read = gdstk.read_oas if path.endswith(".oas") else gdstk.read_gds
    library = read(path, unit=1e-6, tolerance=_TOLERANCE)
    names = Counter(cell.name for cell in library.cells)
    cells: dict[str, Any] = {cell.name: cell for cell in library.cells if cell.name != _KLAYOUT_NOTES}
    placed = {key: {reference.cell_name for reference in cell.references} for key, cell in cells.items()}
    tops = sorted(set(cells).difference(*placed.values()))
    answer = {"cells": sorted(cells), "tops": tops}
    if name is None and len(tops) == 1:
        name = tops[0]
    if name not in cells:
        return answer

    used, open_ = {}, [name]
    while open_:
        if (key := open_.pop()) not in cells:
            return answer | {"problem": f"places the cell '{key}', but does not hold it. Save it with its libraries."}
        if names[key] > 1:
            return answer | {"problem": f"has two cells named '{key}'. Rename one."}
        if key not in used:
            used[key] = placed[key]
            open_ += placed[key]
    try:
        order = list(TopologicalSorter(used).static_order())
    except CycleError as error:
        return answer | {"problem": f"has a cell '{error.args[1][0]}' that places itself. Remove that reference."}
    vertices: dict[str, int] = {}
    for key in order:
        parts = [(polygon.size, polygon) for polygon in cells[key].polygons]
        parts += [(2 * path.size, path) for path in cells[key].paths]
        parts += [(vertices[reference.cell_name], reference) for reference in cells[key].references]
        vertices[key] = sum(count * max(part.repetition.size, 1) for count, part in parts)
    if vertices[name] > limit:
        return answer | {
            "problem": f"has {vertices[name]:,} vertices in the cell '{name}', and the limit is {limit:,}. Set `cell` "
            "to the cell of one device."
        }
    layers = defaultdict(list)
    for polygon in cells[name].get_polygons():
        layers[polygon.layer, polygon.datatype].append(polygon.points)
    return answer | {"grid": library.precision * 1e6, "layers": dict(layers)}


if __name__ == "__main__":
    sys.stdout.buffer.write(pickle.dumps(flatten(sys.argv[1], int(sys.argv[2]), [*sys.argv, None][3])))
