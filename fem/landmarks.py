"""The landmarks of a force curve, each found when first asked for: from a guess if that works, else along the path."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache, partial

import numpy as np

from fem.critical import EXACT, CriticalPoint, Guess, Precision, curvature, force_of, locate, relocate, slope_of
from fem.cycle import Cycle
from fem.events import Event, Role, events_on
from fem.minimisation import nearby_state, stable_state
from fem.path import Path, Paths, Step
from fem.problem import LOOSE, Displacement, Problem, State
from fem.stress import nodal_stress

_ROLES: dict[str, Role] = {"maximum": "maximum", "minimum": "minimum", "E2": "unstable", "E3": "stable"}
_NEAR_THE_PEAK = 0.85  # of the largest stress at any state; a step with a lower one at both ends holds no higher peak
_SAME = 1e-5  # a state that happens to lie on a peak does not outdo that peak


class Landmarks:
    """By name: `E1`, `maximum`, `E2`, `minimum`, `E3`, `stroke`, and the stress's `peak` and `stroke peak`.

    In the `middle` between the extremes a bistable body is compressed most.
    Without a second stable position, `E2` and `E3` continue as the minimum, where they merged.
    """

    def __init__(
        self,
        paths: Paths,
        guesses: Mapping[str, Guess | str] | None = None,
        precision: Precision = EXACT,
        horizon: float = math.inf,
        has_one_dip: bool = False,
    ) -> None:
        """A guess may be the name of another landmark. `has_one_dip` is what is known of the body of the guesses."""
        self.problem, self.paths, self.cycle, self.precision = paths.problem, paths, Cycle(paths, horizon), precision
        self._guesses, self._has_one_dip = dict(guesses or {}), has_one_dip
        self._found: dict[str, CriticalPoint] = {}

    def __getitem__(self, name: str) -> CriticalPoint:
        if name in ("E2", "E3") and not self.is_bistable:
            return self["minimum"]
        if name not in self._found:
            self._found[name] = self._from_guess(name) or self._on_path(name)
        return self._found[name]

    @property
    def is_bistable(self) -> bool:
        return self["minimum"].force < 0

    def locate(self, names: Iterable[str]) -> None:
        for name in names:
            self[name]

    @property
    def steps(self) -> list[Step]:
        """All that were taken so far."""
        steps = *self.cycle.steps, *self.cycle.steps_back, *self.paths.steps
        return list({step.after: step for step in steps}.values())

    @property
    def states(self) -> list[State]:
        return [self.paths.rest, *(step.after for step in self.steps)]

    @property
    def found(self) -> list[CriticalPoint]:
        """So far."""
        return list(dict.fromkeys(self._found.values()))

    @property
    def guesses(self) -> dict[str, Guess | str]:
        """For a problem much like this one."""
        first_name = {point: name for name, point in reversed(self._found.items())}
        return {name: at.as_guess() if first_name[at] == name else first_name[at] for name, at in self._found.items()}

    @property
    def horizon(self) -> float:
        """How far another mesh need follow the path. Far out, a fine mesh's corners crease, and tell nothing new."""
        if "minimum" not in self._found or self.is_bistable:
            return self.cycle.horizon
        return min(self.cycle.horizon, 1.5 * abs(self["minimum"].travel) + self.problem.scales.width)

    @property
    def has_one_dip(self) -> bool:
        """Whether the path is smooth to its very end. That of a bistable body is not followed so far."""
        if not self.cycle.steps:
            return self._has_one_dip
        return self.cycle.is_smooth and not self.cycle.is_bistable

    def anew(self, problem: Problem) -> "Landmarks":
        """Those of this body on this or another mesh, to be found along its path and not from guesses."""
        return Landmarks(self.paths if problem is self.problem else Paths(problem), horizon=self.horizon)

    def take_guesses(self, other: "Landmarks") -> None:
        self._guesses.update(other.guesses)
        self.cycle.horizon, self._has_one_dip = other.horizon, other.has_one_dip

    def on(self, problem: Problem, precision: Precision = EXACT) -> "Landmarks":
        """Those of a problem much like this one."""
        return Landmarks(Paths(problem), self.guesses, precision, self.horizon, self.has_one_dip)

    def _on_path(self, name: str) -> CriticalPoint:
        cycle, stroke = self.cycle, self.problem.body.stroke
        match name:
            case "E1":
                return cycle.first_position
            case "maximum" | "minimum":
                point = cycle.maximum() if name == "maximum" else cycle.minimum()
                return self["E1"] if point is cycle.first_position else point
            case "E2" | "E3":
                return cycle.position(is_stable=name == "E3")
            case "middle":
                travel = (self["maximum"].travel + self["minimum"].travel) / 2
                return CriticalPoint.at("fixed", cycle.paths_in_use.toward(travel).state_at(travel))
            case "stroke":
                state = cycle.paths_in_use.toward(stroke).state_at(stroke)
                return CriticalPoint.at("fixed", stable_state(self.problem, state.u, stroke))
            case "stroke peak":
                path = cycle.paths_in_use.toward(stroke)
                steps = path.steps_to(path.state_at(stroke))
                return self._peak(CriticalPoint.at("fixed", path.start), steps, self["stroke"])
        end, _ = self["E3"], cycle.way_out
        return self._peak(self["E1"], [step for step in cycle.steps if step.before.travel < end.travel], end)

    def _from_guess(self, name: str) -> CriticalPoint | None:
        guess, problem = self._guesses.get(name), self.problem
        if guess is None or isinstance(guess, str):
            point = self[guess] if guess else None
            return None if point and name in _ROLES and point.kind not in ("flat", "zero") else point
        found = None
        if guess.kind == "peak" or name in (
            "stroke",
            "middle",
        ):  # the stress is stationary at its peak, so the travel may stay
            travel = problem.body.stroke if name == "stroke" else guess.at.travel
            state = (nearby_state if name == "middle" else Problem.solve)(problem, problem.guess_from(guess.at), travel)
            return CriticalPoint.at(guess.kind, state) if state else None
        if guess.kind in ("turn", "zero"):
            found = relocate(problem, guess, slope_of if guess.kind == "turn" else force_of, self.precision)
        elif guess.kind == "flat":
            found = relocate(problem, guess, partial(curvature, problem))
            return found if found and found.state.slope > 0 and found.force > 0 else None
        for approach in guess.approaches if name in _ROLES else ():
            found = found or self._near(approach, guess, _ROLES[name])
        # Which dip is the minimum depends on whether there is a second stable position, unless there is only one dip.
        if found is None or (name == "minimum" and (found.force < 0) != (guess.force < 0) and not self._has_one_dip):
            return None
        return replace(found, approaches=guess.approaches)

    def _near(self, approach: Displacement, guess: Guess, role: Role) -> CriticalPoint | None:
        """Follow the path from a state on the way to a guess, to at most as far again beyond it."""
        distance = guess.at.travel - approach.travel
        if not distance:
            return None
        start = stable_state(self.problem, self.problem.guess_from(approach), approach.travel, LOOSE / 10)
        found: list[Event] = []
        for step in Path(self.problem, start, distance, abs(distance) / 2):
            found += (event for event in events_on(self.problem, step) if event.role == role)
            progress = (step.after.travel - approach.travel) / distance
            if progress > 2 or (found and progress > 0.75):
                break
        best = max(found, key=lambda event: event.force if role == "maximum" else -event.force, default=None)
        return best.locate() if best else None

    def _peak(self, start: CriticalPoint, steps: list[Step], end: CriticalPoint) -> CriticalPoint:
        """Where the von Mises stress is largest, on steps that lead from the start to the end."""
        if not steps:
            return end
        states, largest = [*(step.before for step in steps), end.state], nodal_stress(self.problem).largest
        stresses = np.array([largest(state.u) for state in states])
        # Several peaks may compete, and the highest need not be beside the highest state.
        is_high = stresses >= _NEAR_THE_PEAK * stresses.max()
        is_rising = cache(lambda k: self._stress_rate(states[k]) * steps[0].length > 0)
        best = int(stresses.argmax())
        peaks = [{0: start, len(steps): end}.get(best) or CriticalPoint.at("jump", states[best])]
        for k, step in enumerate(steps):
            if step.kind == "smooth" and is_high[k : k + 2].any() and is_rising(k) and not is_rising(k + 1):
                between = Step(states[k], states[k + 1])
                peaks.append(locate(self.problem, "peak", self._stress_rate, between, rising=False))
        return max(peaks, key=lambda peak: largest(peak.state.u) * (1 + _SAME * (peak.kind == "peak")))

    def _stress_rate(self, state: State) -> float:
        h, largest = 1e-6 * self.problem.scales.width, nodal_stress(self.problem).largest
        return (largest(state.u + h * state.z) - largest(state.u)) / h
