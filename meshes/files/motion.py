"""How the inside of a mesh follows its outline and its inner curves."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from meshes.cells import AROUND, CENTRE, GRID, MIDDLES, centres, cross
from meshes.coarse import Array, Index


class MeshMotion:
    """Each component of the motion solves Laplace's equation on the cells' corners. Inner sides bend no further.

    With the same stiffness in every cell, an affine motion of the outline moves the whole mesh affinely.
    """

    def __init__(
        self,
        cells: Index,
        points: Array,
        vertices: Index,
        middles: Index,
        stiffness: Array | float = 1.0,
        rails: Array | None = None,
    ) -> None:
        """The motion of `vertices` and `middles` is prescribed, but a vertex may slide along its row of `rails`."""
        self._cells, self._points, self._stiffness = cells, points, stiffness
        self.vertices, self.middles = vertices, middles
        self._rails = np.zeros((len(vertices), 2)) if rails is None else rails
        self._inner = np.setdiff1d(cells[:, AROUND], vertices)

    def __getstate__(self) -> dict[str, Any]:
        """Without the factors, which do not pickle."""
        return {name: value for name, value in vars(self).items() if name not in ("_matrix", "_held", "_on_rails")}

    def spread(self, vertices: Array, middles: Array) -> Array:
        """The motion of every point, from that of the prescribed vertices and middles."""
        motion = np.zeros_like(self._points)
        motion[self.vertices] = vertices
        if self._inner.size:
            motion[self._inner] = -self._held.solve((self._matrix @ motion)[self._inner])
        corners, sides = self._cells[:, AROUND], self._cells[:, MIDDLES]
        motion[sides] = (motion[corners] + motion[np.roll(corners, -1, axis=1)]) / 2
        motion[self.middles] = middles
        motion[self._cells[:, CENTRE]] = centres(motion[corners], motion[sides])
        return motion

    def slides(self, vertices: Array) -> Array:
        """How far the prescribed vertices go along their rails, on top of this motion of theirs."""
        motion, slides = np.zeros_like(self._points), np.zeros(len(vertices))
        motion[self.vertices] = vertices
        if (sliding := self._rails.any(axis=1)).any():
            freedoms, factors = self._on_rails
            slides[sliding] = -factors.solve(freedoms.T @ (self._matrix @ motion).ravel())[: sliding.sum()]
        return slides

    def strain(self, motion: Array) -> Array:
        """(cells,): the largest gradient of a motion in each."""
        gradients = self._gradients()[0] @ motion[self._cells[:, None, AROUND]]
        return np.asarray(np.linalg.norm(gradients, axis=(2, 3)).max(axis=1))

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
    def _matrix(self) -> Any:
        corners, (gradients, jacobians) = self._cells[:, AROUND], self._gradients()
        local = np.einsum("cqda,cqdb,qc->cab", gradients, gradients, jacobians.T * self._stiffness)
        places = np.repeat(corners, 4, axis=1).ravel(), np.tile(corners, 4).ravel()
        return sparse.csr_array((local.ravel(), places), shape=(len(self._points),) * 2)

    @cached_property
    def _held(self) -> Any:
        """The factors with no vertex sliding."""
        return _factors(self._matrix[self._inner][:, self._inner])

    @cached_property
    def _on_rails(self) -> tuple[Any, Any]:
        """(points · 2, freedoms): along each rail, then x and y of each inner corner. And the factors for these."""
        sliding = self._rails.any(axis=1)
        moved = np.concatenate([self.vertices[sliding], np.repeat(self._inner, 2)])
        directions = np.concatenate([self._rails[sliding], np.tile(np.eye(2), (len(self._inner), 1))])
        places = np.add.outer(2 * moved, np.arange(2)).ravel(), np.repeat(np.arange(len(moved)), 2)
        freedoms = sparse.csr_array((directions.ravel(), places), shape=(self._points.size, len(moved)))
        return freedoms, _factors(freedoms.T @ sparse.kron(self._matrix, sparse.eye_array(2), format="csr") @ freedoms)


def _factors(matrix: Any) -> Any:
    return splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
