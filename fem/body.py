"""A solid with its supports, before any mesh is chosen."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from fem.law import Law
from fem.section import OUTLINE
from fem.supports import Supports
from meshes.coarse import SIDES, Array, CoarseMesh, Index
from meshes.shape import Drawing, cartesian
from meshes.space import Space


@dataclass(frozen=True)
class Scales:
    """Sizes by which steps and tolerances are set, so that units do not matter."""

    area: float
    width: float  # the mean, 2 · area / perimeter: a slender body turns nonlinear when it deflects this far
    extent: float  # in the direction of travel
    diameter: float
    modulus: float  # in shear
    energy: float  # of bending by one width, per unit depth


@dataclass(frozen=True)
class Body:
    drawing: Drawing
    law: Law
    parameters: tuple[float, ...]  # of the law: the material's constants, then the residual stress
    supports: Supports
    thickness: float = 1.0
    copies: float = 1.0  # that act together
    lean: Array | None = None  # like the drawing's points: how they move per unit of height. None for upright walls.
    stroke: float = math.nan  # the travel at which it works
    density: float = math.nan
    shuttle_mass: float = 0.0  # shared by all copies
    assembly: str = "compiled"
    varied_from: "Body | None" = None  # by so little that it has the same scales

    @property
    def depth(self) -> float:
        """Out of the plane, of all copies together."""
        return self.thickness * self.copies

    def coordinates(self, space: Space) -> Array:
        """Of the nodes, as `Geometry` takes them."""
        positions = space.positions(self.drawing.points)
        if self.law.dimension == 2:
            return positions
        coordinates = np.zeros((len(space), len(OUTLINE)))
        coordinates[:, :2], coordinates[:, -1] = positions, self.thickness / 2
        if self.lean is not None:
            top, bottom = (space.positions(self.drawing.points + z * self.thickness * self.lean) for z in (0.5, -0.5))
            coordinates[:, 3:5] = (top - bottom) / 2
        return coordinates

    @cached_property
    def moduli(self) -> Array:
        """(d, d, d, d): the material's tangent at small strain."""
        return small_strain_moduli(self.law, self.parameters[:-1])

    @cached_property
    def scales(self) -> Scales:
        if self.varied_from:
            return self.varied_from.scales
        (x, y, weight), (dx, dy), cells = self.drawing.points.T, self.supports.direction, self.drawing.coarse.cells
        x, y = x / weight, y / weight
        places = x + 1j * y
        diagonals = places[cells[:, 8]] - places[cells[:, 0]], places[cells[:, 6]] - places[cells[:, 2]]
        area = float(np.vdot(*diagonals).imag) / 2
        ends = _outer_sides(self.drawing.coarse)
        half_perimeter = float(np.abs(places[ends[:, 2]] - places[ends[:, 0]]).sum()) / 2
        width, modulus = area / half_perimeter, float(self.moduli[0, 1, 0, 1])
        extent, diameter = float(np.ptp(x * dx + y * dy)), math.hypot(np.ptp(x), np.ptp(y))
        return Scales(area, width, extent, diameter, modulus, modulus * area * (width / half_perimeter) ** 4)

    @cached_property
    def collision(self) -> float:
        """The travel at which the driven boundary would come within a width of an anchor in its way, if any is."""
        coarse, points, (dx, dy) = self.drawing.coarse, cartesian(self.drawing.points), self.supports.direction
        places = {
            name: points[np.unique(coarse.cells[sides[:, :1], SIDES[sides[:, 1]]])] @ [[dx, -dy], [dy, dx]]
            for name, sides in coarse.boundaries.items()
            if not name.startswith("sliding")
        }
        driven = places.pop("driven")
        ahead, across = (np.concatenate([np.empty((0, 2)), *places.values()])[:, None] - driven).T
        in_the_way = (abs(across) < self.scales.width) & (ahead > 0)
        gap = float(ahead[in_the_way].min(initial=math.inf))
        return max(gap - self.scales.width, gap / 2)

    @cached_property
    def typical_force(self) -> float:
        return self.depth * self.scales.energy / self.scales.width

    @cached_property
    def buckling_stress(self) -> float:
        """Its order of magnitude."""
        return math.sqrt(self.scales.modulus * self.scales.energy / self.scales.area)


@lru_cache(maxsize=16)
def small_strain_moduli(law: Law, constants: tuple[float, ...]) -> Array:
    return law.response(np.array([*constants, 0.0]), np.zeros((law.dimension, law.dimension, 1, 1)))[1][..., 0, 0]


@lru_cache(maxsize=8)
def _outer_sides(coarse: CoarseMesh) -> Index:
    """(sides, 3): the points of the sides that no two cells share."""
    sides = coarse.cells[:, SIDES].reshape(-1, 3)
    outer: Index = sides[np.bincount(sides[:, 1])[sides[:, 1]] == 1]
    return outer
