"""The bi-level strategy: SLSQP on the statistics themselves, with a reliability analysis at each design it tries."""

import contextlib

import numpy as np
from scipy.optimize import nnls

from rbdo.corrections import with_rivals
from rbdo.evaluation import DesignEvaluator
from rbdo.iterate import Iterate
from rbdo.strategies.stopping import RESERVE, StoppingRule
from rbdo.strategies.subproblem import run_slsqp
from reliability.model import Array

FIRST_STEP = 0.2  # SLSQP starts from a unit Hessian, so the objective's scale sets the length of its first step
NEAR_ROW = 0.02  # a first step would run into a row at this distance
LEAST_FREE_SLOPE = 0.01  # of the objective's whole slope
ACCURACY = 0.1  # of a worthwhile gain: SLSQP's own test ends it only after ours has had its say
MOST_BACKTRACKS = 3  # of one line search
FIRST_LOOK = 4  # rival points are looked for after this many steps, and then after twice as many each time
PENALTY = 10.0  # added to the scaled objective where the model fails, so that the line search backs off


class _HaltError(Exception):
    """Leaves SLSQP from inside."""


def descend(designs: DesignEvaluator, current: Iterate) -> Iterate:
    """As far as SLSQP gets. It has no answer to noise, kinks or rows that cannot be met, and then it stops early."""
    descent, bounds = _Descent(designs, current), np.column_stack([designs.space.lower, designs.space.upper])
    options = {"maxiter": designs.options.iterations, "ftol": descent.accuracy}
    with contextlib.suppress(_HaltError):
        descent.move(run_slsqp(descent.functions, current.y, bounds, designs.program.equalities, options, descent.move))
    return descent.current


class _Descent:
    def __init__(self, designs: DesignEvaluator, start: Iterate) -> None:
        self.current, self._designs, self._stopping = start, designs, StoppingRule(designs.options.tolerance)
        self._steps, self._next_look = 0, FIRST_LOOK
        self._tried: set[bytes] = set()  # the last accepted design, and those since
        slopes = np.linalg.norm(start.state.gradients, axis=1)
        free_slope = max(_free_slope(start), LEAST_FREE_SLOPE * (slopes[0] or 1.0))
        self._scales = np.append(free_slope / FIRST_STEP, np.maximum(slopes[1:], start.slack))
        self.accuracy = ACCURACY * self._worthwhile(start) / self._scales[0]

    def functions(self, y: Array) -> tuple[Array, Array]:
        self._tried.add(y.tobytes())
        if len(self._tried) > MOST_BACKTRACKS + 2 or self._designs.history.steps_left < RESERVE:
            raise _HaltError
        found = self._designs.evaluate(y, rough=True)
        state = (found or self.current).state
        values = state.values / self._scales
        values[0] += PENALTY * (found is None)
        return values, state.gradients / self._scales[:, None]

    def move(self, y: Array) -> None:
        if (found := self._designs.evaluate(y)) is None:
            raise _HaltError
        if (found.y != self.current.y).any():
            self._designs.history.accept(found)
            gain, self.current, self._tried = self.current.objective - found.objective, found, {y.tobytes()}
            self._steps += 1
            if self._stopping.stalls(gain, self._worthwhile(found)) or self._meets_rival():
                raise _HaltError

    def _meets_rival(self) -> bool:
        """The worst of two points has a kink, which the trust region's surrogate can follow and SLSQP cannot."""
        if self._steps < self._next_look:
            return False
        self._next_look *= 2
        self.current = with_rivals(self._designs, self.current) or self.current
        is_kinked = self._designs.settings.chosen.local
        return is_kinked and any(found.branches for found in self.current.linearizations.values())

    def _worthwhile(self, found: Iterate) -> float:
        return self._stopping.worthwhile(found.objective, found.state.gradients[0])


def _free_slope(start: Iterate) -> float:
    """What is left of the objective's slope along the rows that a first step would run into."""
    values, gradients = start.state.values, start.state.gradients
    near = np.abs(values[1:]) < NEAR_ROW * np.linalg.norm(gradients[1:], axis=1)
    return float(nnls(gradients[1:][near].T, gradients[0])[1] if near.any() else np.linalg.norm(gradients[0]))
