"""What every part of the benchmark shares: a row of the table, a stopwatch and a memory gauge."""

import importlib
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """One measurement of ours beside a peer's, taken in the same run. A smaller ratio is better."""

    work: str
    ours: float
    peer: str
    theirs: float
    unit: str = "s"
    most: float | None = None  # the largest ratio that passes
    goal: float | None = None

    @property
    def ratio(self) -> float:
        return self.ours / self.theirs

    @property
    def passes(self) -> bool:
        return self.most is None or self.ratio <= self.most


def measured(part: str) -> list[Row]:
    return list(importlib.import_module(f"benchmarks.{part}").measure())


def best_of(function: Callable[[], object], repeats: int = 3) -> float:
    """The least wall time of some calls, in seconds: noise only ever adds."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        function()
        times.append(time.perf_counter() - started)
    return min(times)


def peak_megabytes(code: str) -> float:
    """The peak resident memory of a fresh Python process that runs `code`."""
    # Linux carries a parent's peak over into `ru_maxrss` of its child, so read the child's own where there is one.
    gauge = """
import pathlib, resource
status = pathlib.Path("/proc/self/status")
if status.exists():
    print(int(status.read_text().split("VmHWM:")[1].split()[0]) / 2**10)
else:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20)
"""
    finished = subprocess.run([sys.executable, "-c", code + gauge], capture_output=True, text=True, check=True)
    return float(finished.stdout.split()[-1])
