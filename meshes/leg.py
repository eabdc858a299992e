"""Meshes of the tapered leg of SAND2006-6286: four straight segments between an anchor and a shuttle."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from meshes.coarse import Array, CoarseMesh, MeshError
from meshes.leg_outline import ANGLES, BASELINE, LENGTHS, OUTLINE_INPUTS, WIDTHS, check_leg, outline, outlines
from meshes.shape import Drawing

__all__ = ["ANGLES", "BASELINE", "LENGTHS", "WIDTHS", "LegShape", "outline"]

# Where the columns of the graded mesh begin, as shares of a segment from the nearer end of the leg.
# Long cells lock as they turn, so the columns are nearly even; only the singular corners at a wall get a short one.
_OUTER_SEGMENT = (0.0, 0.01, 0.04, 0.11, 0.19, 0.28, 0.37, 0.46, 0.55, 0.64, 0.73, 0.81, 0.88, 0.95)
_INNER_SEGMENT = (0.0, 0.05, 0.13, 0.22, 0.33, 0.45, 0.58, 0.72, 0.86)


@dataclass(frozen=True)
class LegShape:
    """The leg, with the boundaries `fixed` (at the anchor) and `driven` (at the shuttle).

    Parameters:
        elements: 50 n² for the report's mesh, 50 n even columns of n cells each; None for the `graded` mesh.
        whole_fillets: whether a fillet runs all the way to the wall, as it must if the wall is elastic.
    """

    elements: int | None
    whole_fillets: bool = False

    def __post_init__(self) -> None:
        if self.elements is None:
            return
        if self.elements <= 0 or 50 * math.isqrt(self.elements // 50) ** 2 != self.elements:
            raise MeshError("elements", f"{self.elements} is not 50 n². Give 200, 800, 3200 or 12800, for example.")

    @classmethod
    def graded(cls) -> "LegShape":
        """A small mesh to adapt from: 46 cells, one across, that shorten toward the ends and the outer joints."""
        return cls(None)

    @property
    def defaults(self) -> Mapping[str, float]:
        return BASELINE

    def fingerprint(self) -> str:
        mesh = "graded leg" if self.elements is None else f"leg of {self.elements} elements"
        return f"{mesh} with whole fillets" if self.whole_fillets else mesh

    def draw(self, inputs: Mapping[str, float], meshed_at: Mapping[str, float] | None = None) -> Drawing:
        check_leg(inputs)
        if inputs["fillet"] > 0:
            from meshes.fillet import draw_filleted  # only here, since it brings in SciPy, which is slow to load

            return draw_filleted(inputs, meshed_at, self.elements, self.whole_fillets)
        coarse, blend = _grid(self.elements)
        points = (np.ravel(outline(inputs)) @ blend).reshape(-1, 3)
        points[:, 2] = 1
        return Drawing(coarse, points, partial(_derivatives, dict(inputs), blend), meshed_at={}, sharp=True)


def _derivatives(inputs: Mapping[str, float], blend: Array, names: Sequence[str]) -> Array:
    """By a complex step, which is exact to rounding."""
    nudges = np.equal.outer(np.array(names, str), OUTLINE_INPUTS) * 1e-30j
    by_name = 1e30 * outlines(np.array([inputs[name] for name in OUTLINE_INPUTS]) + nudges).imag
    return (by_name @ blend).reshape(len(names), blend.shape[1] // 3, 3)


def _layout(elements: int | None) -> tuple[int, Array]:
    """The number of rows, and the edges of the columns, from 0 at the anchor to 4 at the shuttle. Joint i is at i."""
    if elements is None:
        half = np.concatenate([_OUTER_SEGMENT, np.add(1, _INNER_SEGMENT)])
        return 1, np.concatenate([half, [2], 4 - half[::-1]])
    rows = math.isqrt(elements // 50)
    columns = 50 * rows
    outer = -(-columns // 4)  # for odd n the end segments get a column more, which keeps a symmetric leg's mesh so
    return rows, np.interp(np.arange(columns + 1), [0, outer, columns // 2, columns - outer, columns], np.arange(5))


@lru_cache(maxsize=8)
def _grid(elements: int | None) -> tuple[CoarseMesh, Array]:
    """The cells, and the matrix (15, points · 3) that takes the outline to the x and y of their points."""
    rows, edges = _layout(elements)
    columns, height = len(edges) - 1, 2 * rows + 1
    stations = np.interp(np.arange(2 * columns + 1) / 2, np.arange(columns + 1), edges)
    along = np.array([np.interp(stations, np.arange(5), one) for one in np.eye(5)])[:, :, None]
    up = np.linspace(0, 1, height)
    blend = np.zeros((3, 5, 2 * columns + 1, height, 3))
    blend[0, ..., 0], blend[1, ..., 1], blend[2, ..., 1] = along, along * (1 - up), along * up

    column, row = np.divmod(np.arange(columns * rows), rows)
    eta, xi = np.divmod(np.arange(9), 3)
    cells = (2 * column[:, None] + xi) * height + 2 * row[:, None] + eta
    end = np.arange(rows)
    boundaries = {
        "fixed": np.column_stack([end, np.full(rows, 3)]),
        "driven": np.column_stack([len(cells) - rows + end, np.full(rows, 1)]),
    }
    return CoarseMesh(cells, boundaries), blend.reshape(15, -1)
