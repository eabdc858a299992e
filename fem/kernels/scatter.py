"""From the cells to the unknowns: C x, CᵀR, and CᵀKC as a list of moves from the cells' stiffness to the tiles."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fem.formulas.native import WIDTH
from fem.kernels.compiled import compiled, inlined, pasted
from meshes.coarse import Array, Index

Slots = NDArray[np.uint32]  # unsigned, which spares kernels the test for a negative index


class Rows(NamedTuple):
    """C: row n is the sum of `weights[k] · x[masters[k]]` over k from `starts[n]` to `starts[n + 1]`."""

    starts: Slots
    masters: Slots
    weights: Array


class Moves(NamedTuple):
    """Each move is an entry of the stiffness of eight cells, and the entry of the matrix to which it is added."""

    starts: (
        Index  # (blocks of eight cells + 1, 3): the first plain move, the first weighted one, and the columns reached
    )
    plain: Slots  # (moves, 2)
    weighted: Slots  # (moves, 2)
    weights: Array


@compiled
def list_moves(cells: Slots, entries: Slots, terms: int, C: Rows, starts: Index, places: Index, moves: Moves) -> None:
    """`entries` (n, 5) lists a cell's stiffness: the node and term of the row, the same of the column, and its slot.

    The travel is the last unknown. Its row follows the tiles, as a plain vector.
    """
    travel, plain, weighted, reached = WIDTH * (len(starts) - 1), 0, 0, 0
    for cell in range(len(cells)):
        for entry in range(len(entries)):
            one = np.uint64(cells[cell, entries[entry, 0]] * terms + entries[entry, 1])
            other = np.uint64(cells[cell, entries[entry, 2]] * terms + entries[entry, 3])
            source = entries[entry, 4] + cell % WIDTH
            for i in range(C.starts[one], C.starts[one + np.uint64(1)]):
                for j in range(i if one == other else C.starts[other], C.starts[other + np.uint64(1)]):
                    row, column = np.int64(max(C.masters[i], C.masters[j])), np.int64(min(C.masters[i], C.masters[j]))
                    if row == travel:
                        target = WIDTH * WIDTH * len(places) + column
                    else:
                        tile = _tile_at(starts, places, row >> 3, column >> 3)
                        target, reached = WIDTH * (WIDTH * tile + (column & 7)) + (row & 7), max(reached, tile + 1)
                    # An entry stands for its mirror image too, which on the diagonal lands in the same place.
                    weight = C.weights[i] * C.weights[j] * (2 if row == column and i != j else 1)
                    if weight == 1:
                        moves.plain[plain, 0], moves.plain[plain, 1] = source, target
                        plain += 1
                    else:
                        moves.weighted[weighted, 0], moves.weighted[weighted, 1] = source, target
                        moves.weights[weighted] = weight
                        weighted += 1
        following = cell // WIDTH + 1
        moves.starts[following, 0], moves.starts[following, 1] = plain, weighted
        moves.starts[following, 2] = WIDTH * reached


@inlined
def _tile_at(starts: Index, places: Index, row: np.int64, column: np.int64) -> int:
    """By bisection, from the place that it has in a full band."""
    high = starts[np.uint64(row + 1)] - 1
    low = max(starts[np.uint64(row)], high - (row - column))
    while places[np.uint64(low)] != column:
        middle = (low + high + 1) >> 1
        low, high = (middle, high) if places[np.uint64(middle)] <= column else (low, middle - 1)
    return int(low)


@pasted
def scatter(moves: Moves, block: int, source: Array, target: Array) -> None:
    for k in range(np.uint64(moves.starts[block, 0]), np.uint64(moves.starts[block + 1, 0])):
        target[moves.plain[k, 1]] += source[moves.plain[k, 0]]
    for k in range(np.uint64(moves.starts[block, 1]), np.uint64(moves.starts[block + 1, 1])):
        target[moves.weighted[k, 1]] += moves.weights[k] * source[moves.weighted[k, 0]]


@compiled
def expand(starts: Slots, masters: Slots, weights: Array, x: Array, scale: float, field: Array) -> None:
    """field += scale · C x, for a field (nodes, terms)."""
    flat = field.flat
    for dof in range(field.size):
        total = 0.0
        for j in range(starts[dof], starts[dof + 1]):
            total += weights[j] * x[masters[j]]
        flat[dof] += scale * total


@pasted
def restrict(C: Rows, field: Array, x: Array) -> None:
    """x += Cᵀ field."""
    for dof in range(len(field)):
        for k in range(C.starts[dof], C.starts[dof + 1]):
            x[C.masters[k]] += C.weights[k] * field[dof]
