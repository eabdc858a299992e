"""Critical points of the path: how one is located exactly, and how it moves with the force."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from fem.minimisation import nearby_state, stable_state
from fem.path import Path, Step, extrapolate, interpolate, move
from fem.problem import TIGHT, Displacement, Problem, SolveError, State
from meshes.coarse import Array

# turn: the slope is zero.  zero: the force is.  flat: the curvature is.  peak: the stress is largest.
# fixed: the travel is given.  kink: the slope changes sign at a bifurcation.  jump: the force is discontinuous.
Kind = Literal["turn", "zero", "flat", "peak", "fixed", "kink", "jump"]
Condition = Callable[[State], float]

# How closely each kind is located, in widths. A condition that is itself a difference is noisier.
_PRECISION = {"turn": 1e-7, "zero": 1e-8, "flat": 1e-5, "peak": 1e-4}
_EXTRAPOLATED = 1e-3  # widths; a state so near is had from its rates, with an error of the square of this
_ON_PARABOLA = 1.5e-3  # widths; it leaves 1e-7 of the force, and 1e-3 of its gradient


@dataclass(frozen=True, eq=False)
class CriticalPoint:
    kind: Kind
    state: State
    travel: float
    force: float
    rate: float = 0.0  # of its condition by the travel
    beyond: State | None = None  # the far side of a kink
    approaches: tuple[Displacement, ...] = ()  # states on the way to it, nearest first
    z_rate: Array | None = None  # ∂z/∂travel, if the search for it showed that

    @classmethod
    def at(cls, kind: Kind, state: State, rate: float = 0.0) -> "CriticalPoint":
        state = replace(state, force=0.0) if kind == "zero" else state
        return cls(kind, state, state.travel, state.force, rate)

    @classmethod
    def at_kink(cls, problem: Problem, step: Step) -> "CriticalPoint":
        """Where the tangents of the two branches meet. A slight lack of symmetry rounds the force off there."""
        a, b = _by_travel(step)
        ahead = (b.force - a.force - b.slope * (b.travel - a.travel)) / (a.slope - b.slope)
        ahead = min(max(ahead, 0.0), b.travel - a.travel)
        share, force = ahead / (b.travel - a.travel), a.force + a.slope * ahead
        rounded = problem.solve(a.u + share * (b.u - a.u), a.travel + ahead)
        if rounded and (rounded.force - a.force) * (force - rounded.force) > 0:
            force = rounded.force
        return cls("kink", a, a.travel + ahead, force, beyond=b)

    def as_guess(self) -> "Guess":
        return Guess(self.kind, self.state, self.force, self.rate, self.approaches, self.z_rate)


@dataclass(frozen=True)
class Guess:
    """A critical point of a problem much like the present one."""

    kind: Kind
    at: Displacement
    force: float
    rate: float
    approaches: tuple[Displacement, ...] = ()
    z_rate: Array | None = None


class Precision(NamedTuple):
    """What may be spared in locating a point from a guess."""

    slack: float = 1.0  # on the tolerances
    force_only: bool = False  # whether the force is all that is wanted of a turn
    by_chord: bool = False  # as in `Problem.solve`


EXACT = Precision()


def force_of(state: State) -> float:
    return state.force


def slope_of(state: State) -> float:
    return state.slope


def _by_travel(step: Step) -> tuple[State, State]:
    return (step.before, step.after) if step.length > 0 else (step.after, step.before)


def locate(problem: Problem, kind: Kind, condition: Condition, step: Step, rising: bool) -> CriticalPoint:
    """The root of a condition that rises or falls with the travel through zero, on a smooth step."""
    a, b = _by_travel(step)
    low, high = condition(a), condition(b)
    share, change = _first_guess(kind, Step(a, b), low, high)
    travel = a.travel + share * (b.travel - a.travel)
    rate = math.copysign(max(abs(change), 1e-300) / (b.travel - a.travel), 1 if rising else -1)
    state = stable_state(problem, interpolate(a, b, travel), travel)
    found = _secant(problem, kind, condition, state, rate, bracket=(a.travel, b.travel))
    if found is None:
        raise SolveError(f"The path near travel {travel:.4g} is too rough to locate a point on.")
    return found


def _first_guess(kind: Kind, step: Step, low: float, high: float) -> tuple[float, float]:
    """The root s in (0, 1) of low + (high − low) s + s (1 − s)(p + q s), and the derivative there.

    p and q bend the line to follow the cubic through the forces and slopes, where the condition is one of those.
    """
    a, b, p, q = step.before, step.after, 0.0, 0.0
    h, rise = b.travel - a.travel, high - low
    if kind == "turn":
        p = 6 * ((b.force - a.force) / h - (low + high) / 2)
    elif kind == "zero":
        p, q = h * a.slope - rise, 2 * rise - h * (a.slope + b.slope)
    s = 0.5
    for halving in range(2, 16):
        is_short = (low + rise * s + s * (1 - s) * (p + q * s)) * rise < 0
        s += 0.5**halving if is_short else -(0.5**halving)
    return s, rise + (1 - 2 * s) * (p + q * s) + s * (1 - s) * q


def relocate(
    problem: Problem, guess: Guess, condition: Condition, precision: Precision = EXACT
) -> CriticalPoint | None:
    """Go straight to a point from where it was, unless anything on the way is amiss.

    The force is stationary at a gentle turn. With `force_only`, a short last step is taken on the parabola alone.
    """
    gentle = max(20 * problem.body.typical_force, 3 * abs(guess.force)) / problem.scales.width**2
    if guess.kind == "turn":  # at a sharp one, a little travel makes much slope
        precision = precision._replace(slack=max(1.0, precision.slack * min(1.0, gentle / abs(guess.rate))))
    # A guess that knows its approaches is of this very body on another mesh, so a hitch is no sign of another path.
    solve = stable_state if guess.approaches else nearby_state
    state = solve(problem, problem.guess_from(guess.at), guess.at.travel, precision.slack * TIGHT, precision.by_chord)
    if state is None:
        return None
    if guess.kind == "turn":
        step, width = -state.slope / guess.rate, problem.scales.width
        travel, force, sharpness = state.travel + step, state.force + state.slope * step / 2, abs(guess.rate) / gentle
        is_same_mesh = guess.at.discretisation == state.discretisation  # as for a difference
        if is_same_mesh and guess.z_rate is not None and abs(step) * max(1, sharpness) < _EXTRAPOLATED * width:
            u, z = extrapolate(state, travel), state.z + step * guess.z_rate
            return CriticalPoint.at("turn", State(state.discretisation, travel, u, z, force, 0.0), guess.rate)
        if precision.force_only and sharpness < 1 and abs(step) < _ON_PARABOLA * width:
            return CriticalPoint("turn", state, travel, force, guess.rate)
    return _secant(problem, guess.kind, condition, state, guess.rate, precision=precision)


def _secant(
    problem: Problem,
    kind: Kind,
    condition: Condition,
    state: State,
    rate: float,
    bracket: tuple[float, float] | None = None,
    precision: Precision = EXACT,
) -> CriticalPoint | None:
    """The secant method. With a bracket it falls back on halving; without one it gives up."""
    width, value, z_rate = problem.scales.width, condition(state), None
    low, high = bracket or (state.travel - width / 3, state.travel + width / 3)
    near, tolerance = precision.slack * _PRECISION[kind] * width, precision.slack * TIGHT
    for iteration in range(60 if bracket else 8):
        travel = state.travel - value / rate
        if abs(travel - state.travel) <= near or (bracket and high - low <= near):
            return replace(CriticalPoint.at(kind, state, rate), z_rate=z_rate)
        low, high = (state.travel, high) if travel > state.travel else (low, state.travel)
        if not low < travel < high or (iteration > 6 and iteration % 2):
            if not bracket:
                return None
            travel = (low + high) / 2
        guess = extrapolate(state, travel)
        moved = (
            stable_state(problem, guess, travel)
            if bracket
            else problem.solve(guess, travel, tolerance, precision.by_chord)
        )
        if moved is None:
            return None
        last, value = value, condition(moved)
        secant = (value - last) / (travel - state.travel)
        if abs(travel - state.travel) > 30 * near:  # over less, the secant is noise
            if secant * rate > 0:
                rate, z_rate = secant, (moved.z - state.z) / (travel - state.travel)
            elif not bracket:
                return None
        state = moved
    return None


def flanks(problem: Problem, state: State, reach: float) -> tuple[State, State]:
    """The states on either side, `reach` widths away, or nearer where the path bends sharply."""
    for halvings in range(12):
        h = reach * problem.scales.width / 2**halvings
        before, after = move(problem, state, state.travel - h), move(problem, state, state.travel + h)
        if before and after and abs(after.z - before.z).max() < 0.1 * abs(state.z).max():
            return before, after
    raise SolveError(f"The path is not smooth near travel {state.travel:.4g}.")


def curvature(problem: Problem, state: State) -> float:
    before, after = flanks(problem, state, 1e-2)
    return (after.slope - before.slope) / (after.travel - before.travel)


def force_shift(problem: Problem, point: CriticalPoint, change: Callable[[State], Any]) -> Any:
    """To first order, how the point's force moves when the force at each state moves by `change`."""
    return change(point.state) if point.kind == "turn" else _shifts(problem, point, change)[0]


