"""The weak form in scikit-fem: `assembly = "scikit-fem"`. It gives the compiled kernel's numbers, far more slowly.

scikit-fem maps the cells, takes the gradients and integrates. It sees each cell by itself, with its own unknowns, and
the operator C then joins them, which is how hanging nodes and supports come in.
"""

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np
import skfem
from scipy import sparse
from skfem.helpers import ddot, grad

from fem.assembler import Assembler
from fem.formulas.native import WIDTH
from fem.geometry import Geometry
from fem.law import Law
from fem.section import Section
from fem.system import System
from meshes.coarse import Array
from meshes.lagrange import basis, basis_gradient, square_grid


def scikit_fem_assembler(law: Law, parameters: Array, geometry: Geometry, test: Section, system: System) -> Assembler:
    """As `compiled_assembler`."""
    cells, displacements, equations = geometry.space.cells, _basis(geometry, geometry.section), _basis(geometry, test)
    C = system.C[(len(test) * cells[:, :, None] + np.arange(len(test))).ravel()]
    depth = 2 * geometry.coordinates[0, -1] if test.degree else 1.0

    def run(u: Array) -> None:
        P, A = law.response(parameters, grad(displacements.interpolate(u[cells].ravel())))
        changes = {id(du): np.einsum("ijkl...,kl...->ij...", A, grad(du)) for (du,) in equations.basis}  # A : ∇du
        residual = skfem.LinearForm(lambda v, _: ddot(P, grad(v))).assemble(equations)
        tangent = skfem.BilinearForm(lambda du, v, _: ddot(changes[id(du)], grad(v))).assemble(equations)
        _store(system, sparse.tril(C.T @ tangent @ C / depth, format="coo"), residual @ C / depth)

    return run


def _store(system: System, lower: Any, residual: Array) -> None:
    storage, (_, starts, columns), rows = system.storage, system.ordering, system.size // WIDTH
    inside = lower.row < system.size
    (row, lane), (column, offset) = (np.divmod(each[inside].astype(np.int64), WIDTH) for each in lower.coords)
    tile = np.searchsorted(np.repeat(np.arange(rows), np.diff(starts)) * rows + columns, row * rows + column)
    storage.entries[:] = 0.0
    storage.columns[WIDTH * tile + offset, lane] = lower.data[inside]
    storage.loads[0, lower.col[~inside]], storage.residual[:] = lower.data[~inside], residual


class _Scalar(skfem.ElementH1):  # type: ignore[misc]
    """Lagrange's functions in the plane, times Legendre's of the given degrees on the unit cube."""

    def __init__(self, order: int, degrees: tuple[int, ...], dimension: int) -> None:
        self.order, self.degrees, self.refdom = (
            order,
            degrees,
            (skfem.refdom.RefQuad, skfem.refdom.RefHex)[dimension - 2],
        )
        self.interior_dofs = (order + 1) ** 2 * len(degrees)
        self.dofnames = ["u"] * self.interior_dofs

    def lbasis(self, X: Array, i: int) -> tuple[Array, Array]:
        node, term = divmod(i, len(self.degrees))
        N, slopes = basis(self.order, X[0], X[1])[:, node], basis_gradient(self.order, X[0], X[1])[:, :, node]
        if len(X) == 2:
            return N, slopes
        P = np.polynomial.Legendre.basis(self.degrees[term], domain=(0, 1))
        return N * P(X[2]), np.vstack([slopes * P(X[2]), N * P.deriv()(X[2])])


class _Vector(_Scalar):
    """One such function for each node and each term of a section, in that term's direction."""

    def __init__(self, order: int, section: Section) -> None:
        super().__init__(order, tuple(n for _, n in section.terms), section.dimension)
        self.section = section

    def gbasis(self, mapping: Any, X: Array, i: int, tind: Any = None) -> tuple[Any]:
        (scalar,) = super().gbasis(mapping, X, i, tind)
        direction = np.eye(len(X))[self.section.directions[i % len(self.section)]]
        return (skfem.DiscreteField(np.multiply.outer(direction, scalar), np.multiply.outer(direction, scalar.grad)),)


@cache
def _mesh_type(order: int, dimension: int) -> Any:
    """Of separate cells, whose shape is given as that of the displacement is."""

    class Shape(_Scalar):
        refdom = (skfem.refdom.RefQuad, skfem.refdom.RefHex)[dimension - 2]

        def __init__(self) -> None:
            super().__init__(order, (0, 1)[: dimension - 1], dimension)

    @dataclass(repr=False)
    class Cells((skfem.MeshQuad1, skfem.MeshHex1)[dimension - 2]):  # type: ignore[misc]
        elem: Any = Shape

    return Cells


@lru_cache(maxsize=4)
def _basis(geometry: Geometry, section: Section) -> Any:
    order, cells, d = geometry.space.order, geometry.space.cells, section.dimension
    corners = np.arange(len(cells) * 2**d).reshape(-1, 2**d).T
    mesh = _mesh_type(order, d)(np.ascontiguousarray(geometry.coordinates[cells].reshape(-1, d).T), corners)
    square, heights = (
        np.array(square_grid((np.polynomial.legendre.leggauss(order + 1)[0] + 1) / 2)),
        geometry.rule.heights,
    )
    points = np.vstack([np.tile(square, len(heights)), np.repeat((heights + 1) / 2, square.shape[1])])[:d]
    return skfem.CellBasis(
        mesh, _Vector(order, section), quadrature=(points, geometry.rule.weights), disable_doflocs=True
    )
