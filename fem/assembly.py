"""The residual and the tangent, eight cells at a time.

With g = F⁻ᵀ∇N, the tangent of `material` gives for a cell's nodes a and b

    R_a = ∫ P ∇N_a,        K_ab = ∫ μ (∇N_a·∇N_b) I + c₁ g_a ⊗ g_b + c₂ g_b ⊗ g_a.

`reference` holds the same weak form written plainly.
"""

from typing import NamedTuple

import numpy as np

from fem.compiled import compiled, inlined
from fem.lanes import WIDTH, all_below, load, log1p, spread, store
from fem.material import Material, deformation_from, dilatation, moduli, stress
from fem.unknowns import TILE_NODES, Scatter, Unknowns, block_of, slot_of
from fem.workspace import Workspace
from meshes.coarse import Array


class Solid(NamedTuple):
    """All that the assembly needs besides a displacement."""

    material: Material
    reference: Array  # (2, points, nodes of a cell): ∂N/∂ξ
    metric: Array  # (cells / 8, points, 5, 8): ∂ξ/∂X, and the point's weight


@inlined
def _strain_cells(solid: Solid, block: int, work: Workspace) -> bool:
    """Fill `gradients` and `at_points` from the displacements in `nodal`. False if a cell is turned inside out."""
    material, reference, metric = solid
    nodal, gradients, at_points = work.nodal, work.gradients, work.at_points
    for q in range(len(at_points)):
        xi_x, xi_y = load(metric, (block, q, 0)), load(metric, (block, q, 1))
        eta_x, eta_y = load(metric, (block, q, 2)), load(metric, (block, q, 3))
        H = spread(0.0), spread(0.0), spread(0.0), spread(0.0)
        for a in range(len(nodal)):
            N_x = reference[0, q, a] * xi_x + reference[1, q, a] * eta_x
            N_y = reference[0, q, a] * xi_y + reference[1, q, a] * eta_y
            store(gradients, (a, q, 0), N_x)
            store(gradients, (a, q, 1), N_y)
            u, v = load(nodal, (a, 0)), load(nodal, (a, 1))
            H = H[0] + u * N_x, H[1] + u * N_y, H[2] + v * N_x, H[3] + v * N_y
        if not all_below(0.0 - dilatation(H), 1.0):
            return False
        at = deformation_from(H, log1p(dilatation(H)))
        for a in range(len(nodal)):
            N_x, N_y = load(gradients, (a, q, 0)), load(gradients, (a, q, 1))
            store(gradients, (a, q, 2), at.inverse[0] * N_x + at.inverse[1] * N_y)
            store(gradients, (a, q, 3), at.inverse[2] * N_x + at.inverse[3] * N_y)
        weight, (c1, c2), P = load(metric, (block, q, 4)), moduli(material, at), stress(material, at)
        factors = spread(material.mu), c1, c2, P[0], P[1], P[2], P[3]
        for k in range(7):
            store(at_points, (q, k), weight * factors[k])
    return True


