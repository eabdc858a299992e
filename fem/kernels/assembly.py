"""The residual and the tangent, eight cells at a time, for any law and any section.

Term k of the section moves in direction i(k), and adds φ_kα(ζ) B_αa u_ka to ∂u_i/∂ξ_α, where B = (∂N/∂ξ, ∂N/∂η, N).
The law gives the weighted stress S and its tangent A. Summing through the thickness first, as for a shell,

    R_ka = Σ B_αa (Σ φ_kα S_iα),        K_ka,lb = Σ B_αa (Σ φ_kα A_iα,jβ φ_lβ) B_βb.

`fem.weak_form` holds the same in scikit-fem.
"""

from collections.abc import Sized
from typing import NamedTuple

import numpy as np

from fem.formulas.native import WIDTH
from fem.kernels.compiled import compiled, inlined, pasted
from fem.kernels.lanes import call, load, spread, store
from fem.kernels.scatter import Moves, Rows, Slots, restrict, scatter
from meshes.coarse import Array, Index

COLUMNS = 4  # that `_multiply` works out at once; the arrays that it fills are padded to a multiple


class Sizes(NamedTuple):
    """Each is given as something of that length. The compiler knows a tuple's, and unrolls the loops over it."""

    nodes: Sized  # of a cell, which has as many points in the square
    dimension: Sized
    heights: Sized
    terms: Sized
    test_terms: Sized


class Element(NamedTuple):
    """What all cells share. The equations may have other terms than the displacement, as in a test of buckling."""

    sizes: Sizes
    by_node: Array  # (nodes, d · points of the square, padded): B
    by_point: Array  # its transpose, padded
    factors: Array  # (heights, terms, d): φ of the displacement
    directions: Index  # (terms,)
    test_factors: Array  # the same of the equations
    test_directions: Index
    tangent_rows: Index  # (d², d²): where the law puts each entry of A


class Scratch(NamedTuple):
    """For eight cells, which are the last axis of each."""

    nodal: Array  # (terms, nodes, padded): u, and later R
    rows: Array  # (terms or nodes, d · points of the square, padded)
    gradient: Array  # (d², points)
    response: Array  # (outputs of the law, points)
    moduli: Array  # (d, d, points of the square) of one pair of terms
    stiffness: Array  # (pairs of terms, nodes, nodes, padded)
    entries: Array  # the stiffness, flat


@inlined
def _lengths(sizes: Sizes) -> tuple[int, int, int]:
    return len(sizes.nodes), len(sizes.dimension), len(sizes.heights)


@inlined
def _multiply(left: Array, right: Array, product: Array, shape: tuple[int, int, int], lower: bool) -> None:
    """product = left · right, of shape (rows, inner, columns); `right` holds plain numbers. If `lower`, that half."""
    for row in range(shape[0]):
        for column in range(0, shape[2], COLUMNS):
            if lower and column > row:
                break
            p0 = p1 = p2 = p3 = spread(0.0)
            for k in range(shape[1]):
                a, b = load(left, (row, k)), right[np.uint64(k)]
                p0, p1 = p0 + a * b[np.uint64(column)], p1 + a * b[np.uint64(column + 1)]
                p2, p3 = p2 + a * b[np.uint64(column + 2)], p3 + a * b[np.uint64(column + 3)]
            store(product, (row, column), p0)
            store(product, (row, column + 1), p1)
            store(product, (row, column + 2), p2)
            store(product, (row, column + 3), p3)


@inlined
def _clear(vectors: Array, start: int, stop: int) -> None:
    for k in range(start, stop):
        store(vectors, (k,), 0.0)


@pasted
def _gradient(element: Element, scratch: Scratch) -> None:
    """∂u/∂ξ at every point, from the nodal values."""
    (points, d, heights), terms, rows, G = (
        _lengths(element.sizes),
        len(element.sizes.terms),
        scratch.rows,
        scratch.gradient,
    )
    _multiply(scratch.nodal, element.by_node, rows, (terms, points, d * points), False)
    for entry in range(d * d):
        _clear(G[entry], 0, heights * points)
    for z in range(heights):
        for k in range(terms):
            for alpha in range(d):
                factor, entry = element.factors[z, k, alpha], d * element.directions[k] + alpha
                for q in range(points):
                    at = entry, z * points + q
                    store(G, at, load(G, at) + factor * load(rows, (k, alpha * points + q)))


