"""Two ways to run a model on a batch: whole arrays at once, or point by point with a cache, a store and workers."""

import dataclasses
import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from reliability.evaluation.answer import Answer, Task, failure_of, gathered
from reliability.evaluation.counter import EvaluationCounter
from reliability.evaluation.executors import Executor
from reliability.evaluation.starts import Starts, keeps_start
from reliability.model import Array, Evaluation, Model, Request

if TYPE_CHECKING:
    from reliability.evaluation.store import Store

Batch = Mapping[str, Array]  # n points, by input
PointKey = tuple[float, ...]

_LARGEST_REMEMBERED = 64  # a larger batch is a sample, whose points are distinct and too many to hold
_LARGEST_WAVE = 10_000  # tasks that exist at one time
_WORTH_SCOUTING = 100  # points: in a smaller batch, nearer starts do not repay the pause between two waves


def size_of(batch: Batch) -> int:
    return len(next(iter(batch.values()))) if batch else 1


def _matrix(batch: Batch, names: Sequence[str]) -> Array:
    return np.array([batch[name] for name in names]).reshape(len(names), size_of(batch)).T


class ArrayRunner:
    """Runs a model that is quicker to run again than to look up. Only the count needs a memory."""

    def __init__(self, model: Model, counter: EvaluationCounter) -> None:
        self._model = model
        self._counter = counter
        self._seen: set[PointKey] = set()

    def __call__(self, batch: Batch, request: Request, centres: Batch | None = None) -> Evaluation:
        n = size_of(batch)
        new: Mapping[PointKey, int] = {}
        if n <= _LARGEST_REMEMBERED:
            points = zip(*(batch[name].tolist() for name in sorted(batch)), strict=True) if batch else [()]
            new = {point: i for i, point in enumerate(points) if point not in self._seen}
        count = len(new) if n <= _LARGEST_REMEMBERED else n
        self._counter.admit(count)
        evaluation = self._model.evaluate(batch, request)
        self._seen.update(new)
        self._counter.count(count)
        missing = np.isnan([evaluation.values[name] for name in request.responses])
        if missing.any():
            failed = np.flatnonzero(missing.any(axis=0))
            if n <= _LARGEST_REMEMBERED:
                failed = failed[np.isin(failed, list(new.values()))]
            if len(failed):
                i = int(failed[0])
                reason = f"{request.responses[int(np.argmax(missing[:, i]))]} is not a number there."
                point = {name: float(x[i]) for name, x in batch.items()}
                self._counter.count_failures(len(failed), point, evaluation.failures.get(i, reason))
        return evaluation


class PointRunner:
    """Runs each distinct point once: from memory if it can, else from the store, else on a worker."""

    def __init__(self, model: Model, counter: EvaluationCounter, executor: Executor, store: "Store | None") -> None:
        self._model = model
        self._counter = counter
        self._executor = executor
        self._store = store
        self._fingerprint = model.fingerprint() if store else ""
        # Each by the sorted names of the inputs, which give a point's coordinates their meaning.
        self._answers: defaultdict[tuple[str, ...], dict[PointKey, Answer]] = defaultdict(dict)
        self._starts: defaultdict[tuple[str, ...], Starts] = defaultdict(Starts)
        self._failed: set[PointKey] = set()
        self._numbers = itertools.count(1)
        self.extra = Request(())  # what to ask for as well, whenever the model has to run

    def __call__(self, batch: Batch, request: Request, centres: Batch | None = None) -> Evaluation:
        """Difference points name their `centres`: they get the centre's start, and so its mesh, and leave none."""
        names = tuple(sorted(batch))
        answers, starts = self._answers[names], self._starts[names]
        matrix = _matrix(batch, names)
        anchors = matrix if centres is None else _matrix(centres, names)
        points = [tuple(row) for row in matrix.tolist()]
        rows = list({p: i for i, p in enumerate(points) if p not in answers or not answers[p].covers(request)}.values())
        self._counter.admit(sum(points[i] not in answers for i in rows))

        asked = request if centres is not None else _widened(request, self.extra)
        leaves_starts = self._model.traits.starts and centres is None
        keepers = {i for place, i in enumerate(rows) if leaves_starts and keeps_start(place, len(rows))}
        for wave in _waves(rows, keepers, warm=bool(starts)):
            tasks = []
            for i, start in zip(wave, starts.nearest(anchors[wave]), strict=True):
                numbered = Request(asked.responses, asked.gradients, asked.hessians, start, next(self._numbers))
                tasks.append(Task({name: float(x[i]) for name, x in batch.items()}, numbered, i in keepers))
            results = self._answered(tasks, [points[i] not in answers for i in wave])
            # Taken in the order of the batch, whatever the order in which the workers finished.
            for i, task, answer in zip(wave, tasks, results, strict=True):
                if answer.start is not None:
                    starts.add(points[i], answer.start)
                    answer = dataclasses.replace(answer, start=None)
                earlier = answers.get(points[i])
                answers[points[i]] = earlier.completed_by(answer) if earlier else answer
                if (reason := failure_of(answer, request)) and points[i] not in self._failed:
                    self._failed.add(points[i])
                    self._counter.count_failures(1, task.point, reason)
        return gathered([answers[point] for point in points], request)

    def _answered(self, tasks: Sequence[Task], new: Sequence[bool]) -> list[Answer]:
        """Each answer is counted and stored as soon as it exists."""
        answers: dict[int, Answer] = {}
        questions = [self._store.question(task, self._model.traits) for task in tasks] if self._store else []
        for i, task in enumerate(tasks):
            if self._store and (stored := self._store.get(self._fingerprint, questions[i], task.request)):
                answers[i] = stored
                self._counter.count(new[i], reused=True)
        waiting = [i for i in range(len(tasks)) if i not in answers]
        for place, answer in self._executor.run(self._model, [tasks[i] for i in waiting]):
            i = waiting[place]
            answers[i] = answer
            if self._store and answer.repeatable:
                self._store.put(self._fingerprint, questions[i], answer)
            self._counter.count(new[i])
        return [answers[i] for i in range(len(tasks))]


def _widened(request: Request, extra: Request) -> Request:
    responses = tuple(dict.fromkeys(request.responses + extra.responses))
    return Request(responses, tuple(dict.fromkeys(request.gradients + extra.gradients)), request.hessians)


def _waves(rows: list[int], keepers: set[int], *, warm: bool) -> list[list[int]]:
    """The batch in groups that run one after another. A point can start only from one in an earlier group."""
    first = rows[:1] if keepers and not warm else []
    rest = rows[len(first) :]
    scouts = [i for i in rest if i in keepers] if len(rest) > _WORTH_SCOUTING else []
    if scouts:
        rest = [i for i in rest if i not in keepers]
    pieces = [rest[i : i + _LARGEST_WAVE] for i in range(0, len(rest), _LARGEST_WAVE)]
    return [wave for wave in (first, scouts, *pieces) if wave]
