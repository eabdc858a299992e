"""How the inside of a mesh follows its outline."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from meshes.cells import AROUND, CENTRE, GRID, MIDDLES, centres, cross
from meshes.coarse import Array, Index
from meshes.files.rim import Rim

_STIFFENINGS = 5


class Membrane:
    """Each component of the motion solves Laplace's equation on the cells' corners. Inner sides bend no further.

    With the same stiffness in every cell, an affine motion of the outline moves the whole mesh affinely.
    """

    def __init__(self, cells: Index, points: Array, rim: Rim, stiffness: Array | float = 1.0) -> None:
        self._cells, self._points, self._rim, self._stiffness = cells, points, rim, stiffness

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_system"}  # factors do not pickle

    def spread(self, vertices: Array, middles: Array) -> Array:
        """The motion of every point, from that of the rim's vertices and of the middles of its sides."""
        inner, factors, coupling = self._system
        motion = np.zeros_like(self._points)
        motion[self._rim.start] = vertices
        if inner.size:
            motion[inner] = -factors.solve(coupling @ vertices)
        corners, sides = self._cells[:, AROUND], self._cells[:, MIDDLES]
        motion[sides] = (motion[corners] + motion[np.roll(corners, -1, axis=1)]) / 2
        motion[self._rim.middle] = middles
        motion[self._cells[:, CENTRE]] = centres(motion[corners], motion[sides])
        return motion

    def stiffened(self, vertices: Array, middles: Array) -> "Membrane":
        """The membrane under which this motion strains its worst cell least (Lawson's reweighting).

        An even one crowds the strain into re-entrant corners, where small cells would fold long before the body does.
        """
        gradients = self._gradients()[0]
        membrane, tried = self, []
        for _ in range(_STIFFENINGS):
            motion = membrane.spread(vertices, middles)[self._cells[:, AROUND]]
            strain = np.linalg.norm(gradients @ motion[:, None], axis=(2, 3)).max(axis=1)
            tried.append((strain.max(), membrane))
            if not strain.any():
                break
            stiffness = membrane._stiffness * np.maximum(strain / strain.max(), 0.2)
            membrane = Membrane(self._cells, self._points, self._rim, stiffness)
        return min(tried, key=lambda pair: pair[0])[1]

    def _gradients(self) -> tuple[Array, Array]:
        """(cells, Gauss points, 2, corners) of bilinear functions, turned by a right angle; and the Jacobians."""
        signs, corners = GRID[AROUND], self._points[self._cells[:, AROUND]]
        by_ξ, by_η = (
            signs[:, a] * (1 + np.outer(signs[:, b], signs[:, b]) / np.sqrt(3)) / 4 for a, b in ((0, 1), (1, 0))
        )
        along, across = by_ξ @ corners, by_η @ corners
        jacobians = abs(cross(along, across))
        turned = by_ξ[:, None] * across[..., None] - by_η[:, None] * along[..., None]
        return turned / jacobians[..., None, None], jacobians

    @cached_property
    def _system(self) -> tuple[Index, Any, Any]:
        """The inner corners, their factorised block of the matrix, and their coupling to the rim."""
        corners, (gradients, jacobians) = self._cells[:, AROUND], self._gradients()
        local = np.einsum("cqda,cqdb,qc->cab", gradients, gradients, jacobians.T * self._stiffness)
        matrix = sparse.csr_array((local.ravel(), (np.repeat(corners, 4, axis=1).ravel(), np.tile(corners, 4).ravel())))
        inner = np.setdiff1d(corners, self._rim.start)
        rows = matrix[inner]
        return inner, splu(rows[:, inner].tocsc()) if inner.size else None, rows[:, self._rim.start]
