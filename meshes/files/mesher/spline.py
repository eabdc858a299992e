"""The sides of cells along an outline: a quadratic spline, fitted to it by least squares.

Sides through points of a polygon would cut its curve short, and meet at kinks. These keep its area and have none.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from meshes.cells import cross, unit
from meshes.coarse import Array
from meshes.files.mesher.outline import Outline

_SAMPLES = (np.arange(24) + 0.5) / 24  # along each side
_TOLERANCE = 1e-3  # of the body's width. The misfit averages to zero, so it changes a stiffness only by its square


class Spline:
    """Linear in the sketch's points, so it also says how the sides move when they do."""

    def __init__(self, outline: Outline, knots: Sequence[Array]) -> None:
        """`knots` has the u of the nodes on each curve, in order."""
        self.spans = np.concatenate([np.column_stack([u[:-1], u[1:]]) for u in knots])  # (sides, 2)
        count, lengths, known = len(self.spans), np.diff(self.spans).ravel(), len(outline.sketch.points)
        # Each side is a Bézier curve. Its middle control point is unknown, and its ends are corners of the sketch, or
        # lie between that point and its neighbour's. Columns: the unknowns, then the sketch's points.
        bezier, first = sparse.lil_array((3 * count, count + known)), 0
        for curve, u in zip(outline.curves, knots, strict=True):
            sides = range(first, first := first + len(u) - 1)
            for k in sides:
                bezier[3 * k + 1, k] = 1
                for row, other, corner in ((3 * k, k - 1, curve.first), (3 * k + 2, k + 1, curve.last)):
                    if other in sides or curve.periodic:
                        other = sides[(other - sides.start) % len(sides)]
                        bezier[row, k], bezier[row, other] = lengths[[other, k]] / lengths[[other, k]].sum()
                    else:
                        bezier[row, count + corner] = 1

        u = (self.spans[:, :1] + lengths[:, None] * _SAMPLES).ravel()
        before, share = np.divmod(np.interp(u, outline.u, np.arange(len(outline.u))), 1)
        columns = outline.rows[before.astype(np.int64)[:, None] + [0, 1]].ravel()
        entries = np.column_stack([1 - share, share]).ravel(), (np.repeat(np.arange(len(u)), 2), columns)
        self._on_outline = sparse.csr_array(entries, shape=(len(u), known))
        self._on_sides, self._at_nodes = (_bernstein(count, t) @ bezier.tocsr() for t in (_SAMPLES, np.arange(3) / 2))
        self._weighted = self._on_sides[:, :count].T @ sparse.diags_array(np.repeat(lengths, len(_SAMPLES)))
        self._factors = splu((self._weighted @ self._on_sides[:, :count]).tocsc())

        # No smooth curve comes closer to a polygon than its own roughness.
        at, _, sag = outline.bends.T
        own = np.searchsorted(at, [(curve.start, curve.end) for curve in outline.curves])[
            outline.curve_at(self.spans[:, 0])
        ]
        windows = np.clip(
            np.searchsorted(at, self.spans + lengths[:, None] * [-1, 1]) + np.array([-1, 1]), own[:, :1], own[:, 1:]
        )
        roughness = np.array([sag[low:high].max(initial=0) for low, high in windows])
        widths = np.minimum(outline.width(u).reshape(count, -1).min(axis=1), 2 * lengths)
        self._allowed = _TOLERANCE * widths + 1.5 * roughness + outline.sketch.noise

    def fit(self, points: Array) -> tuple[Array, Array]:
        """For the sketch with these points: the (sides, 3, 2) points, and each side's misfit over what is allowed."""
        count, target = len(self.spans), self._on_outline @ points
        middles = self._factors.solve(self._weighted @ (target - self._on_sides[:, count:] @ points))
        control = np.concatenate([middles, points])
        fitted = (self._on_sides @ control).reshape(count, -1, 2)
        misfit = abs(cross(unit(np.gradient(fitted, axis=1)), fitted - target.reshape(fitted.shape))).max(axis=1)
        return (self._at_nodes @ control).reshape(count, 3, 2), misfit / self._allowed


def _bernstein(sides: int, t: Array) -> sparse.csr_array:
    return sparse.kron(sparse.eye_array(sides), np.column_stack([(1 - t) ** 2, 2 * t * (1 - t), t**2]), format="csr")
