"""What every part of the benchmark shares: a row of the table, a stopwatch and a memory gauge."""

import importlib
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path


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


def line(row: Row) -> str:
    def limit(ratio: float | None) -> str:
        return "" if ratio is None else f"{ratio:.3g}{'' if row.ratio <= ratio else ' missed'}"

    ours, theirs = (f"{value:.3g} {row.unit}" for value in (row.ours, row.theirs))
    return f"| {row.work} | {ours} | {row.peer} | {theirs} | {row.ratio:.3g} | {limit(row.most)} | {limit(row.goal)} |"


def run_part(part: str) -> None:
    """Print a part's rows as they come, and exit with status 1 if one is past its limit."""
    passed = True
    for row in importlib.import_module(f"benchmarks.{part}").measure():
        print(line(row), flush=True)
        passed &= row.passes
    sys.exit(0 if passed else 1)


def best_of(function: Callable[[], object], repeats: int = 3) -> float:
    """The least wall time of some calls, in seconds: noise only ever adds."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        function()
        times.append(time.perf_counter() - started)
    return min(times)


def by_turns(*functions: Callable[[], object], turns: int = 6) -> list[float]:
    """The least wall time of each. They take turns, so that a slow spell of the machine falls on all alike."""
    return [min(times) for times in zip(*([best_of(each, 1) for each in functions] for _ in range(turns)), strict=True)]


def seconds_for(function: Callable[[], object], budget: float = 3.0, most: int = 4) -> float:
    """The least wall time of up to `most` calls. No further one begins once `budget` seconds are spent."""
    times = [best_of(function, 1)]
    while len(times) < most and sum(times) < budget:
        times.append(best_of(function, 1))
    return min(times)


def own_peak_megabytes() -> float:
    """The peak resident memory of this process so far."""
    # Linux carries a parent's peak over into `ru_maxrss` of its child, so read the process's own where there is one.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def printed_by(code: str) -> list[float]:
    """The numbers that a fresh Python process prints as it runs `code`, and then its peak memory in MB."""
    gauge = "\nfrom benchmarks.harness import own_peak_megabytes\nprint(own_peak_megabytes())"
    finished = subprocess.run([sys.executable, "-c", code + gauge], stdout=subprocess.PIPE, text=True, check=True)
    return [float(word) for word in finished.stdout.split()]


def peak_megabytes(code: str) -> float:
    """The peak resident memory of a fresh Python process that runs `code`."""
    return printed_by(code)[-1]


def memory_row(work: str, allowed: float) -> Row:
    """This process's peak memory, after the work that is named."""
    return Row(f"{work}, peak memory", own_peak_megabytes(), "allowed", allowed, "MB", most=1)
