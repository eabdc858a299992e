"""A plain solver of the leg in three dimensions, on scikit-fem's 27-node hexahedra. It shares no code with `fem`."""

import numpy as np
import skfem
from scipy import sparse
from scipy.sparse.linalg import splu

from meshes.leg import outline


def transposed(A):
    return np.swapaxes(A, -1, -2)


def neo_hookean(E, nu):
    """The first Piola–Kirchhoff stress as a function of F, (..., 3, 3): SAND2006-6286 eq. 2.5."""
    mu, lam = E / (2 * (1 + nu)), E * nu / ((1 + nu) * (1 - 2 * nu))

    def stress(F):
        cofactor = np.cross(F[..., [1, 2, 0], :], F[..., [2, 0, 1], :])
        J = (F[..., :1, :] * cofactor[..., :1, :]).sum(axis=-1, keepdims=True)
        return mu * F + (lam * np.log(J) - mu) * cofactor / J

    return stress


def cubic(C11, C12, C44, orientation):
    """The same for a St Venant–Kirchhoff crystal whose [100] lies so many degrees anticlockwise from x."""
    c, s, identity = np.cos(np.radians(orientation)), np.sin(np.radians(orientation)), np.eye(3)
    axes = np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]])

    def stress(F):
        strain = axes.T @ (transposed(F) @ F - identity) @ axes / 2
        trace = np.trace(strain, axis1=-2, axis2=-1)[..., None, None]
        return F @ axes @ (C12 * trace * identity + (2 * C44 + (C11 - C12 - 2 * C44) * identity) * strain) @ axes.T

    return stress


def film_stress(F):
    """The derivative by F of the ratio of areas in the film's plane, |F e₁ × F e₂|."""
    normal = np.cross(F[..., 0], F[..., 1])
    normal = normal / np.sqrt((normal * normal).sum(axis=-1, keepdims=True))
    return np.stack([np.cross(F[..., 1], normal), np.cross(normal, F[..., 0]), 0 * normal], axis=-1)


def crowded(cells):
    return (1 - np.cos(np.linspace(0, np.pi, cells + 1))) / 2


def leg_mesh(leg, cells):
    """Cells crowd toward the clamps and the faces. Each wall leans by `sidewall` degrees about half height."""
    columns, rows, layers = cells
    along = np.interp(
        np.arange(columns + 1), [0, 1, 2, columns - 2, columns - 1, columns], [0, 0.03, 0.2, 3.8, 3.97, 4]
    )
    mesh = skfem.MeshHex.init_tensor(along, crowded(rows) - 0.5, crowded(layers) - 0.5)
    x, lower, upper = (np.interp(mesh.p[0], np.arange(5), at_joints) for at_joints in outline(leg))
    z = leg["thickness"] * mesh.p[2]
    width = upper - lower - 2 * z * np.tan(np.radians(leg.get("sidewall", 0)))
    return skfem.MeshHex(np.array([x, (lower + upper) / 2 + width * mesh.p[1], z]), mesh.t)


def curve(leg, material, travels, cells):
    """The force of one straight leg at each travel, and the largest rise of its mid-surface there.

    The shuttle is rigid, does not turn, and is free to rise. `cells` are the numbers along, across and through.
    """
    basis = skfem.Basis(leg_mesh(leg, cells), skfem.ElementHex2(), intorder=5)
    slopes = np.array([function.grad for (function,) in basis.basis]).transpose(2, 3, 1, 0)  # cell, point, axis, node
    weighted = (slopes * basis.dx[..., None, None]).reshape(len(slopes), -1, 27)
    nodes, (x, _, z) = basis.element_dofs.T, basis.doflocs
    dofs = 3 * nodes[:, None, :] + np.arange(3)[:, None]  # cell, component, node
    rows, columns = np.broadcast_arrays(dofs[:, :, :, None, None], dofs[:, None, None])

    def stress(F):
        return material(F) + leg["Sr"] * film_stress(F)

    def assemble(u):
        F = np.eye(3) + u[dofs][:, None] @ transposed(slopes)
        forces = np.swapaxes(stress(F), 1, 2).reshape(len(F), 3, -1) @ weighted
        # ∂P_ij/∂F_kl by a complex step, as (cell, point, i, j, k, l).
        moduli = np.stack([stress(F + 1e-30j * step).imag for step in np.eye(9).reshape(9, 3, 3)], axis=-1) * 1e30
        right = (moduli.reshape(*F.shape[:2], 27, 3) @ slopes).reshape(*F.shape, 81)
        blocks = transposed(weighted)[:, None] @ np.swapaxes(right, 1, 2).reshape(len(F), 3, -1, 81)
        tangent = sparse.csr_array((blocks.ravel(), (rows.ravel(), columns.ravel())))
        return np.bincount(dofs.ravel(), forces.ravel()), tangent

    shuttle, inner = np.isclose(x, x.max()), np.repeat(~np.isclose(x, x.max()) & ~np.isclose(x, x.min()), 3)
    push, rise = np.outer(shuttle, [0, -1, 0]).ravel(), np.outer(shuttle, [0, 0, 1.0]).reshape(-1, 1)
    free = sparse.hstack([sparse.eye_array(len(inner), format="csc")[:, inner], sparse.csc_array(rise)], format="csr")
    u, results = np.zeros(len(inner)), []
    for travel in travels:
        for _ in range(20):
            forces, tangent = assemble(u)
            step = push * (travel - push @ u / (push @ push))
            reduced = splu((free.T @ tangent @ free).tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
            step -= free @ reduced.solve(free.T @ (forces + tangent @ step))
            u += step
            if np.abs(step).max() < 1e-5:
                break
        else:
            raise RuntimeError(f"Newton's method did not converge at travel {travel}")
        assert (reduced.U.diagonal() > 0).all(), f"the state at travel {travel} is unstable"
        results.append((push @ (forces + tangent @ step), np.abs(u[2::3][np.isclose(z, 0)]).max()))
    return np.array(results).T
