"""From the cells' indicators to the next mesh."""

from dataclasses import dataclass, replace

import numpy as np

from errest.marking import STRATEGIES, TIE
from meshes.coarse import Array, Index
from meshes.forest import Mesh

_GAIN = 0.7  # splitting a cell removes about this much of its error: 3/4 at second order, less beside hanging nodes
# The shares of a quadratic cell's error that are left in a child: at a singular corner, and elsewhere.
_AT_CORNER, _ELSEWHERE = 0.45, 0.025
_FORESIGHT = 16  # the most by which one pass tries to divide the error
_FAR, _SHORT = 6, 1.5  # times the tolerance: from so far off a pass stops so far short, since it could overshoot
_HELD = 0.25  # once cells that may not be split again hold this share of the error, splitting the others gains little


@dataclass(frozen=True)
class Refinement:
    """Indicators add up to the error, as a multiple of its tolerance. No cell goes past its `deepest` level."""

    marking: str
    refine: float
    coarsen: float
    max_elements: int
    aim: float  # the share of the tolerance to head for: less for a mesh that is to serve other inputs too

    def thinned(self, mesh: Mesh, indicators: Array) -> Mesh:
        _, coarsen = STRATEGIES[self.marking](indicators, self.refine, self.coarsen)
        return mesh.adapted(np.zeros_like(coarsen), coarsen)

    def once(self, mesh: Mesh, indicators: Array, deepest: Array) -> tuple[Mesh, bool]:
        """With the marked cells split, worst first, as far as needed and allowed; and whether the cap held any back."""
        free = indicators * (mesh.levels < deepest)
        refine, _ = STRATEGIES[self.marking](free, self.refine, 0.0)
        _, coarsen = STRATEGIES[self.marking](indicators, self.refine, self.coarsen)
        ranked = np.sort(free[refine & (free > 0)])[::-1]
        needed = (indicators.sum() - self.aim) / _GAIN
        wanted = count = min(int(np.searchsorted(np.cumsum(ranked), needed)) + 1, len(ranked))
        while count:
            adapted = mesh.adapted(free >= ranked[count - 1] * (1 - TIE), coarsen)
            if len(adapted) <= self.max_elements:
                return adapted, count < wanted
            count = 2 * count // 3
        return mesh, wanted > 0

    def repeatedly(self, mesh: Mesh, indicators: Array, deepest: Array, corners: Index) -> tuple[Mesh, bool]:
        """Several passes with no solve between them, on the indicators that the rates of convergence predict.

        That grades the mesh toward the `corners` at once, where each pass only halves the error.
        """
        excess, full = indicators.sum(), False
        rule = replace(self, aim=max(excess / _FORESIGHT, _SHORT)) if excess > _FAR else self
        while indicators.sum() > 1.05 * rule.aim and not full:
            finer, full = rule.once(mesh, indicators, deepest)
            if finer == mesh:
                break
            parent = mesh.cell_at(*finer.squares[:3])
            at_corner = _AT_CORNER / np.maximum(mesh.touching(corners)[parent], 1)
            left = np.where(finer.touching(corners), at_corner, _ELSEWHERE)
            indicators = indicators[parent] * np.where(finer.levels > mesh.levels[parent], left, 1.0)
            mesh, deepest, rule = finer, deepest[parent], replace(rule, coarsen=0.0)
            if indicators[mesh.levels >= deepest].sum() > _HELD * indicators.sum():
                break
        return mesh, full
