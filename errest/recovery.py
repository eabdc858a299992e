"""Gradient recovery by a least-squares fit on each node's patch: section 2.2.3 of SAND2006-6286.

The fit is bilinear in perpendicular axes that are turned to a side of the patch's first cell. On the leg they are x and
y, as the report has it. Fixed axes would depend on how the drawing is turned, and be singular for a cell at 45°.
"""

from functools import lru_cache

import numpy as np

from fem.geometry import Geometry
from fem.kernels.patches import fit_patches
from meshes.coarse import Array, Index
from meshes.space import Space


class Recovery:
    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        self._points = geometry.values(geometry.positions)
        self._axes = geometry.inverse[0, :, 0].copy()  # ∇ξ of each cell

    def defect(self, gradient: Array) -> Array:
        """G(∇v) − ∇v at the quadrature points, from ∇v (2, 2, points, cells)."""
        geometry, space, samples = self._geometry, self._geometry.space, gradient.reshape(4, *gradient.shape[2:])
        at_nodes = np.empty((len(space), 8))
        fit_patches(*_patches(space), geometry.positions, self._points, self._axes, samples, at_nodes)
        return geometry.values(space.conformed(at_nodes[:, 4:])).reshape(gradient.shape) - gradient


@lru_cache(maxsize=2)
def recovery_on(geometry: Geometry) -> Recovery:
    return Recovery(geometry)


@lru_cache(maxsize=8)
def _patches(space: Space) -> tuple[Index, Index]:
    """The cells that depend on each node, by rows."""
    by_node = space.incidence.T.tocsr()
    return by_node.indptr.astype(np.int64), by_node.indices.astype(np.int64)
