"""Following the stable branch of equilibrium as the travel changes, through bifurcations and snaps."""

import itertools
import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from fem.kernels.fields import combine
from fem.minimisation import at_rest, stable_state
from fem.problem import LOOSE, Problem, SolveError, State
from meshes.coarse import Array

_AIMED_DEFECT, _LARGEST_DEFECT = 0.03, 0.08
_STEEPEST_TREND = 0.3  # of the last step's fitting length; a steeper fall is no guide to the next
_SHORTEST_STEP = 2e-4  # widths; what cannot be followed in such steps is a kink or a jump
_STRONG = 30  # typical forces; a single arch seldom bears more
_MOST_STEPS, _MOST_BREAKS = 3000, 40


@dataclass(frozen=True, eq=False)
class Step:
    before: State
    after: State
    kind: Literal["smooth", "kink", "jump"] = "smooth"

    @property
    def length(self) -> float:
        """Negative on the way back."""
        return self.after.travel - self.before.travel

    def reversed(self) -> "Step":
        """Only a step without a jump can be taken both ways."""
        return Step(self.after, self.before, self.kind)


def jumps_in(steps: Iterable[Step]) -> list[tuple[float, float, float]]:
    """The travel of each, with the force before and after."""
    return [(step.before.travel, step.before.force, step.after.force) for step in steps if step.kind == "jump"]


def interpolate(a: State, b: State, travel: float) -> Array:
    """The displacement on the cubic through two states and their tangents, between them or beyond."""
    h = b.travel - a.travel
    s = (travel - a.travel) / h
    share = s * s * (3 - 2 * s)
    return _combined(a, b, 1 - share, h * s * (1 - s) ** 2, share, h * s * s * (s - 1))[0]


def _combined(a: State, b: State, *weights: float) -> tuple[Array, float]:
    """A sum of a.u, a.z, b.u and b.z, and its largest magnitude."""
    result = np.empty(a.u.shape)
    return result, combine(weights, a.u, a.z, b.u, b.z, result)


def extrapolate(state: State, travel: float) -> Array:
    return state.u + (travel - state.travel) * state.z


def move(problem: Problem, state: State, travel: float) -> State | None:
    """The state a short way along the branch, if it goes that far."""
    return problem.solve(extrapolate(state, travel), travel)


