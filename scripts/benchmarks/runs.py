"""Two jobs beside one, the cost of the store, and its growth."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mems
from benchmarks.harness import Row, best_of, peak_megabytes
from mems.runner import execute, load_study

SPEED_UP = 1.7
# It keeps a core busy, as a solver does: a model that sleeps would scale on a single core.
SLOW_MODEL = """
import time
def respond(dW, Sr):
    until = time.thread_time() + 0.05
    while time.thread_time() < until:
        pass
    return dW + Sr
"""
QUICK_MODEL = "def respond(dW, Sr):\n    return dW + Sr\n"
SCATTER = {
    "dW": {"distribution": "normal", "mean": -0.2, "std": 0.08},
    "Sr": {"distribution": "normal", "mean": -11.0, "std": 4.13},
}
LEG = {"kind": "leg"}


def sampling(model: dict[str, Any], samples: int) -> dict[str, Any]:
    analysis = {"kind": "reliability", "response": "F_min", "levels": [-6.0], "method": "monte-carlo", "seed": 1}
    return {"model": model, "random": SCATTER, "analysis": analysis | {"samples": samples}}


def python_model(folder: Path, source: str) -> dict[str, Any]:
    (folder / "model.py").write_text(source)
    return {"kind": "python", "function": f"{folder / 'model.py'}:respond", "responses": ["F_min"]}


def seconds(study: dict[str, Any], *, jobs: int = 1, stored: bool = True) -> float:
    """The analysis from an empty store, without the writing of its results."""

    def once() -> None:
        with tempfile.TemporaryDirectory() as out:
            execute(load_study(study), Path(out) if stored else None, jobs=jobs)

    return best_of(once, 1)


def spreading(work: str, study: dict[str, Any], store_most: float = 1.1) -> Iterator[Row]:
    # By turns, so that a slow spell of the machine falls on all three alike.
    turns = [(seconds(study), seconds(study, jobs=2), seconds(study, stored=False)) for _ in range(3)]
    one_job, two_jobs, unstored = map(min, zip(*turns, strict=True))
    yield Row(f"{work}, two jobs", two_jobs, "one job", one_job, most=1 / SPEED_UP)
    yield Row(f"{work}, with the store", one_job, "without", unstored, most=store_most)


def growth(folder: Path) -> Iterator[Row]:
    """Time and memory for ten times the evaluations: first to store them, then to draw on them."""
    model = python_model(folder, QUICK_MODEL)
    idle = peak_megabytes(f"import mems; mems.run({sampling(model, 100)!r})")
    for work in ("storing", "reusing"):
        times, memory = [], []
        for samples in (10_000, 100_000):
            call = f"mems.run({sampling(model, samples)!r}, out={str(folder / str(samples))!r}, plots=False)"
            memory.append(peak_megabytes(f"import mems; {call}") - idle)
            started = time.perf_counter()
            execute(load_study(sampling(model, samples)), folder / str(samples), fresh=work == "storing")
            times.append(time.perf_counter() - started)
        yield Row(f"{work} 100,000 evaluations", times[1], "10,000", times[0], most=13)
        yield Row(f"{work} 100,000 evaluations, added memory", memory[1], "10,000", memory[0], "MB", most=13)


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        yield from spreading("60 samples of a 50 ms model", sampling(python_model(Path(folder), SLOW_MODEL), 60), 1.02)
        mems.run(sampling(LEG, 20))  # compiles the solver, if that has not been done
        yield from spreading("400 samples of the leg", sampling(LEG, 400))
        over = {"dW": {"start": -0.4, "stop": 0.0, "count": 20}, "Sr": {"start": -20.0, "stop": 0.0, "count": 10}}
        yield from spreading(
            "a 200-point sweep of the leg", {"model": LEG, "analysis": {"kind": "sweep", "over": over}}
        )
        yield from growth(Path(folder))
