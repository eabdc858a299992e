"""Bilinear least-squares fits on the cells around each node."""

import numpy as np

from fem.kernels.compiled import compiled
from fem.kernels.lanes import load, pack, spread, store
from meshes.coarse import Array, Index


@compiled
def fit_patches(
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