class Path:
    """The states from a start onward in one direction, followed only as far as they are asked for.

    Steps are as long as a cubic can bridge them, so that no feature of the path falls between two states.
    """

    def __init__(self, problem: Problem, start: State, direction: float, first_step: float | None = None) -> None:
        self.problem, self.start, self.end, self.direction = problem, start, start, math.copysign(1, direction)
        self.steps: list[Step] = []
        self._previous: State | None = None
        self._length, self._taken = first_step or problem.scales.width / 4, 0
        self._largest_force, self._fitting = abs(start.force), self._length

    def __iter__(self) -> Iterator[Step]:
        for index in itertools.count():
            if index == len(self.steps):
                self._step_toward(self.direction * math.inf)
            yield self.steps[index]

    def step_over(self, travel: float, limit: float) -> Step:
        """The step that holds a travel past the start. The path goes on in steps of its own choosing, up to a limit."""
        self._taken = 0
        while (travel - self.end.travel) * self.direction > 0:
            self._step_toward(limit)
        return self.steps[self._index_of(travel)]

    def state_at(self, travel: float, tolerance: float | None = None) -> State:
        """With Newton's `tolerance`, a state between those of the path is solved as cheaply as that allows."""
        if (travel - self.end.travel) * self.direction >= 0:
            self._taken = 0
            while self.end.travel != travel:
                self._step_toward(travel)
                self._join_short_steps()
            return self.end
        step = self.steps[self._index_of(travel)]
        for state in step.before, step.after:
            if state.travel == travel:
                return state
        guess = interpolate(step.before, step.after, travel) if step.kind == "smooth" else step.after.u
        by_chord = step.kind == "smooth" and tolerance is not None
        return stable_state(self.problem, guess, travel, self._tolerance(abs(step.length), tolerance), by_chord)

    def steps_to(self, state: State) -> list[Step]:
        """From the start to one of the path's states."""
        if state.travel == self.start.travel:
            return []
        *whole, last = self.steps[: self._index_of(state.travel) + 1]
        return [*whole, Step(last.before, state, last.kind)]

    def _index_of(self, travel: float) -> int:
        return bisect_left(self.steps, travel * self.direction, key=lambda step: step.after.travel * self.direction)

    def _join_short_steps(self) -> None:
        """Keep no more states than the path needs, however many stops are made."""
        last_two = self.steps[-2:]
        joined = Step(last_two[0].before, self.end)
        if abs(joined.length) <= self._length and all(step.kind == "smooth" for step in last_two):
            self.steps[-2:] = [joined]

    def _step_toward(self, stop: float) -> None:
        self._taken += 1
        if self._taken > _MOST_STEPS:
            raise SolveError(f"The path could not be followed past travel {self.end.travel:.4g}.")
        step = self._smooth_step(stop) or self._step_across(stop)
        self._previous, self.end = step.before if step.kind == "smooth" else None, step.after
        self._largest_force = max(self._largest_force, abs(self.end.force))
        self.steps.append(step)

    def _ahead(self, stop: float, length: float) -> float:
        return stop if abs(stop - self.end.travel) <= 1.2 * length else self.end.travel + self.direction * length

    def _tolerance(self, length: float, usual: float | None = None) -> float:
        """Short steps mean a soft mode, whose tangent is only as good as the solve is tight.

        A body of many members is far stronger than its scales say, and the forces seen so far tell by how much.
        """
        stronger = max(1, self._largest_force / (_STRONG * self.problem.body.typical_force))
        return (usual or LOOSE * math.sqrt(stronger)) * min(1, 10 * length / self.problem.scales.width)

    def _smooth_step(self, stop: float) -> Step | None:
        scales, growth = self.problem.scales, 2.0
        while True:
            travel = self._ahead(stop, self._length)
            length = abs(travel - self.end.travel)
            after = self.problem.solve(self._predict(travel), travel, self._tolerance(self._length))
            defect = self._defect(after) if after else math.inf
            if after and defect <= _LARGEST_DEFECT:
                fitting = length * math.sqrt(_AIMED_DEFECT / max(defect, 1e-12))
                # Toward a sharp turn the length that fits keeps shrinking, as Gustafsson's controller foresees.
                trend = min(max(fitting / self._fitting, _STEEPEST_TREND), 1) if self._previous else 1
                longest = max(scales.width, scales.extent / 6, abs(travel) / 6)
                self._length = max(min(trend * fitting, growth * self._length, longest), _SHORTEST_STEP * scales.width)
                self._fitting = fitting
                return Step(self.end, after)
            if length <= 1.25 * _SHORTEST_STEP * scales.width:
                return None
            self._length, growth = length / 2, 1.0

    def _predict(self, travel: float) -> Array:
        state, previous = self.end, self._previous
        if previous and abs(travel - state.travel) <= 3 * abs(state.travel - previous.travel):
            return interpolate(previous, state, travel)
        return extrapolate(state, travel)

    def _defect(self, after: State) -> float:
        """How far the changes of displacement and force are from the trapezoid of their rates, relative to its size."""
        before, width, force = self.end, self.problem.scales.width, self.problem.body.typical_force
        h = after.travel - before.travel
        (_, change), (_, missed) = (_combined(before, after, -1.0, rate, 1.0, rate) for rate in (0.0, -h / 2))
        in_u = missed / (change + 1e-4 * width)
        in_force = abs(after.force - before.force - h / 2 * (before.slope + after.slope))
        stiffness = max(abs(before.slope), abs(after.slope), force / width)
        return float(max(in_u, in_force / (abs(h) * stiffness + 1e-4 * force)))

    def _step_across(self, stop: float) -> Step:
        """Go far enough past the loss of stability for the new branch to be clear, and sink to it."""
        before, problem = self.end, self.problem
        if sum(step.kind != "smooth" for step in self.steps) >= _MOST_BREAKS:
            raise SolveError(
                f"The path is too rough to follow past travel {before.travel:.4g}: the body is crushed, or so slender "
                "that rounding hides its stiffness."
            )
        self._length = _SHORTEST_STEP * problem.scales.width
        travel = self._ahead(stop, 2 * self._length)
        h = travel - before.travel
        # Near a fold the tangent is huge, and no guide.
        guess = before.u + h * before.z / max(1.0, np.abs(before.z).max() / 100)
        after = stable_state(problem, guess, travel)
        continuous = 5 * abs(h) * max(abs(after.slope), before.slope) + 1e-2 * problem.body.typical_force
        return Step(before, after, "jump" if abs(after.force - before.force) > continuous else "kink")


class Paths:
    """The two paths from one state, by default that at zero travel."""

    def __init__(self, problem: Problem, start: State | None = None) -> None:
        self.problem, self._start = problem, start
        self._followed: dict[bool, Path] = {}

    @cached_property
    def rest(self) -> State:
        return self._start or at_rest(self.problem)

    def toward(self, travel: float) -> Path:
        if (ahead := travel >= self.rest.travel) not in self._followed:
            self._followed[ahead] = Path(self.problem, self.rest, 1 if ahead else -1)
        return self._followed[ahead]

    @property
    def steps(self) -> list[Step]:
        """All that were taken so far."""
        return [step for path in self._followed.values() for step in path.steps]


def sharpened(problem: Problem, jump: Step) -> Step:
    """The same jump with both sides at the last travel to which the old branch is stable."""
    before, lost = jump.before, jump.after.travel
    while abs(lost - before.travel) > 1e-8 * problem.scales.width:
        middle = (before.travel + lost) / 2
        state = move(problem, before, middle)
        if state and abs(state.force - jump.before.force) < abs(state.force - jump.after.force):
            before = state
        else:
            lost = middle
    return Step(before, move(problem, jump.after, before.travel) or jump.after, "jump")
