"""The order of the unknowns, and the tiles that their Cholesky factor then fills.

A slender body is swept from end to end, which gives a narrow band. A chunky or branching one is cut in halves again and
again, with each cut numbered after its halves (nested dissection). Whichever takes fewer operations is used.
"""

from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from fem.formulas.native import WIDTH
from meshes.coarse import Index
from meshes.space import Space

_NARROW = 55  # products of tiles in each row; dissection itself seldom takes fewer
_LARGE = 5000  # cells
_LEAF = 96  # unknowns in a part that is not cut further


class Ordering(NamedTuple):
    places: Index  # of each unknown. Places that none takes fill up a tile.
    starts: Index  # of each row of tiles, in `columns`
    columns: Index  # of each tile, rising to the diagonal

    @property
    def products(self) -> float:
        """Of two tiles, in one factorisation."""
        return float(np.square(np.bincount(self.columns), dtype=float).sum() / 2)


def order_unknowns(space: Space, incidence: sparse.csr_array) -> Ordering:
    """`incidence` is (cells, unknowns), and non-zero where a cell depends on an unknown."""
    by_unknown = incidence.T.tocsr()

    def extremes(of_cells: Index) -> tuple[Index, Index]:
        values, starts = of_cells[by_unknown.indices], by_unknown.indptr[:-1]
        return np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)

    # As the sweep leaves them behind. A cell's inner unknowns come first, which gains what static condensation would.
    first, last = extremes(_sweep(space))
    band = _band(incidence, np.argsort(np.lexsort((-first, last))))
    cuts = int(np.log2(min(incidence.shape[1] / _LEAF, incidence.shape[0] / 3)).round())
    if cuts < 1 or band.products < _NARROW * len(band.starts):
        return band
    low, high = extremes(_parts(space, cuts))
    height = np.frexp(low ^ high)[1].astype(np.int64)  # in the tree of cuts: 0 inside a part
    block = (low | (1 << height) - 1) * (cuts + 1) + height
    dissection = _filled(incidence, _aligned(block, np.lexsort((-first, last, high, low, block))))
    return min(band, dissection, key=lambda ordering: ordering.products)


@lru_cache(maxsize=12)
def _sweep(space: Space) -> Index:
    """Each cell's rank in a reverse Cuthill–McKee sweep from a far end. SciPy's own may start in the middle."""
    incidence, by_node = space.incidence, space.incidence.T.tocsr()
    cells, nodes = incidence.shape
    starts = np.append(by_node.indptr, by_node.nnz + incidence.indptr[1:]).astype(np.int32)
    links = np.append(by_node.indices + nodes, incidence.indices).astype(np.int32)
    graph = sparse.csr_array((np.ones(len(links)), links, starts), (cells + nodes,) * 2)
    rank = np.full(cells, -1)
    while rank.min() < 0:  # piece by piece
        order = np.array([nodes + rank.argmin()])
        for _ in range(2):
            order = breadth_first_order(graph, order[-1], return_predecessors=False)
        reached = order[order >= nodes][::-1] - nodes
        rank[reached] = rank.max() + 1 + np.arange(len(reached))
    return rank


def _parts(space: Space, cuts: int) -> Index:
    """Each cell's part, numbered so that the bits say on which side of each cut it lies."""
    import pymetis

    shared = sparse.csr_array(space.incidence.sign() @ space.incidence.sign().T)
    shared.setdiag(0)
    shared.data[shared.data < 2] = 0  # a corner alone
    shared.eliminate_zeros()
    graph = pymetis.CSRAdjacency(shared.indptr.astype(np.int64), shared.indices.astype(np.int64))
    # A short cut matters more than equal halves, and on a large mesh it is worth several tries.
    options = pymetis.Options(ufactor=200, ncuts=4 if shared.shape[0] > _LARGE else 1)
    return np.array(pymetis.part_graph(2**cuts, graph, recursive=True, options=options)[1], np.int64)


def _aligned(block: Index, order: Index) -> Index:
    """Places in this order, with each block starting a tile: a tile shared by two halves would join them."""
    _, number, sizes = np.unique(block, return_inverse=True, return_counts=True)
    gaps = -sizes % WIDTH
    return np.asarray(np.argsort(order) + (np.cumsum(gaps) - gaps)[number])


def _tiles_of_cells(incidence: sparse.csr_array, places: Index) -> tuple[Index, Index]:
    """For each entry of the incidence: the unknown's tile, and the first tile of the cell."""
    counts, tiles = np.diff(incidence.indptr), places[incidence.indices] // WIDTH
    return tiles, np.repeat(np.minimum.reduceat(tiles, incidence.indptr[:-1][counts > 0]), counts[counts > 0])


def _band(incidence: sparse.csr_array, places: Index) -> Ordering:
    """A row is full from the first unknown of any cell that holds it."""
    rows = np.arange(places.max() // WIDTH + 1)
    first = rows.copy()
    np.minimum.at(first, *_tiles_of_cells(incidence, places))
    starts = np.append(0, np.cumsum(rows - first + 1))
    return Ordering(places, starts, np.arange(starts[-1]) + np.repeat(first - starts[:-1], np.diff(starts)))


def _filled(incidence: sparse.csr_array, places: Index) -> Ordering:
    """The symbolic factorisation: eliminating a column passes its rows on to the first of them."""
    count, (tiles, firsts) = places.max() // WIDTH + 1, _tiles_of_cells(incidence, places)
    given = sparse.csr_array((np.ones(len(tiles)), (firsts, tiles)), (count, count))
    indices, ends = given.indices.tolist(), given.indptr.tolist()
    rows = [{j, *indices[ends[j] : ends[j + 1]]} for j in range(count)]
    for j, its in enumerate(rows):
        if below := its - {j}:
            rows[min(below)] |= below
    starts = np.append(0, np.cumsum([len(its) for its in rows]))
    entries = np.fromiter(chain.from_iterable(rows), np.int64, starts[-1])
    factor = sparse.csc_array((np.ones(len(entries), np.int8), entries, starts), (count, count)).tocsr()
    return Ordering(places, factor.indptr.astype(np.int64), factor.indices.astype(np.int64))
