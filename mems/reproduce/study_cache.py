"""Runs what the tables and figures ask for through the public API: each thing once, and several at a time."""

import multiprocessing
import operator
import signal
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

import mems
from mems.device.curve import Curve
from mems.device.messages import COARSE
from mems.reproduce.problem import RANDOM, THEORY, TRAVEL, MeshChoice, Scale
from mems.result import Result
from reliability.evaluation.counter import Progress

Key = TypeVar("Key")
_MOST_JOBS = 16  # few items have more to hand out at once


@dataclass
class StudyCache:
    scale: Scale
    pool: Executor | None = None
    progress: Callable[[Progress], None] | None = None
    done: dict[str, Any] = field(default_factory=dict)  # by the text of the call
    used: list[Any] = field(default_factory=list)  # what was handed out; whoever reads it clears it

    def get(self, calls: Mapping[Key, partial[Any]]) -> dict[Key, Any]:
        """The outcome of each call. Each outcome has a `status` and `warnings`."""
        new = {_text(call): call for call in calls.values() if _text(call) not in self.done}
        # Calls are listed from coarse to fine. Starting with the longest keeps every worker busy to the end.
        names = list(new)[::-1]
        spread: Callable[..., Any] = self.pool.map if self.pool else map
        for name, outcome in zip(names, spread(operator.call, [new[name] for name in names]), strict=True):
            self.done[name] = outcome
            if self.progress:
                self.progress(Progress(self.evaluations, total=None, reused=0, failed=0, seconds_left=None))
        found = {key: self.done[_text(call)] for key, call in calls.items()}
        self.used.extend(found.values())
        return found

    def one(self, call: partial[Any]) -> Any:
        return self.get({0: call})[0]

    def excuse(self, outcomes: Iterable[Any]) -> None:
        """Leave the doubts of these outcomes out of an item that shows none of the numbers in doubt."""
        excused = {id(outcome) for outcome in outcomes if outcome.status == "doubtful"}
        self.used[:] = [outcome for outcome in self.used if id(outcome) not in excused]

    @property
    def evaluations(self) -> int:
        return sum(getattr(outcome, "evaluations", 1) for outcome in self.done.values())


@contextmanager
def workers(jobs: int) -> Iterator[Executor | None]:
    """Processes that take whole studies, since the points of a search must run one after another."""
    if jobs == 1:
        yield None
        return
    others = set(multiprocessing.active_children())
    # An interrupt is the parent's to handle: it ends the workers at once, and they print nothing.
    deaf = partial(signal.signal, signal.SIGINT, signal.SIG_IGN)
    with ProcessPoolExecutor(min(jobs, _MOST_JOBS), multiprocessing.get_context("spawn"), deaf) as pool:
        try:
            yield pool
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


def curve(
    mesh: MeshChoice,
    travel: Sequence[float] | None = TRAVEL,
    *,
    fields: bool = False,
    responses: bool = False,
    inputs: Mapping[str, float] | None = None,
) -> partial[Curve]:
    """The call that gives a force curve."""
    return partial(_curve, mesh, travel, fields, responses, dict(inputs or {}))


def study(mesh: MeshChoice | None, analysis: dict[str, Any], **tables: Any) -> partial[Result]:
    """The call that runs a study of the leg under the report's scatter. Without a mesh it has the defaults."""
    model = {"kind": "leg", "theory": THEORY, **(mesh.settings() if mesh else {})}
    return partial(_study, {"model": model, "random": RANDOM, "analysis": analysis, **tables})


def _text(call: partial[Any]) -> str:
    return f"{call.func.__name__}{call.args}"


def _curve(
    mesh: MeshChoice, travel: Sequence[float] | None, fields: bool, responses: bool, inputs: dict[str, float]
) -> Curve:
    found = mems.Leg(theory=THEORY, **mesh.settings()).curve(
        travel, gradients=False, fields=fields, responses=responses, **inputs
    )
    # The figures of forces alone are there to show the error of a coarse mesh, so that is no doubt about them.
    return replace(found, status="ok", warnings=()) if not responses and found.warnings == (COARSE,) else found


def _study(tables: dict[str, Any]) -> Result:
    result = mems.run(tables)
    return Result(result.data, result.raw)  # without the model, which need not travel back from a worker
