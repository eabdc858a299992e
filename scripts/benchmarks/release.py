"""Today's code beside release 0.1.0, taken from the repository's history: the first run's compiling, and the curves."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from benchmarks.harness import Row

RELEASE = "1e6de4d"
ROOT = Path(__file__).parents[2]
PACKAGES = ("errest", "fem", "mems", "meshes", "rbdo", "reliability")
SLOWER = 1.1  # the most by which a released curve may slow down

# Runs each line that it is sent, and answers with the seconds that this took: on the clock, and on the processor.
_TIMER = """
import sys, time
import mems, numba, numpy, scipy.linalg, scipy.sparse
assert mems.__file__.startswith(sys.argv[1]), mems.__file__
plane = {"theory": "plane-strain"} if sys.argv[2] == "today" else {}
for line in sys.stdin:
    wall, cpu = time.perf_counter(), time.process_time()
    eval(line)
    print(time.perf_counter() - wall, time.process_time() - cpu, flush=True)
"""
CONVERGED = "mems.Leg(**plane).curve()"
CURVES = {
    "converged curve in plane strain": CONVERGED,
    "40-step curve, 800 linear elements": "mems.Leg(elements=800, order=1, verification='uncorrected', "
    "estimator='none').curve(numpy.linspace(0, 9, 41)[1:], Sr=0, responses=False)",
}


def copy_release(folder: Path) -> None:
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE, *PACKAGES], capture_output=True, check=False)
    if archive.returncode:
        raise RuntimeError(f"This part needs a clone with its whole history, to find commit {RELEASE}.")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)


def copy_today(folder: Path) -> None:
    for package in PACKAGES:
        shutil.copytree(ROOT / package, folder / package, ignore=shutil.ignore_patterns("__pycache__"))


@contextmanager
def timer(name: str, copy: Callable[[Path], None]) -> Iterator[Callable[[str], list[float]]]:
    """Times expressions in a process that runs a copy of the code, with no compiled code in any cache."""
    with tempfile.TemporaryDirectory() as folder:
        copy(Path(folder))
        caches = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), f"{folder}/cache")
        with subprocess.Popen(
            [sys.executable, "-P", "-c", _TIMER, folder, name],
            env={**os.environ, **caches, "PYTHONPATH": folder},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        ) as process:

            def seconds(expression: str) -> list[float]:
                print(expression, file=process.stdin, flush=True)
                wall, cpu = map(float, process.stdout.readline().split())
                return [wall, cpu]

            seconds("None")  # waits for the imports, so that they do not slow the other process
            yield seconds


def measure() -> Iterator[Row]:
    with ExitStack() as stack:
        today, release = (stack.enter_context(timer(*code)) for code in (("today", copy_today), ("old", copy_release)))

        def compiling(seconds: Callable[[str], list[float]], expression: str) -> float:
            return seconds(expression)[0] - seconds(expression)[0]

        ours, theirs = compiling(today, CONVERGED), compiling(release, CONVERGED)
        yield Row("compiling, on the very first curve in plane strain", ours, "0.1.0", theirs, most=1, goal=1 / 3)
        ours += compiling(today, "mems.Leg().curve()")
        yield Row("the same, with the check in 3-D of a default curve", ours, "0.1.0", theirs, most=1, goal=1 / 3)
        for work, curve in CURVES.items():
            # By turns, so that a slow spell of the machine falls on both alike.
            ours, theirs = np.min([[today(curve)[1], release(curve)[1]] for _ in range(15)], axis=0)
            yield Row(work, ours, "0.1.0", theirs, "CPU s", most=SLOWER)
