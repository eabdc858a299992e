"""The best step that a surrogate offers within a trust region."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import lsq_linear, minimize

from rbdo.evaluation import DesignEvaluator
from rbdo.iterate import TINY, Iterate
from rbdo.program import ProgramValues
from rbdo.strategies.surrogates import DesignSurrogate
from reliability.model import Array

FURTHEST_ROW = 100  # a flat row is scaled as if it were met at this distance
# In radii, how near to zero a row counts as active, and as met; and how near to a bound a variable counts as on it.
ACTIVE, MET, ON_BOUND = 1e-3, 1e-5, 1e-6
DEPENDENT = 1e-7  # an equality whose unit gradient lies this near to the span of the others follows from them
# SLSQP's settings. Each of its steps on an expensive surrogate runs the model.
THOROUGH, THRIFTY = {"maxiter": 100, "ftol": 1e-8}, {"maxiter": 20, "ftol": 1e-7}


class Subproblem:
    """Works in s = (y − centre)/radius. The objective and rows are divided by their slopes, to be lengths."""

    def __init__(self, designs: DesignEvaluator, current: Iterate, surrogate: DesignSurrogate, radius: float) -> None:
        self._program, self._predict = designs.program, surrogate.build(designs, current, radius)
        self._current, self._radius = current, radius
        self._lower, self._upper = designs.space.box(current.y, radius)
        self._bounds = np.column_stack([self._lower - current.y, self._upper - current.y]) / radius
        self._options = THRIFTY if surrogate.expensive else THOROUGH
        self._states: dict[bytes, ProgramValues] = {}
        self.here = self.state(np.zeros(len(current.y)))
        slopes = np.linalg.norm(self.here.gradients, axis=1)
        scales = np.maximum(slopes, np.append(0.0, np.maximum(current.shortfall / FURTHEST_ROW, current.slack)))
        self.scales = np.where(scales > 2 * TINY, scales, 1.0)

    def design(self, step: Array) -> Array:
        return np.clip(self._current.y + self._radius * step, self._lower, self._upper)

    def state(self, step: Array) -> ProgramValues:
        y = self.design(step)
        if y.tobytes() not in self._states:
            self._states[y.tobytes()] = self._program.at(y, *self._predict(y)).tightened(self._current.cushion)
        return self._states[y.tobytes()]

    def violation(self, state: ProgramValues) -> float:
        return float(np.linalg.norm(self._program.shortfall(state) / self.scales[1:]))

    def is_met(self, step: Array) -> bool:
        return bool((self._program.shortfall(self.state(step)) <= self._current.slack).all())

    def restoration(self) -> Array:
        """A short step to where the rows are met, or else to where the sum of their squared shortfalls is least."""
        step, size = np.zeros(len(self._current.y)), self.violation(self.here)
        if self._current.feasible:
            return step
        length = min(size / self._radius, 1.0)  # of the step to expect

        def squares(t: Array) -> tuple[Array, Array]:
            state = self.state(length * t)
            broken = np.sign(state.values[1:]) * self._program.shortfall(state) / self.scales[1:]
            slope = (broken / self.scales[1:]) @ state.gradients[1:]
            room, room_slope = _room(length * t)
            values = np.array([broken @ broken / (2 * size * length * self._radius), room])
            return values, np.array([slope / size, length * room_slope])

        return length * run_slsqp(squares, step, self._bounds / length, np.array([False]), self._options)

    def is_restored(self, step: Array) -> bool:
        """Whether next to nothing of the violation is left after this step."""
        return self.violation(self.state(step)) <= max(ACTIVE * self.violation(self.here), ON_BOUND * self._radius)

    def optimum(self, start: Array) -> Array | None:
        """The least objective under the rows, from a step that nearly meets them. None if SLSQP lost its way."""
        base = np.append(self.here.values[0], np.zeros(len(self.scales) - 1))

        def scaled(step: Array) -> tuple[Array, Array]:
            state, (room, room_slope) = self.state(step), _room(step)
            values = (state.values - base) / (self.scales * self._radius)
            return np.append(values, room), np.vstack([state.gradients / self.scales[:, None], room_slope])

        step = run_slsqp(scaled, start, self._bounds, np.append(self._program.equalities, False), self._options)
        allowed = max(self.violation(self.state(start)), MET * self._radius)
        return step if self.is_met(step) or self.violation(self.state(step)) <= allowed else None

    def multipliers(self, step: Array) -> Array:
        """Of the scaled rows, by least squares in the variables that are off their bounds."""
        state, equalities = self.state(step), self._program.equalities
        gradients = state.gradients / self.scales[:, None]
        active = equalities | (state.values[1:] / self.scales[1:] < ACTIVE * self._radius)
        edge = np.minimum(step - self._bounds[:, 0], self._bounds[:, 1] - step) < ON_BOUND
        free = ~(edge & (np.abs(step) < 1 - ON_BOUND))  # the trust region's own edge is no bound of the problem
        multipliers = np.zeros(len(active))
        if active.any() and free.any():
            floor = np.where(equalities[active], -np.inf, 0.0)
            matrix = gradients[1:][active][:, free].T
            multipliers[active] = lsq_linear(matrix, gradients[0, free], (floor, np.inf), method="bvls").x
        return multipliers


def _room(step: Array) -> tuple[float, Array]:
    """The region is round. In a box every variable would run to an edge, however little it gained there."""
    return (1 - float(step @ step)) / 2, -step


def run_slsqp(
    functions: Callable[[Array], tuple[Array, Array]],
    start: Array,
    bounds: Array,
    equalities: NDArray[np.bool_],
    options: dict[str, Any],
    on_gradient: Callable[[Array], None] | None = None,
) -> Array:
    """`functions` gives the objective and the rows, with their gradients. `on_gradient` sees each accepted point."""

    @lru_cache(maxsize=1)  # SLSQP asks for the objective, the rows and their gradients one after another
    def remembered(x: bytes) -> tuple[Array, Array]:
        return functions(np.frombuffer(x).copy())

    def at(x: Array) -> tuple[Array, Array]:
        return remembered(x.tobytes())

    def gradient(x: Array) -> Array:
        if on_gradient:
            on_gradient(x)
        return np.array(at(x)[1][0])

    def constraint(kind: str, which: NDArray[np.bool_]) -> dict[str, Any]:
        return {"type": kind, "fun": lambda x: at(x)[0][1:][which], "jac": lambda x: at(x)[1][1:][which]}

    held = equalities.copy()
    if held.any():  # SLSQP gives up at once if one equality follows from the others
        held[equalities] = _independent(at(start)[1][1:][equalities][:, bounds[:, 0] < bounds[:, 1]])
    constraints = [constraint(*pair) for pair in (("eq", held), ("ineq", ~equalities)) if pair[1].any()]
    result = minimize(
        lambda x: at(x)[0][0],
        start,
        jac=gradient,
        bounds=bounds,
        constraints=constraints,
        method="SLSQP",
        options=options,
    )
    return np.asarray(result.x)


def _independent(gradients: Array) -> NDArray[np.bool_]:
    """Marks each of the gradients (rows, k), of length one or so, that is no combination of those before it."""
    kept = np.zeros(len(gradients), dtype=bool)
    for i in range(len(kept)):
        kept[i] = True
        kept[i] = gradients.size and np.linalg.matrix_rank(gradients[kept], tol=DEPENDENT) == kept.sum()
    return kept
