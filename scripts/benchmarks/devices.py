"""A converged curve of each device in `drawings/`, with default settings, in units of FElupe's curve of the leg.

Each is a study file, so one can be run alone: `scripts/mems run scripts/benchmarks/drawings/chunky-frame.toml`.
"""

import signal
import statistics
from collections.abc import Iterator
from pathlib import Path

import mems
from benchmarks.harness import Row, best_of, memory_row
from benchmarks.yardstick import felupe_curve_seconds

STUDIES = sorted(Path(__file__).with_name("drawings").glob("*.toml"))
# The rubber folds over at a sharp corner of these, where no mesh converges, so `doubtful` is the right answer.
CREASING = {"thick-dome"}
GIVE_UP = 16  # units: twice the limit, so that one device cannot hold up the whole benchmark


class GivenUp(BaseException):
    """Not an `Exception`, which the solver might take for a failure of its own."""


def give_up(*_: object) -> None:
    raise GivenUp


def timed(study: Path, most_seconds: float) -> tuple[float, str]:
    """The seconds from the study file to its result, reading and meshing included, and the result's status."""
    statuses = []
    signal.signal(signal.SIGALRM, give_up)
    signal.setitimer(signal.ITIMER_REAL, most_seconds)
    try:
        return best_of(lambda: statuses.append(mems.run(study).status), 1), statuses[0]
    except GivenUp:
        return most_seconds, "given up"
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def measure() -> Iterator[Row]:
    mems.Leg(theory="plane-strain").curve()  # compiles the solver, if that has not been done
    unit, times, unconverged = felupe_curve_seconds(), [], 0
    # Twice round them all: a study that is repeated at once finds its meshes and orderings in the solver's caches.
    first = [timed(study, GIVE_UP * unit) for study in STUDIES]
    for study, earlier in zip(STUDIES, first, strict=True):
        seconds, status = min(earlier, timed(study, GIVE_UP * unit))
        times.append(seconds)
        unconverged += status != "ok" and not (status == "doubtful" and study.stem in CREASING)
        yield Row(f"`{study.stem}`{'' if status == 'ok' else f' ({status})'}", seconds, "FElupe's curve", unit)
    yield Row("the slowest device", max(times), "FElupe's curve", unit, most=8, goal=2)
    yield Row("the median device", statistics.median(times), "FElupe's curve", unit, most=2, goal=0.5)
    yield Row("devices that are not `ok`, other than for a crease", unconverged, "tried", len(STUDIES), "", most=0)
    yield memory_row("all these devices", 1000)
