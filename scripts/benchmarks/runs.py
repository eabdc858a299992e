"""Two jobs beside one, the cost of the store, and its growth."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import mems
from benchmarks.harness import Row, best_of, peak_megabytes, printed_by
from reliability.evaluation.evaluator import Evaluator
from reliability.evaluation.store import Store
from reliability.model import Model
from reliability.models.python import PythonModel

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
LEG = {"kind": "leg", "theory": "plane-strain"}


def sampling(model: dict[str, Any], samples: int) -> dict[str, Any]:
    analysis = {"kind": "reliability", "response": "F_min", "levels": [-6.0], "method": "monte-carlo", "seed": 1}
    return {"model": model, "random": SCATTER, "analysis": analysis | {"samples": samples}}


def python_model(folder: Path, source: str) -> dict[str, Any]:
    (folder / "model.py").write_text(source)
    return {"kind": "python", "function": f"{folder / 'model.py'}:respond", "responses": ["F_min"]}


def two_jobs(work: str, study: dict[str, Any]) -> Row:
    # By turns, so that a slow spell of the machine falls on both alike.
    turns = [[best_of(lambda jobs=jobs: mems.run(study, jobs=jobs), 1) for jobs in (1, 2)] for _ in range(3)]
    one, two = np.min(turns, axis=0)
    return Row(f"{work}, two jobs", two, "one job", one, most=1 / SPEED_UP)


def store_cost(work: str, model: Model, folder: Path, points: int, most: float) -> Row:
    """The middle one of three trials, since one pause of the machine can outweigh the store."""
    trials = sorted((with_and_without(model, folder, points) for _ in range(3)), key=lambda pair: pair[0] / pair[1])
    stored, plain = trials[1]
    return Row(f"{points} evaluations of {work}, with the store", stored, "without", plain, "CPU s", most)


def with_and_without(model: Model, folder: Path, points: int) -> np.ndarray:
    """The CPU time of the same evaluations with a store and without.

    The machine's speed drifts by far more than the store costs. So the two take turns at each point, and swap places
    each time, since the second finds the processor's caches warm.
    """
    random, seconds = np.random.default_rng(1), np.zeros(2)
    with Store(Path(tempfile.mkdtemp(dir=folder), "evaluations.sqlite"), mems.__version__) as store:
        evaluators = Evaluator(model, store=store), Evaluator(model)
        for turn in range(points + 1):
            point = {name: random.normal(scatter["mean"], scatter["std"]) for name, scatter in SCATTER.items()}
            for which in turn % 2, 1 - turn % 2:
                started = time.process_time()
                evaluators[which].evaluate(point, ["F_min"])
                seconds[which] += (time.process_time() - started) * (turn > 0)  # the first turn opens and compiles
    return seconds


def growth(folder: Path) -> Iterator[Row]:
    """CPU time and memory for ten times the evaluations: first to store them, then to draw on them."""
    model = python_model(folder, QUICK_MODEL)
    warm_up = f"import mems, time; mems.run({sampling(model, 100)!r})"
    idle = peak_megabytes(warm_up)
    for work in ("storing", "reusing"):
        measured = []
        for samples in (10_000, 100_000):
            call = f"mems.run({sampling(model, samples)!r}, out={str(folder / str(samples))!r}, plots=False)"
            measured.append(printed_by(f"{warm_up}; t = time.process_time(); {call}; print(time.process_time() - t)"))
        (few, small), (many, large) = measured
        yield Row(f"{work} 100,000 evaluations", many, "10,000", few, "CPU s", most=13)
        yield Row(f"{work} 100,000 evaluations, added memory", large - idle, "10,000", small - idle, "MB", most=13)


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        slow = python_model(folder, SLOW_MODEL)
        yield two_jobs("40 samples of a 50 ms model", sampling(slow, 40))
        yield store_cost("a 50 ms model", PythonModel(slow["function"], ["F_min"]), folder, 30, most=1.02)
        yield store_cost("the leg", mems.Leg(theory="plane-strain"), folder, 200, most=1.1)
        yield two_jobs("400 samples of the leg", sampling(LEG, 400))
        over = {"dW": {"start": -0.4, "stop": 0.0, "count": 15}, "Sr": {"start": -20.0, "stop": 0.0, "count": 8}}
        yield two_jobs("a 120-point sweep of the leg", {"model": LEG, "analysis": {"kind": "sweep", "over": over}})
        yield from growth(folder)
