"""Where points are run: in this process, on local processes, or on a Dask cluster."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Protocol

from reliability.errors import InputError
from reliability.evaluation.answer import Answer, Task, run
from reliability.model import Model

MAX_JOBS = 256


class Executor(Protocol):
    def run(self, model: Model, tasks: Sequence[Task]) -> Iterator[tuple[int, Answer]]:
        """Each task's place and answer, once, as soon as it is known."""

    def close(self) -> None:
        """End all work that is still going on."""


class InProcess:
    def run(self, model: Model, tasks: Sequence[Task]) -> Iterator[tuple[int, Answer]]:
        return ((place, run(model, task)) for place, task in enumerate(tasks))

    def close(self) -> None:
        pass


@contextmanager
def open_executor(jobs: int = 1, scheduler: str | None = None) -> Iterator[Executor]:
    """The cluster whose scheduler has this address, or else `jobs` local processes."""
    if not 1 <= jobs <= MAX_JOBS:
        raise InputError("--jobs", f"{jobs} is not between 1 and {MAX_JOBS}. Give the number of cores to use.")
    executor: Executor = InProcess()
    if scheduler is not None:
        from reliability.evaluation.cluster import Cluster

        executor = Cluster(scheduler)
    elif jobs > 1:
        from reliability.evaluation.processes import Processes

        executor = Processes(jobs)
    with closing(executor):
        yield executor
