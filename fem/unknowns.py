"""The unknowns of a space with supports, and where each cell's stiffness goes in their matrix.

One operator C takes the unknowns to the nodes, u = C x, and holds hanging nodes, clamps and the drive alike: all driven
nodes share one last unknown node. So CᵀR is the residual followed by the reaction, and CᵀKC is the tangent bordered
by the drive's coupling. Both components of a node are constrained alike, so all of this works on nodes.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from fem.compiled import compiled, inlined
from fem.lanes import WIDTH
from fem.skyline import Skyline
from meshes.coarse import Array, Index, MeshError
from meshes.space import Space

Slots = NDArray[np.uint32]  # unsigned, which spares kernels the test for a negative index

TILE_NODES = WIDTH // 2
MOST_GIGABYTES = 4


@dataclass(frozen=True)
class Supports:
    fixed: tuple[str, ...]
    driven: tuple[str, ...]
    direction: tuple[float, float]  # of the travel; a unit vector


class Constraint(NamedTuple):
    """C by rows: node n is the sum of `weights[k] · x[masters[k]]` over k from `starts[n]` to `starts[n + 1]`."""

    starts: Slots
    masters: Slots
    weights: Array


class Scatter(NamedTuple):
    """CᵀKC as a list of moves of 2 × 2 blocks, from the stiffness of eight cells to the matrix."""

    starts: Index  # of the moves of each eight cells
    reach: Index  # how many of the skyline's columns the cells before these have touched
    moves: Slots  # (moves, 2): the block's xy entry in the cells' stiffness, and its xx entry in the matrix
    weights: Array


class Unknowns(NamedTuple):
    """The border follows the skyline in memory, two columns for each tile row. Their last pair is the drive's own."""

    cells: Slots  # (cells, nodes of a cell)
    free: Index  # the node of each unknown node
    constraint: Constraint
    skyline: Skyline
    scatter: Scatter


