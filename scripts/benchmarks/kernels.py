"""One Newton step: how its cost grows with the mesh, and how near it comes to this machine's arithmetic rate."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import mems
from benchmarks.harness import Row, best_of, peak_megabytes
from benchmarks.problems import plane_problem
from meshes.leg import BASELINE, LegShape

PLANE = {"theory": "plane-strain"}


@dataclass(frozen=True)
class Timing:
    step: float  # seconds for an assembly, a factorisation and the substitutions
    flops: float  # that an assembly and a factorisation need, not counting the zeros that fill up tiles


def newton_step(elements: int) -> Timing:
    problem = plane_problem(LegShape(elements).draw(BASELINE), order=1)
    u = np.zeros((len(problem.space), 2))  # the right guess, so that one step is taken
    # At each of 4 points: 60 for the material, 34 for each of 4 nodes, 20 for each of their 10 pairs.
    assembly = elements * 4 * (60 + 34 * 4 + 20 * 10)
    half_band = 2 * round((elements / 50) ** 0.5) + 5
    return Timing(best_of(lambda: problem.solve(u, 0.0), 30), assembly + 2 * u.size * half_band**2)


def peak_rate() -> float:
    """Floating-point operations a second, in the BLAS's product of large matrices."""
    square = np.ones((1000, 1000))
    return 2 * 1000**3 / best_of(lambda: square @ square, 10)


def curve_code(elements: int) -> str:
    return f"import mems; mems.Leg(elements={elements}, order=1, verification='corrected', **{PLANE}).curve()"


def measure() -> Iterator[Row]:
    small, medium, large = map(newton_step, (800, 3200, 51_200))
    yield Row("Newton step, 51,200 linear elements", large.step, "on 3,200", medium.step, most=16**1.5)
    yield Row(
        "corrected curve on 51,200, peak memory", peak_megabytes(curve_code(51_200)), "allowed", 2000, "MB", most=1
    )
    rate = peak_rate()
    for name, timing in ("800", small), ("51,200", large):
        work = f"Newton step on {name}: its {timing.flops / 1e6:.3g} MFlop at the BLAS's {rate / 1e9:.0f} GFlop/s"
        yield Row(work, 1e3 * timing.flops / rate, "our step", 1e3 * timing.step, "ms")
    usual, tenfold = (
        mems.Leg(elements=elements, order=1, verification="corrected", **PLANE) for elements in (800, 8450)
    )
    yield Row("corrected curve on 8,450 elements", best_of(tenfold.curve), "on 800", best_of(usual.curve))
    yield Row(
        "the same, peak memory", peak_megabytes(curve_code(8450)), "on 800", peak_megabytes(curve_code(800)), "MB"
    )
