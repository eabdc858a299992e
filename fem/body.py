"""A solid with its supports, before any mesh is chosen."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from fem.material import Material
from fem.unknowns import Supports
from meshes.coarse import SIDES, CoarseMesh, Index
from meshes.shape import Drawing, cartesian


@dataclass(frozen=True)
class Scales:
    """Sizes by which steps and tolerances are set, so that units do not matter."""

    area: float
    width: float  # the mean, 2 · area / perimeter: a slender body turns nonlinear when it deflects this far
    extent: float  # in the direction of travel
    energy: float  # of bending by one width, per unit depth


@dataclass(frozen=True)
class Body:
    drawing: Drawing
    material: Material
    supports: Supports
    depth: float = 1.0  # out of the plane, of all legs together

    @cached_property
    def scales(self) -> Scales:
        points = cartesian(self.drawing.points)
        places, cells = points[:, 0] + 1j * points[:, 1], self.drawing.coarse.cells
        diagonals = places[cells[:, 8]] - places[cells[:, 0]], places[cells[:, 6]] - places[cells[:, 2]]
        area = float(np.vdot(*diagonals).imag) / 2
        ends = _outer_sides(self.drawing.coarse)
        half_perimeter = float(np.abs(places[ends[:, 2]] - places[ends[:, 0]]).sum()) / 2
        width = area / half_perimeter
        energy = self.material.mu * area * (width / half_perimeter) ** 4
        return Scales(area, width, float(np.ptp(points @ self.supports.direction)), energy)

    @cached_property
    def typical_force(self) -> float:
        return self.depth * self.scales.energy / self.scales.width

    @cached_property
    def buckling_stress(self) -> float:
        """Its order of magnitude."""
        return math.sqrt(self.material.mu * self.scales.energy / self.scales.area)


@lru_cache(maxsize=8)
def _outer_sides(coarse: CoarseMesh) -> Index:
    """(sides, 3): the points of the sides that no two cells share."""
    sides = coarse.cells[:, SIDES].reshape(-1, 3)
    outer: Index = sides[np.bincount(sides[:, 1])[sides[:, 1]] == 1]
    return outer
