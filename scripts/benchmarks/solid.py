"""The leg in three dimensions, beside CalculiX on the coarsest of our meshes of bricks that is within 0.3%."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import mems
from benchmarks import calculix
from benchmarks.harness import Row, best_of, by_turns, memory_row, seconds_for
from benchmarks.studies import solved
from meshes.coarse import Array

ACCURACY = 0.003  # of the largest force
CONVERGED = Path(__file__).parents[2] / "tests" / "mems" / "device" / "calculix" / "fine.csv"
SOLID = {"model.theory": "3d"}


def error_row(solver: str, forces: Array, converged: Array) -> Row:
    """The largest error at the travels of the converged curve, which has fewer steps."""
    error = np.abs(forces[:: calculix.COARSE.steps // calculix.FINE.steps] - converged).max()
    return Row(f"{solver} largest error in that curve", error, "0.3%", ACCURACY * converged.max(), "µN", most=1)


def measure() -> Iterator[Row]:
    converged, theirs = np.loadtxt(CONVERGED, delimiter=",", skiprows=1)[:, 1], []
    unit = best_of(lambda: theirs.append(calculix.forces(calculix.COARSE)), 2)
    leg = mems.Leg(theory="3d", tolerance=ACCURACY * converged.max())
    curve = partial(leg.curve, calculix.COARSE.travel, responses=False)
    ours = curve().force
    yield Row("40-step curve in 3-D", seconds_for(curve), "CalculiX", unit, most=1 / 10, goal=1 / 50)
    # Our material is neo-Hookean and the deck's is not, so each curve is held to a converged one of its own material.
    finer = mems.Leg(theory="3d", tolerance=ACCURACY / 10 * converged.max())
    yield error_row("our", ours, finer.curve(calculix.FINE.travel, responses=False).force)
    yield error_row("CalculiX's", theirs[0], converged)

    checked, unchecked = by_turns(mems.Leg().curve, mems.Leg(theory="plane-strain").curve)
    yield Row("default curve with `theory_errors`", checked, "without", unchecked, most=5, goal=2)
    for study, most, goal in ("beam-probability", 3, 1), ("beam-design", 60, 10):
        seconds = seconds_for(partial(solved, study, SOLID))
        yield Row(f"`{study}` in 3-D", seconds, "CalculiX's curve", unit, most=most, goal=goal)
    yield memory_row("all these in 3-D", 1000)
