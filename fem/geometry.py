"""Fields, gradients and integrals at chosen points of every cell. Arrays end in the axes (points, cells)."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial.legendre import leggauss

from fem.section import OUTLINE, PLANE, Section
from meshes.coarse import Array
from meshes.lagrange import basis, basis_gradient, square_grid
from meshes.space import Space


@dataclass(frozen=True, eq=False)
class Rule:
    """Points of the unit square, repeated at some heights through the thickness."""

    shapes: Array  # (3, points of the square, nodes): ∂N/∂ξ, ∂N/∂η and N
    heights: Array  # ζ
    weights: Array  # (heights · points of the square,), which sum to one


def _rule(order: int, line: Array, weights: Array, heights: Array, shares: Array) -> Rule:
    points = square_grid(line)
    shapes = np.concatenate([basis_gradient(order, *points), [basis(order, *points)]])
    return Rule(shapes, heights, np.einsum("k,j,i->kji", shares, weights, weights).ravel())


@cache
def gauss_rule(order: int, section: Section = PLANE) -> Rule:
    """Full integration. A family of one parity has an even integrand, so the upper half of the film serves for both."""
    (line, weights), (heights, shares) = leggauss(order + 1), leggauss(section.degree + 1)
    if section.family != "whole":
        half = len(heights) // 2
        heights, shares = heights[half:], shares[half:] * np.where(heights[half:] > 1e-9, 2, 1)
    return _rule(order, (line + 1) / 2, weights / 2, heights, shares / 2)


@cache
def nodal_rule(order: int, section: Section = PLANE) -> Rule:
    """The nodes; in three dimensions on the faces, the mid-plane and half-way between."""
    heights = np.linspace(-1, 1, 5)[2 * section.is_mirrored :] if section.degree else np.zeros(1)
    equal = np.full(order + 1, 1 / (order + 1))
    return _rule(order, np.linspace(0, 1, order + 1), equal, heights, np.full(len(heights), 1 / len(heights)))


@cache
def _gradient_matrix(rule: Rule, section: Section) -> Array:
    """(d · d · points, terms · nodes): ∂u/∂ξ from a cell's unknowns."""
    d, factors = section.dimension, section.factors(rule.heights)
    full = np.einsum("ki,zka,aqn->iazqkn", np.eye(d)[section.directions], factors, rule.shapes[:d])
    return np.asarray(full.reshape(d * d * len(rule.weights), -1))


class Geometry:
    """The map from the unit square, or cube, to each cell, at the points of a rule."""

    def __init__(self, space: Space, section: Section, coordinates: Array, rule: Rule) -> None:
        """`coordinates` are (nodes, 2) in a plane, and else a field in the terms of `OUTLINE`."""
        self.space, self.section, self.coordinates, self.rule = space, section, coordinates, rule
        self.outline = OUTLINE if section.degree else PLANE
        J = self.jacobian = self.local_gradient(coordinates, self.outline)
        self.weights: Array = rule.weights[:, None] * (J[0, 0] * J[1, 1] - J[0, 1] * J[1, 0])  # per unit depth
        self.metric = np.empty((len(J) ** 2 + 1, *self.weights.shape))
        self.metric[:-1], self.metric[-1] = J.reshape(self.metric[:-1].shape), rule.weights[:, None]

    @property
    def positions(self) -> Array:
        """(nodes, 2), at half height."""
        return self.coordinates[:, :2]

    def _gather(self, field: Array) -> Array:
        """(components, nodes of a cell, cells)"""
        return np.ascontiguousarray(field.T).take(self.space.cells.T, axis=1)

    def values(self, field: Array) -> Array:
        """(components, points of the square, cells) from (nodes, components)."""
        return np.asarray(self.rule.shapes[2] @ self._gather(field))

    def local_gradient(self, field: Array, section: Section | None = None) -> Array:
        """(d, d, points, cells): ∂u/∂ξ."""
        cells, d = len(self.space.cells), self.section.dimension
        product = _gradient_matrix(self.rule, section or self.section) @ self._gather(field).reshape(-1, cells)
        return product.reshape(d, d, -1, cells)

    @cached_property
    def inverse(self) -> Array:
        """∂ξ/∂X in the plane."""
        (a, b), (c, d) = self.jacobian[:2, :2]
        return np.asarray(np.array([[d, -b], [-c, a]]) / (a * d - b * c))

    def gradient(self, field: Array) -> Array:
        """(d, 2, points, cells): the derivatives along the plane."""
        local = self.local_gradient(field)
        return np.asarray(np.einsum("iaqc,ajqc->ijqc", local[:, :2], self.inverse))

    def integral(self, integrand: Array) -> Array:
        """Over each cell, per unit depth."""
        return np.asarray(np.einsum("qc,qc->c", integrand, self.weights))

    def nodal_forces(self, stress: Array, section: Section | None = None) -> Array:
        """(nodes, terms): the derivative of Σ stress : ∂u/∂ξ by u, which is the transpose of `local_gradient`."""
        cells = len(self.space.cells)
        return self.sum_at_nodes(_gradient_matrix(self.rule, section or self.section).T @ stress.reshape(-1, cells))

    def sum_at_nodes(self, by_cell: Array) -> Array:
        """(nodes, components) from (components, nodes of a cell, cells)."""
        nodes = self.space.cells.T.ravel()
        return np.column_stack([np.bincount(nodes, part, len(self.space)) for part in by_cell.reshape(-1, len(nodes))])
