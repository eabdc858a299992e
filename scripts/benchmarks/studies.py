"""Whole studies of the leg, in units of FElupe's one curve."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator

import mems
from benchmarks.harness import Row, by_turns, memory_row, peak_megabytes, seconds_for
from benchmarks.yardstick import felupe_curve, felupe_curve_seconds

CONTROLLED = {"model.verification": "controlled-corrected", "model.tolerance": 0.5}


def whole_process() -> None:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "mems", "run", "beam-cdf", "--no-plots", "--out", folder]
        subprocess.run(command, check=True, capture_output=True)


def timed(work: str, function: Callable[[], object], most: float, goal: float | None = None) -> Row:
    return Row(work, seconds_for(function), "FElupe's curve", felupe_curve_seconds(), most=most, goal=goal)


def solved(study: str, changes: dict[str, object] | None = None) -> None:
    if (result := mems.run(study, set=changes)).status == "failed":
        raise RuntimeError(f"{study} failed, so its time means nothing: {result.warnings}")


def measure() -> Iterator[Row]:
    mems.Leg().curve()  # compiles the solver, if that has not been done
    yield timed("converged curve, all defaults", lambda: mems.Leg().curve(), 1)
    cdf, unit = by_turns(lambda: solved("beam-cdf"), felupe_curve)  # it is short, and near its limit
    yield Row("`beam-cdf`", cdf, "FElupe's curve", unit, most=0.15, goal=0.07)
    yield Row("`beam-cdf`, peak memory", peak_megabytes("import mems; mems.run('beam-cdf')"), "allowed", 500, "MB", 1)
    yield timed("`mems run beam-cdf --no-plots`, whole process", whole_process, 1.5, 0.7)
    yield timed("`beam-cdf`, controlled-corrected to 0.5 µN", lambda: solved("beam-cdf", CONTROLLED), 30)
    yield timed("`beam-probability`", lambda: solved("beam-probability"), 3, 0.5)
    yield timed("`beam-design`", lambda: solved("beam-design"), 9, 4)
    yield timed("`beam-design-stress`", lambda: solved("beam-design-stress"), 25, 10)
    yield memory_row("all these studies", 1000)
