"""Lagrange polynomials on the unit square, with equally spaced nodes numbered row by row."""

from functools import cache

import numpy as np

from meshes.coarse import Array


def line_basis(order: int, at: Array, derivative: bool = False) -> Array:
    """(points, order + 1): the polynomials of the unit interval, or their derivatives."""
    powers = np.arange(order + 1)
    monomials = powers * at[:, None] ** np.maximum(powers - 1, 0) if derivative else at[:, None] ** powers
    return monomials @ _coefficients(order)


@cache
def _coefficients(order: int) -> Array:
    inverse = np.linalg.inv(np.vander(np.linspace(0, 1, order + 1), increasing=True))
    return np.round(inverse, 10)  # they are multiples of 1/2 up to order 3, and so come out exact


def basis(order: int, xi: Array, eta: Array) -> Array:
    """(points, nodes): the shape functions."""
    return _outer(line_basis(order, xi), line_basis(order, eta))


def basis_gradient(order: int, xi: Array, eta: Array) -> Array:
    """(2, points, nodes): their derivatives by ξ and by η."""
    by_xi = _outer(line_basis(order, xi, derivative=True), line_basis(order, eta))
    by_eta = _outer(line_basis(order, xi), line_basis(order, eta, derivative=True))
    return np.stack([by_xi, by_eta])


def _outer(along_xi: Array, along_eta: Array) -> Array:
    return (along_eta[:, :, None] * along_xi[:, None, :]).reshape(len(along_xi), -1)


def square_grid(line: Array) -> tuple[Array, Array]:
    """ξ and η of every pair of the given positions, row by row."""
    return np.tile(line, len(line)), np.repeat(line, len(line))
