"""Cholesky's factorisation of a sparse symmetric matrix, in tiles of 8 × 8. It also says whether it is definite.

Row i of the lower triangle holds the tiles `starts[i]` to `starts[i + 1]`, which lie in the columns `places`, the
diagonal last. Tile p is stored column by column, as `columns[8 p : 8 p + 8]`. After `factor` the tiles hold L, except
that a diagonal one holds its inverse transposed.
"""

import numpy as np

from fem.formulas.native import WIDTH
from fem.kernels.compiled import compiled, inlined
from fem.kernels.lanes import Lanes, load, local_tile, spread, store, totals
from meshes.coarse import Array, Index

_IDENTITY = np.eye(WIDTH)


@inlined
def _subtract_products(
    columns: Array, entries: Array, target: int, places: Index, ours: Index, first: int, last: int
) -> None:
    """T −= Σ A Bᵀ over the tiles B from `first` to `last`, and the tiles A of our row in the same places."""
    for half in range(0, WIDTH, 4):  # four columns of T fit in the registers of any machine
        t0, t1 = load(columns, (target + half,)), load(columns, (target + half + 1,))
        t2, t3 = load(columns, (target + half + 2,)), load(columns, (target + half + 3,))
        for tile in range(first, last):
            left = ours[np.uint64(places[np.uint64(tile)])]
            if left >= 0:
                for k in range(WIDTH):
                    a, b = load(columns, (left + k,)), np.uint64(WIDTH * (WIDTH * tile + k) + half)
                    t0, t1 = t0 - a * entries[b], t1 - a * entries[b + np.uint64(1)]
                    t2, t3 = t2 - a * entries[b + np.uint64(2)], t3 - a * entries[b + np.uint64(3)]
        store(columns, (target + half,), t0)
        store(columns, (target + half + 1,), t1)
        store(columns, (target + half + 2,), t2)
        store(columns, (target + half + 3,), t3)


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
def factor(starts: Index, places: Index, columns: Array, entries: Array, spare: Index, ours: Index) -> bool:
    """Factor in place, and say whether the matrix is positive definite.

    `entries` is the flat view of `columns`, `spare` its diagonal entries that only fill up tiles, and `ours` is scratch
    that holds −1 for each row, before and after.
    """
    for entry in spare:
        entries[entry] = 1.0
    definite = True
    for i in range(len(starts) - 1):
        for tile in range(starts[i], starts[i + 1]):
            j = places[tile]
            diagonal = starts[j + 1] - 1
            if tile > starts[i]:
                _subtract_products(columns, entries, WIDTH * tile, places, ours, starts[j], diagonal)
            if j < i:
                _multiply_by_triangle(columns, WIDTH * tile, WIDTH * diagonal)
            else:
                definite = _invert_factor(columns, WIDTH * tile)
            ours[j] = WIDTH * tile
        for tile in range(starts[i], starts[i + 1]):
            ours[places[tile]] = -1
        if not definite:
            break
    return definite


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
def solve(starts: Index, places: Index, columns: Array, x: Array) -> None:
    """x ← (L Lᵀ)⁻¹ x for vectors (count, rows, 8), together: one alone would wait on each of its own steps."""
    for i in range(len(starts) - 1):
        diagonal = starts[i + 1] - 1
        for k in range(len(x)):
            rest = load(x, (k, i))
            for tile in range(starts[i], diagonal):
                rest -= _times(columns, WIDTH * tile, x[k], places[np.uint64(tile)])
            store(x, (k, i), _transposed_times(columns, WIDTH * diagonal, rest))
    for i in range(len(starts) - 2, -1, -1):
        diagonal = starts[i + 1] - 1
        for k in range(len(x)):
            found = _times(columns, WIDTH * diagonal, x[k], i)
            store(x, (k, i), found)
            for tile in range(diagonal - 1, starts[i] - 1, -1):
                j = places[np.uint64(tile)]
                store(x, (k, j), load(x, (k, j)) - _transposed_times(columns, WIDTH * tile, found))
