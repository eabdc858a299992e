"""Nine-point cells with plain weights: their maps, and the checks that they are sound."""

import numpy as np
from numpy.typing import NDArray

from meshes.coarse import Array
from meshes.lagrange import basis, basis_gradient

AROUND = np.array([0, 2, 8, 6])  # a cell's corners, counter-clockwise; side k runs from corner k to the next
MIDDLES = np.array([1, 5, 7, 3])  # of those sides
CENTRE = 4
GRID = np.array([(ξ, η) for η in (-1.0, 0.0, 1.0) for ξ in (-1.0, 0.0, 1.0)])
_SLOPES = basis_gradient(2, *(np.concatenate([GRID * np.sqrt(0.6), GRID]).T + 1) / 2)  # at Gauss points, then nodes
_FLAT = 0.05  # a Jacobian this share of the cell's mean below zero, at a node only, is a cusp or a straight corner


def cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def dot(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1]


def unit(vectors: Array) -> Array:
    length: Array = np.maximum(np.hypot(vectors[..., :1], vectors[..., 1:]), np.finfo(float).tiny)
    return vectors / length


def centres(corners: Array, middles: Array) -> Array:
    """The centre that the sides of a cell imply (Coons's patch), from (..., 4, n) points of each kind."""
    centre: Array = middles.sum(axis=-2) / 2 - corners.sum(axis=-2) / 4
    return centre


def shape_functions(at: Array) -> Array:
    """(n, 9) at (n, 2) local points, which run from -1 to 1."""
    return basis(2, *(at.T + 1) / 2)


def jacobians(cells: Array) -> Array:
    """(cells, 18): the determinant at the Gauss points and then at the nodes, of (cells, 9, 2) points."""
    x, y = cells[..., 0], cells[..., 1]
    along, across = (slopes.T for slopes in _SLOPES)
    determinants: Array = (x @ along) * (y @ across) - (x @ across) * (y @ along)
    return determinants


def folded(cells: Array) -> NDArray[np.bool_]:
    """(cells,): which are folded over."""
    determinants = jacobians(cells)
    inside, at_nodes = determinants[:, :9], determinants[:, 9:]
    return np.asarray(~((inside.min(axis=1) > 0) & (at_nodes.min(axis=1) > -_FLAT * inside.mean(axis=1))))


def fold(cells: Array) -> Array | None:
    """A point at which the cells are folded over, if there is one."""
    unsound = folded(cells)
    return cells[np.argmax(unsound), CENTRE] if unsound.any() else None


def shapeliness(cells: Array) -> Array:
    """(cells,): 1 for a square, falling to 0 as a cell is stretched or skewed."""
    along, across = (slopes[:9] @ cells for slopes in _SLOPES)
    worst: Array = (2 * cross(along, across) / (dot(along, along) + dot(across, across))).min(axis=1)
    return worst


def obtuse_sines(cells: Array) -> Array:
    """(cells,): the sine of the widest angle between a cell's chords, which falls to 0 as it straightens."""
    sides = unit(np.roll(cells[:, AROUND], -1, axis=1) - cells[:, AROUND])
    following = np.roll(sides, -1, axis=1)
    return np.asarray(np.where(dot(sides, following) > 0, cross(sides, following), 1.0).min(axis=1))
