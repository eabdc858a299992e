"""The bi-level strategy: SLSQP on the statistics themselves, with a reliability analysis at each design it tries."""

import contextlib

import numpy as np

from rbdo.assessor import Assessment, Assessor
from rbdo.strategies.subproblem import run_slsqp
from rbdo.strategies.trust import RESERVE, Progress, Review
from reliability.model import Array

FIRST_STEP = 0.2  # SLSQP starts from a unit Hessian, so the objective's scale sets the length of its first step
MOST_BACKTRACKS = 4


class _HaltError(Exception):
    """Leaves SLSQP from inside."""


def descend(assessor: Assessor, current: Assessment, review: Review) -> Assessment:
    """As far as SLSQP gets. It has no answer to noise or to rows that cannot be met, and then it stops early."""
    while True:
        run = _Run(assessor, current, review)
        bounds = np.column_stack([assessor.space.lower, assessor.space.upper])
        options = {"maxiter": assessor.options.iterations, "ftol": run.accuracy}
        with contextlib.suppress(_HaltError):
            last = run_slsqp(run.functions, current.y, bounds, assessor.programme.equalities, options, run.move)
            run.move(last)
        if not run.has_new_rows:
            return run.current
        current = run.current


class _Run:
    def __init__(self, assessor: Assessor, start: Assessment, review: Review) -> None:
        self.current, self.has_new_rows = start, False
        self._assessor, self._review, self._progress = assessor, review, Progress(assessor)
        self._tried: set[bytes] = set()  # since the last accepted design
        slopes = np.linalg.norm(start.state.gradients, axis=1)
        self._slope = float(slopes[0]) or 1.0
        self._scales = np.append(self._slope / FIRST_STEP, np.maximum(slopes[1:], start.slack))
        self.accuracy = 0.1 * self._progress.worthwhile(start.objective, self._slope) / self._scales[0]

    def functions(self, y: Array) -> tuple[Array, Array]:
        self._tried.add(y.tobytes())
        if len(self._tried) > 2 + MOST_BACKTRACKS or self._assessor.steps_left < RESERVE:
            raise _HaltError
        found = self._assessor.assess(y)
        state = (found or self.current).state
        values = state.values / self._scales
        if found is None:  # worse than anything seen, so that the line search backs off
            values[0] += 10.0
        return values, state.gradients / self._scales[:, None]

    def move(self, y: Array) -> None:
        found = self._assessor.assess(y)
        if found is None:
            raise _HaltError
        if (found.y == self.current.y).all():
            return
        self._assessor.accept(found)
        gain, self.current, self._tried = self.current.objective - found.objective, found, {y.tobytes()}
        if reviewed := self._review(found):
            self.current, self.has_new_rows = reviewed, True
            raise _HaltError
        if self._progress.stalls(gain, self._progress.worthwhile(found.objective, self._slope)):
            raise _HaltError
