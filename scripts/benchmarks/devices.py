"""A converged curve of each device in `drawings/`, with default settings, in units of FElupe's curve of the leg.

Each is a study file, so one can be run alone: `scripts/mems run scripts/benchmarks/drawings/chunky-frame.toml`.
"""

import statistics
from collections.abc import Iterator
from pathlib import Path

import mems
from benchmarks.harness import Row, memory_row, seconds_for
from benchmarks.yardstick import felupe_curve_seconds

STUDIES = sorted(Path(__file__).with_name("drawings").glob("*.toml"))


def timed(study: Path) -> tuple[float, str]:
    """The seconds from the study file to its result, reading and meshing included, and the result's status."""
    statuses = []
    seconds = seconds_for(lambda: statuses.append(mems.run(study).status), budget=2.0, most=2)
    return seconds, statuses[0]


def measure() -> Iterator[Row]:
    mems.Leg(theory="plane-strain").curve()  # compiles the solver, if that has not been done
    unit, times, unconverged = felupe_curve_seconds(), [], 0
    for study in STUDIES:
        seconds, status = timed(study)
        times.append(seconds)
        unconverged += status != "ok"
        yield Row(f"`{study.stem}`{'' if status == 'ok' else f' ({status})'}", seconds, "FElupe's curve", unit)
    yield Row("the slowest device", max(times), "FElupe's curve", unit, most=8, goal=2)
    yield Row("the median device", statistics.median(times), "FElupe's curve", unit, most=2, goal=0.5)
    yield Row("devices whose status is not `ok`", unconverged, "tried", len(STUDIES), "", most=0)
    yield memory_row("all these devices", 1000)
