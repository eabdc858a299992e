"""Continuous piecewise polynomials on a mesh: their nodes, hanging-node constraints, geometry and transfer."""

from collections.abc import Iterable
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from meshes.coarse import Array, Index
from meshes.forest import SPAN, Mask, Mesh
from meshes.lagrange import basis, line_basis
from meshes.shape import cartesian


class Space:
    """Lagrange elements of one order. It knows no coordinates, so it serves every position of the coarse points."""

    def __init__(self, mesh: Mesh, order: int) -> None:
        self.mesh, self.order = mesh, order
        root, xi, eta, size = (each[:, None] for each in mesh.squares)
        row, column = np.divmod(np.arange((order + 1) ** 2), order + 1)
        places = np.broadcast_arrays(root, xi + size * column // order, eta + size * row // order)
        self._keys, first, nodes = np.unique(mesh.place_keys(*places), return_index=True, return_inverse=True)
        self._places: list[Index] = [each.ravel()[first] for each in places]  # coarse cell, ξ and η of each node
        self.cells: Index = nodes.reshape(len(mesh), -1)  # (cells, nodes of a cell)
        grid = np.arange((order + 1) ** 2).reshape(order + 1, -1)
        self.sides: Index = self.cells[:, [grid[0], grid[:, -1], grid[-1], grid[:, 0]]]  # (cells, 4, order + 1)
        self.hanging, self.conformity = self._constraints()
        self._has_hanging = bool(self.hanging.any())

    def __len__(self) -> int:
        return len(self._keys)

    def _constraints(self) -> tuple[Mask, sparse.csr_array]:
        """Which nodes hang, and the matrix that keeps other nodes' values and gives these their large neighbour's.

        Under the 2:1 rule no node hangs on another that hangs.
        """
        hanging = np.zeros(len(self), bool)
        if not self.mesh.levels.any():
            return hanging, sparse.eye_array(len(self), format="csr")
        between = np.arange(1, 2 * self.order, 2)  # where a split side has nodes that the whole side lacks
        keys = self.mesh.side_keys(between, 2 * self.order)
        nodes = np.minimum(np.searchsorted(self._keys, keys), len(self) - 1)
        split = (self._keys[nodes] == keys).all(axis=2)
        hanging[nodes[split]] = True
        weights = line_basis(self.order, between / (2 * self.order))
        slaves, masters, weights = np.broadcast_arrays(nodes[split][:, :, None], self.sides[split][:, None], weights)
        kept = np.flatnonzero(~hanging)
        entries = np.append(weights, np.ones(len(kept))), (np.append(slaves, kept), np.append(masters, kept))
        return hanging, sparse.csr_array(entries, shape=(len(self), len(self)))

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """(cells, nodes): non-zero where a cell depends on a node, be it through a node that hangs on it."""
        return _rows(np.ones(self.cells.shape), self.cells, len(self)) @ abs(self.conformity)

    def on_boundary(self, names: Iterable[str]) -> Mask:
        nodes = np.zeros(len(self), bool)
        for name in names:
            nodes[self.sides[self.mesh.boundary(name)]] = True
        return nodes

    @cached_property
    def _placement(self) -> sparse.csr_array:
        """(nodes, coarse points): biquadratic interpolation in the coarse cells."""
        root, xi, eta = self._places
        cells = self.mesh.coarse.cells
        return _rows(basis(2, xi / SPAN, eta / SPAN), cells[root], cells.max() + 1)

    def positions(self, points: Array) -> Array:
        """(nodes, 2) from a drawing's homogeneous points. Hanging nodes lie on their large neighbour's edge."""
        homogeneous = self._placement @ points[: self._placement.shape[1]]
        return self.conformed(cartesian(homogeneous))

    def conformed(self, field: Array) -> Array:
        """(nodes, components): the field with the values at hanging nodes that their large neighbours call for."""
        return np.asarray(self.conformity @ field) if self._has_hanging else field

    def sampler(self, other: "Space") -> sparse.csr_array:
        """(nodes of the other, our nodes): the values of our functions there."""
        root, xi, eta = other._places
        cell = self.mesh.cell_at(root, xi, eta)
        _, first_xi, first_eta, size = (each[cell] for each in self.mesh.squares)
        return _rows(basis(self.order, (xi - first_xi) / size, (eta - first_eta) / size), self.cells[cell], len(self))


def _rows(values: Array, columns: Index, width: int) -> sparse.csr_array:
    """A sparse matrix from equally long rows."""
    starts = np.arange(len(values) + 1) * values.shape[1]
    matrix = sparse.csr_array((values.ravel(), columns.ravel(), starts), shape=(len(values), width), copy=True)
    matrix.eliminate_zeros()
    return matrix


@lru_cache(maxsize=12)
def space_on(mesh: Mesh, order: int) -> Space:
    """The space, made once for as long as it is in use."""
    return Space(mesh, order)


@lru_cache(maxsize=8)
def _transfer_matrix(source: Space, target: Space) -> sparse.csr_array:
    return target.conformity @ source.sampler(target)


def transfer(field: Array, source: Space, target: Space) -> Array:
    """Interpolate a nodal field into another space on the same coarse mesh; exact if that space holds the field."""
    return np.asarray(_transfer_matrix(source, target) @ field)