@lru_cache(maxsize=12)
def unknowns_of(space: Space, supports: Supports) -> Unknowns:
    fixed, driven = space.on_boundary(supports.fixed), space.on_boundary(supports.driven)
    if (fixed & driven).any():
        raise MeshError("driven", "the driven boundary touches the fixed one. Name boundaries that share no point.")
    order = _band_order(space.incidence)
    free = order[~(fixed | driven | space.hanging)[order]]
    tile_rows = -(-len(free) // TILE_NODES)
    drive = TILE_NODES * tile_rows
    rows, masters = (
        np.append(free, np.flatnonzero(driven)),
        np.append(np.arange(len(free)), np.full(driven.sum(), drive)),
    )
    selection = sparse.csr_array((np.ones(len(rows)), (rows, masters)), shape=(len(space), drive + 1))
    C = space.conformity @ selection
    constraint = Constraint(C.indptr.astype(np.uint32), C.indices.astype(np.uint32), C.data)

    skyline = _skyline((space.incidence @ selection)[:, :drive], tile_rows)
    if (gigabytes := skyline.length * WIDTH * 8 / 2**30) > MOST_GIGABYTES:
        raise MeshError(
            "elements",
            f"{len(space.mesh)} elements of order {space.order} need {gigabytes:.0f} GB here, and the limit is "
            f"{MOST_GIGABYTES}. Use a coarser mesh, or order 1.",
        )
    cells = space.cells.astype(np.uint32)
    counts = np.diff(C.indptr)[space.cells]
    most = int((counts.sum(axis=1).astype(np.int64) ** 2).sum())  # untouched memory costs nothing
    starts, reach = np.zeros((2, -(-len(cells) // WIDTH) + 1), np.int64)
    scatter = Scatter(starts, reach, np.empty((most, 2), np.uint32), np.empty(most))
    _list_moves(cells, constraint, skyline, scatter)
    return Unknowns(cells, free, constraint, skyline, scatter)


def _band_order(incidence: sparse.csr_array) -> Index:
    """The nodes as a front leaves them behind that sweeps the cells in reverse Cuthill-McKee order.

    A cell's inner nodes come first, where their rows are short: that gains what static condensation would. The sweep
    starts from a far end. SciPy's own ordering may start in the middle, which doubles the band.
    """
    cells, nodes = incidence.shape
    by_node = incidence.T.tocsr()
    starts = np.append(by_node.indptr, by_node.nnz + incidence.indptr[1:])
    links = np.append(by_node.indices + nodes, incidence.indices)
    graph = sparse.csr_array(
        (np.ones(len(links)), links.astype(np.int32), starts.astype(np.int32)), (cells + nodes,) * 2
    )
    order = np.array([nodes])
    for _ in range(2):
        order = breadth_first_order(graph, order[-1], return_predecessors=False)
    if np.count_nonzero(order >= nodes) < cells:
        raise MeshError("file", "the mesh is in separate pieces. Join them, so that they share their nodes.")
    rank = np.empty(cells, np.int64)
    rank[order[order >= nodes][::-1] - nodes] = np.arange(cells)
    used = np.flatnonzero(np.diff(by_node.indptr))
    first, last = (
        extreme.reduceat(rank[by_node.indices], by_node.indptr[used]) for extreme in (np.minimum, np.maximum)
    )
    return used[np.lexsort((-first, last))]


def _skyline(incidence: sparse.csr_array, tile_rows: int) -> Skyline:
    """A row starts at the first unknown of any cell that holds it."""
    counts, tiles = np.diff(incidence.indptr), incidence.indices.astype(np.int64) // TILE_NODES
    first_of_cell = np.minimum.reduceat(tiles, incidence.indptr[:-1][counts > 0])
    first = np.arange(tile_rows)
    np.minimum.at(first, tiles, np.repeat(first_of_cell, counts[counts > 0]))
    return Skyline.starting_at(first)


@inlined
def block_of(a: int, b: int) -> int:
    """The first of the four rows (xx, xy, yx, yy) that hold the stiffness between a cell's nodes a ≥ b."""
    return 2 * a * (a + 1) + 4 * b


@inlined
def slot_of(skyline: Skyline, row: int, column: int) -> int:
    """Where the block between two unknown nodes starts. The border is kept as columns, so that a drive comes second."""
    tile_row, lane = row // TILE_NODES, 2 * (row % TILE_NODES)
    if column == TILE_NODES * len(skyline.first):
        return WIDTH * (skyline.length + 2 * tile_row) + lane
    return int(WIDTH * (skyline.origin[tile_row] + 2 * column) + lane)


@compiled
def _list_moves(cells: Slots, constraint: Constraint, skyline: Skyline, scatter: Scatter) -> None:
    starts, masters, weights = constraint
    drive, count, reach = TILE_NODES * len(skyline.first), 0, 0
    for cell in range(len(cells)):
        for a in range(cells.shape[1]):
            for b in range(cells.shape[1]):
                xy = block_of(a, b) + 1 if a >= b else block_of(b, a) + 2
                for i in range(starts[cells[cell, a]], starts[cells[cell, a] + 1]):
                    for j in range(starts[cells[cell, b]], starts[cells[cell, b] + 1]):
                        row, column = int(masters[i]), int(masters[j])
                        if column == drive or column <= row < drive:
                            scatter.moves[count, 0] = WIDTH * xy + cell % WIDTH
                            scatter.moves[count, 1] = slot_of(skyline, row, column)
                            scatter.weights[count] = weights[i] * weights[j]
                            if column < drive:
                                reach = max(reach, scatter.moves[count, 1] // WIDTH + 2)
                            count += 1
        scatter.starts[cell // WIDTH + 1], scatter.reach[cell // WIDTH + 1] = count, reach


@compiled
def expand(constraint: Constraint, x: Array, scale: float, field: Array) -> None:
    """field += scale · C x, for x of shape (unknown nodes, 2)."""
    for node in range(len(field)):
        for k in range(constraint.starts[node], constraint.starts[node + 1]):
            weight, master = scale * constraint.weights[k], constraint.masters[k]
            field[node, 0] += weight * x[master, 0]
            field[node, 1] += weight * x[master, 1]


@compiled
def restrict(constraint: Constraint, field: Array, x: Array) -> None:
    """x = Cᵀ field."""
    for master in range(len(x)):
        x[master, 0] = x[master, 1] = 0.0
    for node in range(len(field)):
        for k in range(constraint.starts[node], constraint.starts[node + 1]):
            weight, master = constraint.weights[k], constraint.masters[k]
            x[master, 0] += weight * field[node, 0]
            x[master, 1] += weight * field[node, 1]


@compiled
def conform(unknowns: Unknowns, drive: tuple[float, float], u: Array, x: Array) -> None:
    """Give the fixed, driven and hanging nodes of u the values that its free nodes and the drive call for."""
    for master, node in enumerate(unknowns.free):
        x[master, 0], x[master, 1] = u[node, 0], u[node, 1]
    last = TILE_NODES * len(unknowns.skyline.first)
    x[last, 0], x[last, 1] = drive
    for node in range(len(u)):
        u[node, 0] = u[node, 1] = 0.0
    expand(unknowns.constraint, x, 1.0, u)