def travel_shift(problem: Problem, point: CriticalPoint, change: Callable[[State], Any]) -> Any:
    """Likewise for its travel."""
    return _shifts(problem, point, change)[1]


def _shifts(problem: Problem, point: CriticalPoint, change: Callable[[State], Any]) -> tuple[Any, Any]:
    """Each condition is a weighted sum of forces nearby, Σ c F = 0, so Σ c (δF + slope · δt) = 0."""
    weights, states = _stencil(problem, point)
    changes = [change(state) for state in states]
    if point.kind == "fixed":
        return changes[0], 0 * changes[0]
    travel = -np.dot(weights, changes) / np.dot(weights, [state.slope for state in states])
    return changes[0] + states[0].slope * travel, travel


def _stencil(problem: Problem, point: CriticalPoint) -> tuple[Sequence[int], Sequence[State]]:
    state = point.state
    if point.beyond:  # the two branches of a kink, taken where the nearly singular tangent is left behind
        h = 1e-3 * problem.scales.width
        sides = (
            Path(problem, side, way).state_at(side.travel + way * h) for side, way in ((state, -1), (point.beyond, 1))
        )
        return (-1, 1), [stable_state(problem, side.u, side.travel) for side in sides]
    if point.kind == "turn":
        return (-1, 1), flanks(problem, state, 2e-3)
    if point.kind == "flat":
        return (-2, 1, 1), (state, *flanks(problem, state, 1e-2))
    return (1,), (state,)
