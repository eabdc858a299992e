"""Gradient recovery by a least-squares fit on each node's patch: section 2.2.3 of SAND2006-6286.

The fit is bilinear in perpendicular axes that are turned to a side of the patch's first cell. On the leg they are x and
y, as the report has it. Fixed axes would depend on how the drawing is turned, and be singular for a cell at 45°.
"""

from functools import lru_cache

import numpy as np

from fem.compiled import compiled
from fem.geometry import Geometry
from fem.lanes import load, pack, spread, store
from fem.tensor import Tensor
from meshes.coarse import Array, Index
from meshes.space import Space


class Recovery:
    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        self._points = geometry.values(geometry.positions)
        self._axes = np.array([geometry.inverse[0][0], geometry.inverse[1][0]])  # ∇ξ of each cell

    def defect(self, gradient: Tensor) -> Tensor:
        """G(∇v) − ∇v at the quadrature points."""
        geometry, space, samples = self._geometry, self._geometry.space, np.array(gradient)
        at_nodes = np.empty((len(space), 8))
        _fit_patches(*_patches(space), geometry.positions, self._points, self._axes, samples, at_nodes)
        xx, xy, yx, yy = geometry.values(space.conformity @ at_nodes[:, 4:]) - samples
        return xx, xy, yx, yy


@lru_cache(maxsize=8)
def _patches(space: Space) -> tuple[Index, Index]:
    """The cells that depend on each node, by rows."""
    by_node = space.incidence.T.tocsr()
    return by_node.indptr.astype(np.int64), by_node.indices.astype(np.int64)


@compiled
def _fit_patches(
    starts: Index, cells: Index, nodes: Array, points: Array, axes: Array, samples: Array, fits: Array
) -> None:
    """Lanes 4 to 7 of each row of `fits` get the four fitted components at that node."""
    for node in range(len(nodes)):
        row = fits[node]
        store(fits, (node,), 0.0)
        if starts[node] == starts[node + 1]:  # it hangs
            continue
        first = cells[starts[node]]
        # The normal equations for the terms (ξη, η, ξ, 1), each row with its four right-hand sides.
        r0 = r1 = r2 = r3 = spread(0.0)
        for k in range(starts[node], starts[node + 1]):
            cell = np.uint64(cells[k])
            for q in range(points.shape[1]):
                x, y = points[0, q, cell] - nodes[node, 0], points[1, q, cell] - nodes[node, 1]
                xi, eta = axes[0, first] * x + axes[1, first] * y, axes[0, first] * y - axes[1, first] * x
                values = samples[0, q, cell], samples[1, q, cell], samples[2, q, cell], samples[3, q, cell]
                line = pack((xi * eta, eta, xi, 1.0) + values)  # noqa: RUF005
                r0, r1, r2, r3 = r0 + xi * eta * line, r1 + eta * line, r2 + xi * line, r3 + line
        # Elimination leaves the constant term, which is the value at the node. The matrix stays symmetric.
        store(fits, (node,), r0)
        r0 = r0 * (1 / row[0])
        r1, r2, r3 = r1 - row[1] * r0, r2 - row[2] * r0, r3 - row[3] * r0
        store(fits, (node,), r1)
        r1 = r1 * (1 / row[1])
        r2, r3 = r2 - row[2] * r1, r3 - row[3] * r1
        store(fits, (node,), r2)
        store(fits, (node,), r3 - row[3] / row[2] * r2)
        store(fits, (node,), load(fits, (node,)) * (1 / row[3]))
