"""I-DEAS universal files, with groups of elements and of nodes. gmsh passes over the latter, which Salome writes."""

import re
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from meshes.files.raw import Block, RawMesh, decode, parsing, refusal, three_dimensional

_NODES, _ELEMENTS, _GROUPS = ("2411", "781"), "2412", ("2435", "2452", "2467", "2477")
_OLD = {
    "15": "nodes",
    "71": "elements",
    "780": "elements",
    "752": "groups",
    "2417": "groups",
    "2429": "groups",
    "2430": "groups",
    "2432": "groups",
}
_NODE, _ELEMENT = 7, 8  # kinds of member in a group
_BEAMS, _PLANE, _SOLIDS, _MASS = range(11, 33), (*range(41, 77), *range(91, 97)), range(101, 120), 161
# By the count of nodes, which go round the cell: its kind, and their order with the corners first.
_KINDS = {
    3: ("triangle", [0, 1, 2]),
    4: ("quad", [0, 1, 2, 3]),
    6: ("triangle6", [0, 2, 4, 1, 3, 5]),
    7: ("triangle6", [0, 2, 4, 1, 3, 5]),
    8: ("quad8", [0, 2, 4, 6, 1, 3, 5, 7]),
    9: ("quad9", [0, 2, 4, 6, 1, 3, 5, 7, 8]),
}


def read_unv(data: bytes) -> RawMesh:
    _, *parts = re.split(r"(?m)^ {0,5}-1[ \t]*$", decode(data))
    if not parts or len(parts) % 2:
        raise refusal("is cut short, or is not a universal file: its datasets must lie between lines of -1.")
    with parsing("a universal file"):
        datasets = [(part.split()[0], part.strip().split("\n")[1:]) for part in parts[::2]]
        for number, _ in datasets:
            if number in _OLD:
                raise refusal(f"has its {_OLD[number]} in the old dataset {number}. Export it in a newer version.")
        words = [word for number, lines in datasets if number in _NODES for line in lines for word in line.split()]
        table = np.array([word.upper().replace("D", "E") for word in words], float).reshape(-1, 7)
        row_of = {int(label): row for row, label in enumerate(table[:, 0])}
        cells = _cells(
            [int(word) for number, lines in datasets if number == _ELEMENTS for line in lines for word in line.split()],
            row_of,
        )
        raw = RawMesh(table[:, 4:], _blocks(cells.values()))
        for lines in (iter(lines) for number, lines in datasets if number in _GROUPS):
            for header in filter(str.strip, lines):
                count, name, members = int(header.split()[7]), next(lines).strip(), list[int]()
                while len(members) < 4 * count:
                    members += map(int, next(lines).split())
                pairs = list(zip(members[::4], members[1::4], strict=True))
                nodes = [("vertex", [row_of[label]]) for kind, label in pairs if kind == _NODE]
                # With both, the elements are those that touch the nodes.
                raw.name_cells(name, _blocks(nodes or [cells[label] for kind, label in pairs if kind == _ELEMENT]))
    return raw


def _cells(numbers: list[int], row_of: dict[int, int]) -> dict[int, tuple[str, list[int]]]:
    cells, at = {}, 0
    while at < len(numbers):
        label, descriptor, _, _, _, count = numbers[at : at + 6]
        at += 9 if descriptor in _BEAMS else 6  # a beam also has an orientation and two sections
        rows = [row_of[numbers[k]] for k in range(at, at + count)]
        at += len(rows)
        if descriptor in _BEAMS:
            cells[label] = "line", [rows[0], rows[-1]]
        elif descriptor in _PLANE and count in _KINDS and descriptor % 10 != 3:  # not a cubic triangle
            kind, order = _KINDS[count]
            cells[label] = kind, [rows[k] for k in order]
        elif descriptor == _MASS:
            cells[label] = "vertex", rows[:1]
        elif descriptor in _SOLIDS:
            raise three_dimensional(f"it has elements of type {descriptor}")
        else:
            raise refusal(f"has elements of type {descriptor}. Use plane ones of first or second order.")
    return cells


def _blocks(cells: Iterable[tuple[str, list[int]]]) -> list[Block]:
    by_kind = defaultdict(list)
    for kind, rows in cells:
        by_kind[kind].append(rows)
    return [(kind, np.array(rows)) for kind, rows in by_kind.items()]