@inlined
def _sum_through(response: Array, entry: int, z: int, factor: float, sums: Array, first: int, points: int) -> None:
    """Add one height's part of an output of the law to the sums from `first` on. The lowest starts them."""
    for q in range(points):
        part = factor * load(response, (entry, z * points + q))
        store(sums, (first + q,), load(sums, (first + q,)) + part if z else part)


@pasted
def _forces(element: Element, scratch: Scratch) -> None:
    """R into `nodal`."""
    (points, d, heights), terms = _lengths(element.sizes), len(element.sizes.test_terms)
    for k in range(terms):
        for z in range(heights):
            for alpha in range(d):
                entry, factor = d * element.test_directions[k] + alpha, element.test_factors[z, k, alpha]
                _sum_through(scratch.response, entry, z, factor, scratch.rows[k], alpha * points, points)
    _multiply(scratch.rows, element.by_point, scratch.nodal, (terms, d * points, points), False)


@pasted
def _stiffness(element: Element, scratch: Scratch, k: int, l: int) -> None:  # noqa: E741
    """K between the terms k ≥ l."""
    factors, directions, D, B = element.test_factors, element.test_directions, scratch.moduli, element.by_node
    (points, d, heights), rows = _lengths(element.sizes), scratch.rows
    for z in range(heights):
        for alpha in range(d):
            for beta in range(d):
                entry = element.tangent_rows[d * directions[k] + alpha, d * directions[l] + beta]
                factor = factors[z, k, alpha] * factors[z, l, beta]
                _sum_through(scratch.response, entry, z, factor, D[alpha, beta], 0, points)
    for beta in range(d):
        for q in range(points):
            by_xi, by_eta, by_zeta = load(D, (0, beta, q)), load(D, (1, beta, q)), load(D, (d - 1, beta, q))
            for a in range(points):
                total = B[a, q] * by_xi + B[a, np.uint64(points + q)] * by_eta
                if d == 3:
                    total += B[a, np.uint64(2 * points + q)] * by_zeta
                store(rows, (a, beta * points + q), total)
    _multiply(rows, element.by_point, scratch.stiffness[k * (k + 1) // 2 + l], (points, d * points, points), k == l)


@compiled
def assemble(
    law: int,
    parameters: Array,
    metric: Array,
    element: Element,
    cells: Slots,
    C: Rows,
    moves: Moves,
    u: Array,
    scratch: Scratch,
    forces: Array,
    columns: Array,
    entries: Array,
    residual: Array,
) -> None:
    """Fill `columns` (flat: `entries`) with the tiles of CᵀKC, the travel's row, and the `residual` CᵀR.

    `law` is the address of `Law.tangent`, `metric` is (blocks of eight cells, d² + 1, points, 8), and `forces` is flat.
    """
    nodal, sizes, terms = scratch.nodal, element.sizes, len(element.sizes.test_terms)
    _clear(columns, moves.starts[-1, 2], len(columns))
    for dof in range(len(forces)):
        forces[dof] = 0.0
    for block in range(len(metric)):
        lanes = min(WIDTH, len(cells) - WIDTH * block)
        for lane in range(WIDTH):
            nodes = cells[WIDTH * block + min(lane, lanes - 1)]  # spare lanes repeat the last cell
            for a in range(np.uint64(len(sizes.nodes))):
                for k in range(np.uint64(len(sizes.terms))):
                    nodal[k, a, np.uint64(lane)] = u[nodes[a], k]
        _gradient(element, scratch)
        call(law, metric.shape[2], parameters, scratch.gradient, metric[block], scratch.response)
        _forces(element, scratch)
        for k in range(terms):
            for lane in range(lanes):
                nodes = cells[WIDTH * block + lane]
                for a in range(len(sizes.nodes)):
                    forces[np.uint64(nodes[a] * terms + k)] += nodal[k, a, lane]
            for other in range(k + 1):
                _stiffness(element, scratch, k, other)
        _clear(columns, moves.starts[block, 2], moves.starts[block + 1, 2])  # only now: a large matrix is fetched once
        scatter(moves, block, scratch.entries, entries)
    restrict(C, forces, residual)
