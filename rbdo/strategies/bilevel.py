"""The bi-level strategy: SLSQP on the statistics themselves, with a reliability analysis at each design it tries."""

import contextlib

import numpy as np
from scipy.optimize import nnls

from rbdo.assessment import Assessment
from rbdo.assessor import Assessor
from rbdo.review import Reviewer
from rbdo.strategies.subproblem import run_slsqp
from rbdo.strategies.trust import RESERVE, Progress
from reliability.model import Array

FIRST_STEP = 0.2  # SLSQP starts from a unit Hessian, so the objective's scale sets the length of its first step
MOST_BACKTRACKS = 3
RESTARTS = 3  # each time a review changes the rows or their values


class _HaltError(Exception):
    """Leaves SLSQP from inside."""


def descend(assessor: Assessor, current: Assessment, reviewer: Reviewer) -> Assessment:
    """As far as SLSQP gets. It has no answer to noise or to rows that cannot be met, and then it stops early."""
    for _ in range(RESTARTS):
        run = _Run(assessor, current, reviewer)
        bounds = np.column_stack([assessor.space.lower, assessor.space.upper])
        options = {"maxiter": assessor.options.iterations, "ftol": run.accuracy}
        with contextlib.suppress(_HaltError):
            last = run_slsqp(run.functions, current.y, bounds, assessor.programme.equalities, options, run.move)
            run.move(last)
        current = run.current
        if not run.is_revised:
            break
    return current


class _Run:
    def __init__(self, assessor: Assessor, start: Assessment, reviewer: Reviewer) -> None:
        self.current, self.is_revised = start, False
        self._assessor, self._reviewer, self._progress = assessor, reviewer, Progress(assessor)
        self._tried: set[bytes] = set()  # since the last accepted design
        slopes = np.linalg.norm(start.state.gradients, axis=1)
        self._slope = float(slopes[0]) or 1.0
        self._scales = np.append(
            max(_free_slope(start), 0.01 * self._slope) / FIRST_STEP, np.maximum(slopes[1:], start.slack)
        )
        self.accuracy = 0.1 * self._progress.worthwhile(start.objective, self._slope) / self._scales[0]

    def functions(self, y: Array) -> tuple[Array, Array]:
        self._tried.add(y.tobytes())
        if len(self._tried) == 4:  # the accepted design, two that were turned down, and this one
            self._restart_from(self._reviewer.after_setbacks(self.current))
        if len(self._tried) > 2 + MOST_BACKTRACKS or self._assessor.steps_left < RESERVE:
            raise _HaltError
        found = self._assessor.assess(y, rough=True)
        found = found and self._assessor.confirm(found)  # a line search cannot do with a bound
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
        self._restart_from(self._reviewer.now_and_then(found))
        if self._progress.stalls(found, gain, self._progress.worthwhile(found.objective, self._slope)):
            raise _HaltError

    def _restart_from(self, reviewed: Assessment | None) -> None:
        if reviewed:
            self.current, self.is_revised = reviewed, True
            raise _HaltError


def _free_slope(start: Assessment) -> float:
    """What is left of the objective's slope along the rows that a first step would run into."""
    values, gradients = start.state.values, start.state.gradients
    near = np.abs(values[1:]) < 0.1 * FIRST_STEP * np.linalg.norm(gradients[1:], axis=1)
    return float(nnls(gradients[1:][near].T, gradients[0])[1] if near.any() else np.linalg.norm(gradients[0]))
