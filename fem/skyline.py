"""Cholesky's factorisation of a symmetric matrix whose rows start near the diagonal, in tiles of 8 × 8.

A band is the special case of equally long rows; a locally refined mesh pays only where it is refined. Tile row i holds
tiles `first[i]` to i, column by column, so `columns[origin[i] + k]` is its part of the matrix's column k. After
`factor` these hold L, except that a diagonal tile holds its inverse transposed. Vectors come as (k, tile rows, 8).
"""

from typing import NamedTuple

import numpy as np

from fem.compiled import compiled, inlined
from fem.lanes import WIDTH, Lanes, load, local_tile, spread, store, totals
from meshes.coarse import Array, Index

_IDENTITY = np.eye(WIDTH)


class Skyline(NamedTuple):
    first: Index
    origin: Index
    length: int  # of `columns`

    @classmethod
    def starting_at(cls, first: Index) -> "Skyline":
        lengths = WIDTH * (np.arange(len(first)) - first + 1)
        return cls(first, np.cumsum(lengths) - lengths - WIDTH * first, int(lengths.sum()))


@inlined
def _subtract_product(columns: Array, target: int, left: int, right: int, count: int) -> None:
    """T −= A Bᵀ for the tile at `target` and `count` columns from `left` and `right` on. T stays in registers."""
    t0, t1 = load(columns, (target,)), load(columns, (target + 1,))
    t2, t3 = load(columns, (target + 2,)), load(columns, (target + 3,))
    t4, t5 = load(columns, (target + 4,)), load(columns, (target + 5,))
    t6, t7 = load(columns, (target + 6,)), load(columns, (target + 7,))
    for k in range(count):
        a, b = load(columns, (left + k,)), columns[np.uint64(right + k)]
        t0, t1, t2, t3 = t0 - a * b[0], t1 - a * b[1], t2 - a * b[2], t3 - a * b[3]
        t4, t5, t6, t7 = t4 - a * b[4], t5 - a * b[5], t6 - a * b[6], t7 - a * b[7]
    tile = t0, t1, t2, t3, t4, t5, t6, t7
    for c in range(WIDTH):
        store(columns, (target + c,), tile[c])


@inlined
def _multiply_by_triangle(columns: Array, target: int, upper: int) -> None:
    """T ← T U."""
    T = local_tile()
    for c in range(WIDTH):
        store(T, (c,), load(columns, (target + c,)))
    for c in range(WIDTH):
        u = columns[np.uint64(upper + c)]
        total = load(T, (0,)) * u[0]
        for k in range(1, WIDTH):
            if k <= c:
                total += load(T, (k,)) * u[k]
        store(columns, (target + c,), total)


@inlined
def _eliminate(rest: Array, inverse: Array, k: int) -> bool:
    pivot, column, row = rest[k, k], load(rest, (k,)), load(inverse, (k,))
    over_pivot = 1 / pivot
    for c in range(k + 1, WIDTH):
        store(inverse, (c,), load(inverse, (c,)) - row * (rest[k, c] * over_pivot))
        store(rest, (c,), load(rest, (c,)) - (column * rest[k, c]) * over_pivot)
    store(inverse, (k,), row * np.sqrt(over_pivot))
    return bool(pivot > 0)


@inlined
def _invert_factor(columns: Array, tile: int) -> bool:
    """Replace a diagonal tile L Lᵀ by L⁻ᵀ: the column operations that eliminate it, done to the identity."""
    A, V = local_tile(), local_tile()
    for c in range(WIDTH):
        store(A, (c,), load(columns, (tile + c,)))
        store(V, (c,), load(_IDENTITY, (c,)))
    # Written out, since the compiler keeps the tiles in registers only if it unrolls, and it would not.
    definite = _eliminate(A, V, 0) & _eliminate(A, V, 1) & _eliminate(A, V, 2) & _eliminate(A, V, 3)
    definite &= _eliminate(A, V, 4) & _eliminate(A, V, 5) & _eliminate(A, V, 6) & _eliminate(A, V, 7)
    for c in range(WIDTH):
        store(columns, (tile + c,), load(V, (c,)))
    return definite


@compiled
def factor(skyline: Skyline, columns: Array) -> bool:
    """Factor in place, and say whether the matrix is positive definite."""
    first, origin, _ = skyline
    for i in range(len(first)):
        for j in range(first[i], i + 1):
            shared, tile = WIDTH * max(first[i], first[j]), origin[i] + WIDTH * j
            if shared < WIDTH * j:
                _subtract_product(columns, tile, origin[i] + shared, origin[j] + shared, WIDTH * j - shared)
            if j < i:
                _multiply_by_triangle(columns, tile, origin[j] + WIDTH * j)
            elif not _invert_factor(columns, tile):
                return False
    return True


@inlined
def _times(columns: Array, tile: int, vector: Array, row: int) -> Lanes:
    """T x, in two sums that need not wait for each other."""
    even, odd, x = spread(0.0), spread(0.0), vector[np.uint64(row)]
    for k in range(0, WIDTH, 2):
        even += load(columns, (tile + k,)) * x[k]
        odd += load(columns, (tile + k + 1,)) * x[k + 1]
    return even + odd


@inlined
def _transposed_times(columns: Array, tile: int, x: Lanes) -> Lanes:
    """Tᵀ x."""
    t0, t1 = load(columns, (tile,)), load(columns, (tile + 1,))
    t2, t3 = load(columns, (tile + 2,)), load(columns, (tile + 3,))
    t4, t5 = load(columns, (tile + 4,)), load(columns, (tile + 5,))
    t6, t7 = load(columns, (tile + 6,)), load(columns, (tile + 7,))
    return totals((t0 * x, t1 * x, t2 * x, t3 * x, t4 * x, t5 * x, t6 * x, t7 * x))


@compiled
def forward(skyline: Skyline, columns: Array, vectors: Array, count: int) -> None:
    """x ← L⁻¹ x for the first `count` vectors, in one pass over the matrix."""
    first, origin, _ = skyline
    for i in range(len(first)):
        for k in range(count):
            rest = load(vectors, (k, i))
            for j in range(first[i], i):
                rest -= _times(columns, origin[i] + WIDTH * j, vectors[k], j)
            store(vectors, (k, i), _transposed_times(columns, origin[i] + WIDTH * i, rest))


@compiled
def backward(skyline: Skyline, columns: Array, vectors: Array, count: int) -> None:
    """x ← L⁻ᵀ x, likewise."""
    first, origin, _ = skyline
    for i in range(len(first) - 1, -1, -1):
        for k in range(count):
            x = _times(columns, origin[i] + WIDTH * i, vectors[k], i)
            store(vectors, (k, i), x)
            for j in range(i - 1, first[i] - 1, -1):
                store(vectors, (k, j), load(vectors, (k, j)) - _transposed_times(columns, origin[i] + WIDTH * j, x))
