"""Whole studies of the leg, in units of FElupe's one curve."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator

import mems
from benchmarks.harness import Row, best_of, peak_megabytes
from benchmarks.yardstick import felupe_curve_seconds

CONTROLLED = {"model.verification": "controlled-corrected", "model.tolerance": 0.5}


def whole_process() -> None:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "mems", "run", "beam-cdf", "--no-plots", "--out", folder]
        subprocess.run(command, check=True, capture_output=True)


def timed(work: str, function: Callable[[], object], most: float, goal: float | None = None, repeats: int = 4) -> Row:
    return Row(work, best_of(function, repeats), "FElupe's curve", felupe_curve_seconds(), most=most, goal=goal)


def measure() -> Iterator[Row]:
    yield timed("converged curve, all defaults", lambda: mems.Leg().curve(), 1)
    yield timed("`beam-cdf`", lambda: mems.run("beam-cdf"), 0.5, 0.1)
    yield timed("`mems run beam-cdf --no-plots`, whole process", whole_process, 1.5, 0.7)
    yield timed(
        "`beam-cdf`, controlled-corrected to 0.5 µN", lambda: mems.run("beam-cdf", set=CONTROLLED), 30, repeats=2
    )
    yield timed("`beam-probability`", lambda: mems.run("beam-probability"), 3, 0.5)
    yield timed("`beam-design`", lambda: mems.run("beam-design"), 30, 7, repeats=1)
    for study, allowed in ("beam-cdf", 500), ("beam-design", 1000):
        yield Row(
            f"`{study}`, peak memory",
            peak_megabytes(f"import mems; mems.run('{study}')"),
            "allowed",
            allowed,
            "MB",
            most=1,
        )
