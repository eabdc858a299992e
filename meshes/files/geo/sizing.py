"""How large the cells of a geometry should be, judged from points along its curves."""

from collections.abc import Sequence

import numpy as np

from meshes.cells import cross, dot
from meshes.coarse import Array
from meshes.files.raw import refusal

SAMPLES = np.linspace(0, 1, 65)  # along each curve
_TURN = np.radians(15)  # of a curved side; its parabola then strays from an arc by 1e-5 of the radius
_GRADING = 0.4  # the growth of size with distance


class Sizing:
    """Cells as large as the body is wide, which shrink gradually toward tight or short curves.

    gmsh's own default, a tenth of the whole, makes slivers of a slender body, and it sizes each curve by itself.
    """

    def __init__(self, outlines: Sequence[Array]) -> None:
        """`outlines` has (curves, samples, 2) for each surface."""
        lines = np.concatenate(outlines)
        if not np.isfinite(lines).all():
            raise refusal("has coordinates that are not numbers.")
        steps = np.diff(lines, axis=1)
        lengths = np.linalg.norm(steps, axis=-1)
        self.area = sum(_enclosed(outline - outline[0, 0]) for outline in outlines)
        if not self.area > 1e-12 * lengths.sum() ** 2:
            raise refusal("has a surface without area in the x-y plane, or with holes that are larger than it is.")
        self.largest = float(2 * self.area / lengths.sum())

        turns = abs(np.arctan2(cross(steps[:, :-1], steps[:, 1:]), dot(steps[:, :-1], steps[:, 1:])))
        sizes = np.minimum(_TURN * lengths[:, 1:] / np.maximum(turns, 1e-12), 2 * lengths.sum(axis=1, keepdims=True))
        small = (sizes < self.largest / 2)[:, ::4]
        self._sizes = np.maximum(sizes[:, ::4][small], self.largest / 1000)
        self._places = lines[:, 1:-1:4][small] @ [1, 1j]
        self.is_graded = bool(small.any())

    def at(self, dimension: int, tag: int, x: float, y: float, z: float, asked: float) -> float:
        """gmsh's callback, which is told the size that the script asks for."""
        return float((self._sizes + _GRADING * abs(self._places - complex(x, y))).min(initial=asked))


def _enclosed(lines: Array) -> float:
    """The area within the largest loop of these (curves, points, 2), less the others, however each curve runs."""
    loops, left = [], list(range(len(lines)))
    while left:
        loop = [lines[left.pop(0)]]
        while left:
            gaps = np.linalg.norm(lines[left][:, [0, -1]] - loop[-1][-1], axis=-1)
            if np.linalg.norm(loop[-1][-1] - loop[0][0]) <= gaps.min():
                break
            nearest, backward = np.unravel_index(gaps.argmin(), gaps.shape)
            loop.append(lines[left.pop(nearest)][:: -1 if backward else 1])
        points = np.concatenate(loop)
        loops.append(abs(cross(points, np.roll(points, -1, axis=0)).sum()) / 2)
    return float(2 * max(loops) - sum(loops))
