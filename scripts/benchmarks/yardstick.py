"""The unit of time: FElupe's 40-step force curve of the baseline leg on 800 linear elements."""

from functools import cache

import numpy as np

from benchmarks.harness import best_of
from meshes.coarse import Array, Index
from meshes.forest import Mesh
from meshes.leg import BASELINE, LegShape
from meshes.space import space_on

TRAVEL = np.linspace(0, 9, 41)[1:]
E, NU, DEPTH = 164_000.0, 0.23, 4.75 * 4
MU, LAM = E / (2 * (1 + NU)), E * NU / ((1 + NU) * (1 - 2 * NU))


def leg_mesh(elements: int = 800) -> tuple[Array, Index]:
    """Points, and counter-clockwise cells."""
    drawing = LegShape(elements).draw(BASELINE)
    space = space_on(Mesh.unrefined(drawing.coarse), 1)
    return space.positions(drawing.points), space.cells[:, [0, 1, 3, 2]]


def felupe_curve() -> Array:
    return felupe_forces(*leg_mesh())


def felupe_forces(points: Array, cells: Index) -> Array:
    """FElupe's material has no residual stress, so every curve that is compared with it has none."""
    import felupe

    field = felupe.FieldContainer(
        [felupe.FieldPlaneStrain(felupe.RegionQuad(felupe.Mesh(points, cells, "quad")), dim=2)]
    )
    left, right = points[:, 0].min(), points[:, 0].max()
    supports = {
        "anchor": felupe.Boundary(field[0], fx=left),
        "guide": felupe.Boundary(field[0], fx=right, skip=(0, 1)),
        "drive": felupe.Boundary(field[0], fx=right, skip=(1, 0)),
    }
    solid = felupe.SolidBody(felupe.NeoHookeCompressible(mu=MU, lmbda=LAM), field)
    step = felupe.Step([solid], ramp={supports["drive"]: -TRAVEL}, boundaries=supports)
    job = felupe.CharacteristicCurve([step], boundary=supports["drive"])
    job.evaluate(verbose=False)
    return -DEPTH * np.array(job.y)[:, 1]


@cache
def felupe_curve_seconds() -> float:
    return best_of(felupe_curve)
