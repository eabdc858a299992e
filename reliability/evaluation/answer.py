"""A model's answer at one point, in plain numbers: the form that is cached, stored, and sent between processes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from reliability.evaluation.counter import distinct
from reliability.model import Evaluation, Model, Request


class Task(NamedTuple):
    point: Mapping[str, float]
    request: Request
    keep_start: bool = False  # a start may be large, so it comes back only where it will be used


@dataclass(frozen=True, slots=True)
class Answer:
    values: dict[str, float]
    gradients: dict[str, dict[str, float]] = field(default_factory=dict)  # by response, then input
    hessians: dict[str, dict[str, dict[str, float]]] = field(default_factory=dict)
    errors: dict[str, float] = field(default_factory=dict)
    failure: str | None = None
    doubts: Sequence[str] = ()
    warnings: Sequence[str] = ()
    start: bytes | None = None
    repeatable: bool = True

    def covers(self, request: Request) -> bool:
        """Whether running the model for this request would tell nothing new."""
        for name in request.responses:
            if name not in self.values:
                return False
            if math.isnan(self.values[name]):
                continue
            slopes, bends = self.gradients.get(name, {}), self.hessians.get(name, {})
            if any(by not in slopes or (request.hessians and by not in bends) for by in request.gradients):
                return False
        return True

    def completed_by(self, later: "Answer") -> "Answer":
        """With what a later run at the same point adds. What was already said stands, so a point has one value."""
        gradients = {name: slopes | self.gradients.get(name, {}) for name, slopes in later.gradients.items()}
        return Answer(
            later.values | self.values,
            self.gradients | gradients,
            self.hessians | later.hessians,
            later.errors | self.errors,
            self.failure or later.failure,
            distinct([*self.doubts, *later.doubts]),
            distinct([*self.warnings, *later.warnings]),
        )


def run(model: Model, task: Task) -> Answer:
    """Run the model at one point. This is all that a worker does."""
    by = task.request.gradients
    got = model.evaluate({name: np.array([x]) for name, x in task.point.items()}, task.request)
    values = dict.fromkeys(task.request.responses, math.nan) | {name: float(x[0]) for name, x in got.values.items()}
    return Answer(
        values,
        {name: dict(zip(by, x[0].tolist(), strict=True)) for name, x in got.gradients.items()},
        {
            name: {i: dict(zip(by, row, strict=True)) for i, row in zip(by, x[0].tolist(), strict=True)}
            for name, x in got.hessians.items()
        },
        {name: float(x[0]) for name, x in got.errors.items()},
        got.failures.get(0),
        got.doubts,
        got.warnings,
        got.start if task.keep_start else None,
        got.repeatable,
    )


def lost(task: Task, reason: str) -> Answer:
    """The answer at a point that no worker survives."""
    return Answer(dict.fromkeys(task.request.responses, math.nan), failure=reason, repeatable=False)


def gathered(answers: Sequence[Answer], request: Request) -> Evaluation:
    """The requested parts of these answers, as arrays."""
    responses, by, nan = request.responses, request.gradients, math.nan
    n, k = len(answers), len(by)
    values = {r: np.array([a.values[r] for a in answers]) for r in responses}
    gradients, hessians = {}, {}
    for r in responses if by else ():
        slopes = [a.gradients.get(r, {}) for a in answers]
        gradients[r] = np.array([[g.get(i, nan) for i in by] for g in slopes]).reshape(n, k)
        if request.hessians:
            bends = [a.hessians.get(r, {}) for a in answers]
            hessians[r] = np.array([[h.get(i, {}).get(j, nan) for i in by for j in by] for h in bends]).reshape(n, k, k)
    estimated = [r for r in responses if any(r in a.errors for a in answers)]
    return Evaluation(
        values,
        gradients,
        hessians,
        {r: np.array([a.errors.get(r, nan) for a in answers]) for r in estimated},
        {i: reason for i, a in enumerate(answers) if (reason := failure_of(a, request))},
        distinct(doubt for a in answers for doubt in a.doubts),
        distinct(warning for a in answers for warning in a.warnings),
    )


def failure_of(answer: Answer, request: Request) -> str | None:
    """Why the answer lacks something that was requested, if it does."""
    for name in request.responses:
        if math.isnan(answer.values[name]):
            return answer.failure or f"{name} is not a number there."
        slopes = answer.gradients.get(name, {})
        if any(math.isnan(slopes.get(by, math.nan)) for by in request.gradients):
            return answer.failure or f"the gradient of {name} is not a number there."
    return None
