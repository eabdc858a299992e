"""Fields, gradients and integrals at chosen points of every cell. Arrays have shape (points, cells)."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from fem.tensor import Tensor, product, transposed
from meshes.coarse import Array
from meshes.lagrange import basis, basis_gradient, square_grid
from meshes.space import Space


@dataclass(frozen=True)
class Rule:
    """Points of the unit square, with the shape functions there."""

    weights: Array  # (points,)
    values: Array  # (points, nodes)
    gradients: Array  # (2, points, nodes)


def _rule(order: int, line: Array, weights: Array) -> Rule:
    points = square_grid(line)
    return Rule(np.outer(weights, weights).ravel(), basis(order, *points), basis_gradient(order, *points))


@cache
def gauss_rule(order: int) -> Rule:
    """Full integration: order + 1 points each way."""
    line, weights = np.polynomial.legendre.leggauss(order + 1)
    return _rule(order, (line + 1) / 2, weights / 2)


@cache
def nodal_rule(order: int) -> Rule:
    return _rule(order, np.linspace(0, 1, order + 1), np.full(order + 1, 1 / (order + 1)))


class Geometry:
    """The map from the unit square to each cell, at the points of a rule."""

    def __init__(self, space: Space, positions: Array, rule: Rule) -> None:
        self.space, self.positions, self.rule = space, positions, rule
        a, b, c, d = self._local_gradient(positions)
        jacobian = a * d - b * c
        with np.errstate(divide="ignore", invalid="ignore"):
            self.inverse: Tensor = d / jacobian, -b / jacobian, -c / jacobian, a / jacobian  # ∂ξ/∂X
        self.weights: Array = rule.weights[:, None] * jacobian

    def _local_gradient(self, field: Array) -> Tensor:
        (x_xi, x_eta), (y_xi, y_eta) = self.rule.gradients @ self._gather(field)[:, None]
        return x_xi, x_eta, y_xi, y_eta

    def _gather(self, field: Array) -> Array:
        """(components, nodes of a cell, cells)"""
        return np.ascontiguousarray(field.T).take(self.space.cells.T, axis=1)

    def values(self, field: Array) -> Array:
        """(components, points, cells) from (nodes, components)."""
        return self.rule.values @ self._gather(field)

    def gradient(self, field: Array) -> Tensor:
        return product(self._local_gradient(field), self.inverse)

    def integral(self, integrand: Array) -> Array:
        """Over each cell."""
        return np.asarray(np.einsum("qc,qc->c", integrand, self.weights))

    def divergence(self, tensor: Tensor) -> Array:
        """(nodes, 2): ∫ T ∇N for each node's shape function N."""
        local = np.array(product(tensor, transposed(self.inverse))) * self.weights
        by_cell = self.rule.gradients.reshape(-1, self.space.cells.shape[1]).T @ local.reshape(2, -1, local.shape[2])
        nodes = self.space.cells.T.ravel()
        return np.column_stack([np.bincount(nodes, part.ravel(), len(self.space)) for part in by_cell])
