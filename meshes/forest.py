"""Meshes made by splitting the cells of a coarse mesh in four, again and again, under the 2:1 rule."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from meshes.cells import AROUND
from meshes.coarse import SIDES, CoarseMesh, Index

Mask = NDArray[np.bool_]

DEEPEST = 16  # no cell is split more often
TICKS = 6  # along the smallest cell, so that halves and thirds of it are whole numbers
SPAN = TICKS << DEEPEST  # along a coarse cell
_ROOT = 4**DEEPEST  # smallest cells in a coarse one


@dataclass(frozen=True)
class Mesh:
    """A forest of quadtrees, one on each coarse cell. Cells that share an edge differ by at most one level.

    Cells are listed along the Z-curve, so their levels alone say where each one lies. Equal meshes hash alike.
    """

    coarse: CoarseMesh
    tree: bytes  # the level of each cell

    @classmethod
    def unrefined(cls, coarse: CoarseMesh) -> "Mesh":
        return cls(coarse, bytes(len(coarse.cells)))

    def __len__(self) -> int:
        return len(self.tree)

    @cached_property
    def levels(self) -> Index:
        return np.frombuffer(self.tree, np.uint8).astype(np.int64)

    @cached_property
    def _starts(self) -> Index:
        """How many of the smallest cells come before each cell on the Z-curve."""
        areas = _ROOT >> 2 * self.levels
        return np.asarray(np.cumsum(areas) - areas)

    @cached_property
    def squares(self) -> tuple[Index, Index, Index, Index]:
        """Each cell's coarse cell, then the ξ and η of its first corner and its size there, in ticks."""
        root, along = np.divmod(self._starts, _ROOT)
        return root, TICKS * _even_bits(along), TICKS * _even_bits(along >> 1), SPAN >> self.levels

    def cell_at(self, root: Index, xi: Index, eta: Index) -> Index:
        """A cell that holds each given place."""
        column, row = np.minimum(xi, SPAN - 1) // TICKS, np.minimum(eta, SPAN - 1) // TICKS
        along = root * _ROOT + _spread_bits(column) + 2 * _spread_bits(row)
        return np.asarray(np.searchsorted(self._starts, along, side="right") - 1)

    def place_keys(self, root: Index, xi: Index, eta: Index) -> Index:
        """A number for each place that is the same from whichever coarse cell it is seen."""
        root, xi, eta = np.broadcast_arrays(root, xi, eta)
        cells, count = self.coarse.cells, SPAN + 1
        level, upright = eta % SPAN == 0, xi % SPAN == 0  # on the bottom or top; on the left or right
        # The coarse point that stands for the corner, the side or the inside where the place lies.
        point = cells[root, np.where(upright, 2 * (xi // SPAN), 1) + 3 * np.where(level, 2 * (eta // SPAN), 1)]
        ends = SIDES[np.where(level, 2 * (eta // SPAN), 3 - 2 * (xi // SPAN))]
        along = np.where(level, xi, eta)
        along = np.where(cells[root, ends[..., 0]] < cells[root, ends[..., 2]], along, SPAN - along)
        within = np.where(level & upright, 0, np.where(level | upright, along, xi * count + eta))
        return np.asarray(point * count**2 + within)

    def side_keys(self, steps: Index, parts: int) -> Index:
        """(cells, 4, steps): the keys of the places at `steps / parts` of the way along each side."""
        root, xi, eta, size = (each[:, None, None] for each in self.squares)
        low, high = np.zeros_like(steps), np.full_like(steps, parts)
        along_xi, along_eta = np.array([steps, high, steps, low]), np.array([low, steps, high, steps])
        return self.place_keys(root, xi + size * along_xi // parts, eta + size * along_eta // parts)

    @cached_property
    def _neighbours(self) -> tuple[Index, Index]:
        """Pairs (cell, neighbour) in which the neighbour is as large as the cell or larger."""
        keys = self.side_keys(np.arange(1, 4), 4)
        middles = keys[:, :, 1].ravel()
        order = np.argsort(middles)
        ranked = middles[order]
        twins = np.flatnonzero(ranked[1:] == ranked[:-1])
        first, second = order[twins] // 4, order[twins + 1] // 4
        # The middle of a finer neighbour's side lies a quarter of the way along ours.
        quarters = keys[:, :, ::2].ravel()
        found = np.minimum(np.searchsorted(ranked, quarters), len(ranked) - 1)
        fine, large = order[found] // 4, np.arange(len(quarters)) // 8
        split = (ranked[found] == quarters) & (self.levels[fine] > self.levels[large])
        return np.concatenate([first, second, fine[split]]), np.concatenate([second, first, large[split]])

    def adapted(self, refine: Mask, coarsen: Mask | None = None) -> "Mesh":
        """Split the cells to refine, and more as the 2:1 rule needs; merge each four to coarsen that the rule lets."""
        cell, neighbour = self._neighbours
        refine = refine & (self.levels < DEEPEST)
        larger = self.levels[neighbour] < self.levels[cell]
        while (forced := larger & refine[cell] & ~refine[neighbour]).any():
            refine[neighbour[forced]] = True
        levels, copies = self.levels + refine, np.where(refine, 4, 1)
        if coarsen is not None:
            free = coarsen & ~refine
            free[neighbour[levels[cell] > levels[neighbour]]] = False
            eldest = self._eldest_of_families(free)
            levels[eldest] -= 1
            copies[eldest[:, None] + np.arange(1, 4)] = 0
        return Mesh(self.coarse, np.repeat(levels, copies).astype(np.uint8).tobytes())

    def _eldest_of_families(self, among: Mask) -> Index:
        """The first of each four cells, all `among` the given ones, that were split from one."""
        eldest = np.flatnonzero((self.levels > 0) & (self._starts % (4 * _ROOT >> 2 * self.levels) == 0))
        family = eldest[:, None] + np.arange(4)
        whole: Index = eldest[(among[family] & (self.levels[family] == self.levels[eldest, None])).all(axis=1)]
        return whole

    def touching(self, points: Index) -> Index:
        """How many of these corner points of the coarse mesh each cell has among its corners."""
        root, xi, eta, size = self.squares
        left, right, bottom, top = xi == 0, xi + size == SPAN, eta == 0, eta + size == SPAN
        reached = np.column_stack([left & bottom, right & bottom, right & top, left & top])
        return np.asarray((np.isin(self.coarse.cells[:, AROUND], points)[root] & reached).sum(axis=1))

    def boundary(self, name: str) -> Mask:
        """(cells, 4): which sides lie on a named boundary."""
        named = np.zeros((len(self.coarse.cells), 4), bool)
        named[tuple(self.coarse.boundaries[name].T)] = True
        root, xi, eta, size = self.squares
        outermost = np.stack([eta == 0, xi + size == SPAN, eta + size == SPAN, xi == 0], axis=1)
        return np.asarray(named[root] & outermost)


_MASKS = (0x55555555, 0x33333333, 0x0F0F0F0F, 0x00FF00FF, 0x0000FFFF)


def _even_bits(code: Index) -> Index:
    """Bits 0, 2, 4, ... packed together."""
    code = code & _MASKS[0]
    for step in range(4):
        code = (code | code >> 2**step) & _MASKS[step + 1]
    return code


def _spread_bits(number: Index) -> Index:
    """The inverse of `_even_bits`."""
    for step in reversed(range(4)):
        number = (number | number << 2**step) & _MASKS[step]
    return number