@inlined
def _integrate_cells(work: Workspace) -> None:
    """Fill `nodal` with R_a and `stiffness` with K_ab for a ≥ b."""
    gradients, at_points, weighted = work.gradients, work.at_points, work.weighted
    for a in range(len(gradients)):
        R_x = R_y = spread(0.0)
        for q in range(len(at_points)):
            N_x, N_y = load(gradients, (a, q, 0)), load(gradients, (a, q, 1))
            g_x, g_y = load(gradients, (a, q, 2)), load(gradients, (a, q, 3))
            R_x += load(at_points, (q, 3)) * N_x + load(at_points, (q, 4)) * N_y
            R_y += load(at_points, (q, 5)) * N_x + load(at_points, (q, 6)) * N_y
            mu, c1, c2 = load(at_points, (q, 0)), load(at_points, (q, 1)), load(at_points, (q, 2))
            parts = mu * N_x, mu * N_y, c1 * g_x, c1 * g_y, c2 * g_x, c2 * g_y
            for k in range(6):
                store(weighted, (q, k), parts[k])
        store(work.nodal, (a, 0), R_x)
        store(work.nodal, (a, 1), R_y)
        for b in range(a + 1):
            shear = xx = xy = yx = yy = spread(0.0)
            for q in range(len(at_points)):
                shear += load(weighted, (q, 0)) * load(gradients, (b, q, 0))
                shear += load(weighted, (q, 1)) * load(gradients, (b, q, 1))
                c1_x, c1_y = load(weighted, (q, 2)), load(weighted, (q, 3))
                c2_x, c2_y = load(weighted, (q, 4)), load(weighted, (q, 5))
                g_x, g_y = load(gradients, (b, q, 2)), load(gradients, (b, q, 3))
                xx, xy = xx + c1_x * g_x + c2_x * g_x, xy + c1_x * g_y + c2_y * g_x
                yx, yy = yx + c1_y * g_x + c2_x * g_y, yy + c1_y * g_y + c2_y * g_y
            row = block_of(a, b)
            store(work.stiffness, (row,), shear + xx)
            store(work.stiffness, (row + 1,), xy)
            store(work.stiffness, (row + 2,), yx)
            store(work.stiffness, (row + 3,), shear + yy)


@inlined
def _clear(columns: Array, start: int, stop: int) -> None:
    for column in range(start, stop):
        store(columns, (column,), 0.0)


@inlined
def _scatter(scatter: Scatter, block: int, source: Array, matrix: Array) -> None:
    one, row, rows = np.uint64(1), np.uint64(WIDTH), np.uint64(3 * WIDTH)
    for k in range(np.uint64(scatter.starts[block]), np.uint64(scatter.starts[block + 1])):
        xy, slot, weight = np.uint64(scatter.moves[k, 0]), np.uint64(scatter.moves[k, 1]), scatter.weights[k]
        # The two low bits of the row number pick the entry, so a transposed block needs no branch.
        xx, yx, yy = source[xy & ~rows], source[xy ^ rows], source[xy | rows]
        matrix[slot] += weight * xx
        matrix[slot + one] += weight * yx
        matrix[slot + row] += weight * source[xy]
        matrix[slot + row + one] += weight * yy


@compiled
def assemble(solid: Solid, unknowns: Unknowns, u: Array, shift: float, work: Workspace) -> bool:
    """Fill `work.residual` with R and `work.columns` with CᵀKC + shift · I. False if a cell is turned inside out."""
    cells, nodal, residual = unknowns.cells, work.nodal, work.residual
    reach = unknowns.scatter.reach
    _clear(work.columns, reach[-1], len(work.columns))
    for node in range(len(residual)):
        residual[node, 0] = residual[node, 1] = 0.0
    for block in range(len(solid.metric)):
        lanes = min(WIDTH, len(cells) - WIDTH * block)
        for lane in range(WIDTH):
            nodes = cells[WIDTH * block + min(lane, lanes - 1)]  # spare lanes repeat the last cell
            for a in range(len(nodes)):
                nodal[a, 0, lane], nodal[a, 1, lane] = u[nodes[a], 0], u[nodes[a], 1]
        if not _strain_cells(solid, block, work):
            return False
        _integrate_cells(work)
        for lane in range(lanes):
            nodes = cells[WIDTH * block + lane]
            for a in range(len(nodes)):
                residual[nodes[a], 0] += nodal[a, 0, lane]
                residual[nodes[a], 1] += nodal[a, 1, lane]
        _clear(work.columns, reach[block], reach[block + 1])  # only now, so that a large matrix is fetched once
        _scatter(unknowns.scatter, block, work.stiffness_entries, work.entries)
    free = len(unknowns.free)
    for node in range(0 if shift else free, TILE_NODES * len(unknowns.skyline.first)):
        slot, added = slot_of(unknowns.skyline, node, node), shift if node < free else 1.0  # the last tile's spare rows
        work.entries[slot] += added
        work.entries[slot + WIDTH + 1] += added
    return True
