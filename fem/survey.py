"""The landmarks of a force curve, each found when first asked for: from a hint if that works, else along the path."""

import itertools
import math
from collections.abc import Iterator, Mapping
from functools import cached_property, partial

import numpy as np

from fem.descent import at_rest, settle
from fem.landmarks import Condition, Hint, Landmark, curvature, locate, relocate
from fem.path import Step, Walker, sharpened
from fem.problem import Problem, SolveError, State


class Survey:
    """The first maximum of the force, the next minimum, the zeros on either side of that, and the peak of stress."""

    def __init__(
        self,
        problem: Problem,
        hints: Mapping[str, Hint] | None = None,
        walker: Walker | None = None,
        slack: float = 1.0,
    ) -> None:
        """A `walker` that has come from rest saves its way. `slack` widens the tolerances, which suit differences."""
        self.problem, self.slack, self._walker = problem, slack, walker
        self._hints = dict(hints or {})
        self._found: dict[str, Landmark] = {}

    @property
    def steps(self) -> list[Step]:
        """As far as the path had to be followed."""
        return self._walker.steps if self._walker else []

    @property
    def hints(self) -> dict[str, Hint]:
        """For a survey of a problem much like this one."""
        found = self._found.items()
        return {name: Hint(at.kind, at.state.space, at.travel, at.state.u, at.rate) for name, at in found}

    def hints_from(self, other: "Survey") -> None:
        self._hints.update(other.hints)

    @property
    def maximum(self) -> Landmark:
        return self._extreme("maximum")

    @property
    def minimum(self) -> Landmark:
        """On a curve that never falls, both extremes are at the least slope, which is where they merged."""
        return self._extreme("minimum")

    def zero(self, name: str, offset: Condition | None = None) -> Landmark | None:
        """E2, before the minimum, or E3, after it: a zero of the force plus an offset. None unless bistable."""

        def force(state: State) -> float:
            return state.force + offset(state) if offset else state.force

        key = f"{name} with offset" if offset else name
        if key not in self._found:
            lowest = self.minimum
            if force(lowest.state) >= 0 or lowest.kind == "flat" or lowest.travel == 0:
                return None
            hint = self._hints.get(key) or self.hints.get(name)
            found = relocate(self.problem, hint, force, self.slack) if hint and hint.kind == "zero" else None
            if found is None or (found.travel > lowest.travel) != (name == "E3"):
                found = self._zero_on_path(force, rising=name == "E3")
            self._found[key] = found
        return self._found[key]

    @property
    def peak(self) -> Landmark:
        """Where the von Mises stress is largest, up to the second stable position or else the minimum."""
        if "peak" not in self._found:
            self._found["peak"] = self._peak(self.zero("E3") or self.minimum)
        return self._found["peak"]

    def stress(self, state: State) -> float:
        return float(self.problem.von_mises(state.u).max())

    @property
    def is_plain(self) -> bool:
        """Whether the path was followed, and is so far from any change of character that similar bodies share it."""
        if not self.steps or {self.maximum.kind, self.minimum.kind} != {"turn"}:
            return False
        slopes = np.array([self.steps[0].before.slope] + [step.after.slope for step in self.steps])
        shortest = min(step.after.travel - step.before.travel for step in self.steps)
        one_valley = np.count_nonzero(np.diff(np.sign(np.diff(slopes)))) == 1
        return bool(one_valley and slopes.min() < -slopes[0] / 20 and shortest > self.problem.scales.width / 20)

    def falls_again(self) -> bool:
        """Whether, after a minimum that is not below zero, the force dips lower still."""
        lowest = self.minimum
        if lowest.force < 0 or lowest.kind in ("flat", "fixed"):
            return False
        later = (step.after for step in self._walk() if step.after.travel > lowest.travel)
        return any(state.force < lowest.force for state in itertools.takewhile(self._could_fall, later))

    def _walk(self) -> Iterator[Step]:
        self._walker = self._walker or Walker(self.problem, at_rest(self.problem))
        for index in itertools.count():
            if index == len(self.steps):
                if self._walker.state.travel > 6 * self.problem.scales.extent:
                    raise SolveError(f"The force has not recovered by travel {self._walker.state.travel:.4g}.")
                self._walker.step_toward(math.inf)
            yield self.steps[index]

    def _could_fall(self, state: State) -> bool:
        """False once a body has passed through itself and stiffened, or is strained by some percent throughout."""
        scales, body = self.problem.scales, self.problem.body
        stiffened = state.travel > scales.extent and state.slope > self.steps[0].before.slope
        overstrained = state.force * state.travel > 2e-3 * body.material.mu * scales.area * body.depth
        return not (stiffened or overstrained or state.travel > 3 * scales.extent)

    def _extreme(self, name: str) -> Landmark:
        if name not in self._found:
            self._found[name] = self._extreme_from_hint(name) or self._extreme_on_path(name)
        return self._found[name]

    def _extreme_from_hint(self, name: str) -> Landmark | None:
        hint = self._hints.get(name)
        if hint and hint.kind == "turn":
            return relocate(self.problem, hint, _slope, self.slack)
        if hint and hint.kind == "flat":
            known = [landmark for landmark in self._found.values() if landmark.kind == "flat"]
            found = known[0] if known else relocate(self.problem, hint, partial(curvature, self.problem))
            return found if found and found.state.slope > 0 else None
        return None

    def _extreme_on_path(self, name: str) -> Landmark:
        fall = self._first_fall
        if isinstance(fall, Landmark):
            return fall
        if name == "maximum":
            return Landmark.at("fixed", fall.before) if fall.before.slope < 0 else self._turn(fall, rising=False)
        onward = (step for step in self._walk() if step.before.travel >= fall.before.travel)
        rises = (s for s in onward if s.after.slope > 0 or (s.kind == "jump" and s.after.force > s.before.force))
        return self._turn(next(rises), rising=True)

    @cached_property
    def _first_fall(self) -> Step | Landmark:
        """The step on which the force starts to fall, or the point of least slope if it never does."""
        for step in self._walk():
            drops = step.kind == "jump" and step.after.force < step.before.force
            if drops or min(step.before.slope, step.after.slope) < 0:
                return step
            if not self._could_fall(step.after):
                break
        flattest = self._least_slope()
        if flattest.state.slope >= 0:
            return flattest
        # A dip so shallow that it lay between two states.
        index = next(index for index, step in enumerate(self.steps) if step.after.travel > flattest.travel)
        step = self.steps[index]
        self.steps[index : index + 1] = Step(step.before, flattest.state), Step(flattest.state, step.after)
        return self.steps[index]

    def _least_slope(self) -> Landmark:
        states = [self.steps[0].before] + [step.after for step in self.steps]
        least = min(range(len(states)), key=lambda index: states[index].slope)
        bend = partial(curvature, self.problem)
        if any(step.kind != "smooth" for step in self.steps[max(least - 1, 0) : least + 1]):
            return Landmark.at("jump", states[least])
        index = least if bend(states[least]) < 0 else least - 1
        if not 0 <= index < len(self.steps):
            return Landmark.at("fixed", states[least])
        return locate(self.problem, "flat", bend, self.steps[index], rising=True)

    def _turn(self, step: Step, rising: bool) -> Landmark:
        if step.kind == "smooth":
            return locate(self.problem, "turn", _slope, step, rising)
        if step.kind == "kink":
            return Landmark.at_kink(step)
        step = sharpened(self.problem, step)
        return Landmark.at("jump", (min if rising else max)(step.before, step.after, key=lambda state: state.force))

    def _zero_on_path(self, force: Condition, rising: bool) -> Landmark:
        highest, lowest = self.maximum, self.minimum
        if not rising and force(highest.state) <= 0:  # a flat body that its residual stress has buckled
            return highest
        start = lowest if rising else highest
        for step in self._walk():
            if step.after.travel <= start.travel:
                continue
            before = start.state if step.before.travel < start.travel else step.before
            after = lowest.state if not rising and step.after.travel > lowest.travel else step.after
            if (force(after) > 0) == rising:
                break
        if step.kind == "smooth":
            return locate(self.problem, "zero", force, Step(before, after), rising)
        return Landmark.at("jump", sharpened(self.problem, step).before if step.kind == "jump" else after)

    def _peak(self, end: Landmark) -> Landmark:
        hint, problem = self._hints.get("peak"), self.problem
        if hint and hint.kind == "peak":  # the stress is stationary there, so the travel may stay
            return Landmark.at("peak", settle(problem, problem.guess_from(hint.u, hint.space), hint.travel))
        if hint and hint.kind == end.kind:
            return end
        steps = list(itertools.takewhile(lambda step: step.before.travel < end.travel, self._walk()))
        states = [step.before for step in steps] + [end.state]
        index = int(np.argmax([self.stress(state) for state in states]))
        rising = self._stress_rate(states[index]) > 0
        if index == len(steps) and (rising or not steps):
            return end
        first = index if rising else index - 1
        if first < 0 or steps[first].kind != "smooth":
            return Landmark.at("fixed" if first < 0 else "jump", states[index])
        return locate(problem, "peak", self._stress_rate, Step(states[first], states[first + 1]), rising=False)

    def _stress_rate(self, state: State) -> float:
        h = 1e-6 * self.problem.scales.width
        return (float(self.problem.von_mises(state.u + h * state.z).max()) - self.stress(state)) / h


def _slope(state: State) -> float:
    return state.slope
