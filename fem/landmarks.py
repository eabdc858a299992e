"""Points of the path that a condition defines, how one is located exactly, and how it moves with the force."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from fem.descent import settle
from fem.path import Step, Walker, extrapolate, interpolate, move
from fem.problem import TIGHT, Problem, SolveError, State
from meshes.coarse import Array
from meshes.space import Space

# turn: the slope is zero.  zero: the force is.  flat: the curvature is.  peak: the stress is largest.
# fixed: an end of the path.  kink: the slope changes sign at a bifurcation.  jump: the force is discontinuous.
Kind = Literal["turn", "zero", "flat", "peak", "fixed", "kink", "jump"]
Condition = Callable[[State], float]

# How closely each kind is located, in widths. A condition that is itself a difference is noisier.
_PRECISION = {"turn": 1e-7, "zero": 1e-8, "flat": 1e-5, "peak": 1e-4}


@dataclass(frozen=True)
class Landmark:
    kind: Kind
    state: State
    travel: float
    force: float
    rate: float = 0.0  # of its condition by the travel
    beyond: State | None = None  # the far side of a kink

    @classmethod
    def at(cls, kind: Kind, state: State, rate: float = 0.0) -> "Landmark":
        return cls(kind, state, state.travel, state.force, rate)

    @classmethod
    def at_kink(cls, step: Step) -> "Landmark":
        """Where the tangents of the two branches meet."""
        a, b = step.before, step.after
        ahead = (b.force - a.force - b.slope * (b.travel - a.travel)) / (a.slope - b.slope)
        ahead = min(max(ahead, 0.0), b.travel - a.travel)
        return cls("kink", a, a.travel + ahead, a.force + a.slope * ahead, beyond=b)


@dataclass(frozen=True)
class Hint:
    """Where a landmark lay on a problem much like the present one."""

    kind: Kind
    space: Space
    travel: float
    u: Array
    rate: float


def locate(problem: Problem, kind: Kind, condition: Condition, step: Step, rising: bool) -> Landmark:
    """The root of a condition that rises or falls through zero on a smooth step."""
    a, b = step.before, step.after
    low, high = condition(a), condition(b)
    share, change = _first_guess(kind, step, low, high)
    travel = a.travel + share * (b.travel - a.travel)
    rate = math.copysign(max(abs(change), 1e-300) / (b.travel - a.travel), 1 if rising else -1)
    state = settle(problem, interpolate(a, b, travel), travel)
    found = _home_in(problem, kind, condition, state, rate, bracket=(a.travel, b.travel))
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


def relocate(problem: Problem, hint: Hint, condition: Condition, slack: float = 1.0) -> Landmark | None:
    """Go straight to a landmark from where it was, unless anything on the way is amiss."""
    if hint.kind == "turn":  # at a sharp one, a little travel makes much slope
        gentle = 20 * problem.body.typical_force / problem.scales.width**2
        slack = max(1.0, slack * min(1.0, gentle / abs(hint.rate)))
    state = problem.solve(problem.guess_from(hint.u, hint.space), hint.travel, slack * TIGHT)
    return _home_in(problem, hint.kind, condition, state, hint.rate, slack=slack) if state else None


def _home_in(
    problem: Problem,
    kind: Kind,
    condition: Condition,
    state: State,
    rate: float,
    bracket: tuple[float, float] | None = None,
    slack: float = 1.0,
) -> Landmark | None:
    """The secant method. With a bracket it falls back on halving; without one it gives up."""
    width, value = problem.scales.width, condition(state)
    low, high = bracket or (max(state.travel - width / 3, 0.0), state.travel + width / 3)
    precision = slack * _PRECISION[kind] * width
    for iteration in range(60 if bracket else 8):
        travel = state.travel - value / rate
        if abs(travel - state.travel) <= precision or (bracket and high - low <= precision):
            return Landmark.at(kind, state, rate)
        low, high = (state.travel, high) if travel > state.travel else (low, state.travel)
        if not low < travel < high or (iteration > 6 and iteration % 2):
            if not bracket:
                return None
            travel = (low + high) / 2
        guess = extrapolate(state, travel)
        moved = settle(problem, guess, travel) if bracket else problem.solve(guess, travel, slack * TIGHT)
        if moved is None:
            return None
        last, value = value, condition(moved)
        secant = (value - last) / (travel - state.travel)
        if abs(travel - state.travel) > 30 * precision:  # over less, the secant is noise
            if secant * rate > 0:
                rate = secant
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


def force_shift(problem: Problem, landmark: Landmark, change: Callable[[State], Any]) -> Any:
    """To first order, how the landmark's force moves when the force at each state moves by `change`."""
    return change(landmark.state) if landmark.kind == "turn" else _shifts(problem, landmark, change)[0]


def travel_shift(problem: Problem, landmark: Landmark, change: Callable[[State], Any]) -> Any:
    """Likewise for its travel."""
    return _shifts(problem, landmark, change)[1]


def _shifts(problem: Problem, landmark: Landmark, change: Callable[[State], Any]) -> tuple[Any, Any]:
    """Each condition is a weighted sum of forces nearby, Σ c F = 0, so Σ c (δF + slope · δt) = 0."""
    weights, states = _stencil(problem, landmark)
    changes = [change(state) for state in states]
    if landmark.kind == "fixed":
        return changes[0], 0 * changes[0]
    travel = -np.dot(weights, changes) / np.dot(weights, [state.slope for state in states])
    return changes[0] + states[0].slope * travel, travel


def _stencil(problem: Problem, landmark: Landmark) -> tuple[Sequence[int], Sequence[State]]:
    state = landmark.state
    if landmark.beyond:  # the two branches of a kink, taken where the nearly singular tangent is left behind
        h = 1e-3 * problem.scales.width
        sides = Walker(problem, state).go_to(state.travel - h), Walker(problem, landmark.beyond).go_to(state.travel + h)
        return (-1, 1), [settle(problem, side.u, side.travel) for side in sides]
    if landmark.kind == "turn":
        return (-1, 1), flanks(problem, state, 2e-3)
    if landmark.kind == "flat":
        return (-2, 1, 1), (state, *flanks(problem, state, 1e-2))
    return (1,), (state,)
