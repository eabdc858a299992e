"""The working cycle of a device: it is released, pushed to its second stable position, and brought back."""

import itertools
import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from fem.critical import CriticalPoint, curvature, locate
from fem.events import Event, events_on, first, reset_force, set_force
from fem.path import Path, Paths, Step, jumps_in
from fem.problem import SolveError, State
from fem.stress import least_stretch, loading

_AT_ZERO = 1e-2  # widths; an unstable position this near zero travel is at zero, but for the mesh's lack of symmetry
_TAUT = 0.25  # the share of compression below which a body is pulled more than it is bent
_STRETCHED = 0.1  # a strain at which a taut body has no slack left anywhere
_CRUSHED = 0.5  # a stretch at which a surface creases and touches itself
_CLEAR_DIP = 0.2  # of the maximum; a shallower one may vanish in a design nearby
_SHARP = 1 / 80  # widths; a path that takes shorter steps has a turn that may become a kink
_APPROACHES = (0.03, 0.2, 1.0)  # widths before a critical point from which to look for it on another mesh


class Cycle:
    """The way out is followed up to the second stable position, or until there can be none."""

    def __init__(self, paths: Paths, horizon: float = math.inf) -> None:
        """A coarser mesh may have shown that there is no landmark past the travel `horizon`."""
        self.horizon = horizon
        self.paths, self.problem = paths, paths.problem
        self.steps: list[Step] = []  # of the way out, from the first stable position
        self.steps_back: list[Step] = []  # where the way back leaves the way out
        self.gave_up_at: float | None = None  # the last travel, if nothing rules out a stable position beyond it
        self._trouble: SolveError | None = None
        self._after_release = paths

    @cached_property
    def _release(self) -> tuple[CriticalPoint, Iterable[Step]]:
        """The first stable position, and the steps onward from it."""
        rest, scales, ahead = self.paths.rest, self.problem.scales, self.paths.toward(1)
        offset = abs(rest.force) / max(abs(rest.slope) * scales.width, 1e-300)
        if rest.slope > 0 and offset < 1e-9:
            start = CriticalPoint.at("zero", rest, rest.slope)
            return start, _from(start.state, iter(ahead))
        path = self.paths.toward(-1) if rest.force > 0 or (rest.slope < 0 and offset < _AT_ZERO) else ahead
        start, path, step = self._rest_on(path)
        index = path.steps.index(step)
        if path is ahead:
            return start, _from(start.state, itertools.islice(ahead, index, None))
        behind = path.steps[index::-1]
        if path.start is not rest or jumps_in(behind):
            self._after_release = Paths(self.problem, start.state)
            return start, self._after_release.toward(math.inf)
        return start, _from(start.state, itertools.chain((each.reversed() for each in behind), ahead))

    def _rest_on(self, path: Path) -> tuple[CriticalPoint, Path, Step]:
        """Where a device that is let go along a path comes to rest. A jump may send it the other way."""
        for step in path:
            if event := first("stable", list(events_on(self.problem, step))):
                return event.locate(), path, step
            if step.kind == "jump" and step.after.force * path.direction > 0:
                return self._rest_on(Path(self.problem, step.after, -path.direction))
            if abs(step.after.travel) > 2 * self.problem.scales.diameter:
                break
        raise SolveError(f"The released device has not come to rest by travel {path.end.travel:.4g}.")

    @property
    def paths_in_use(self) -> Paths:
        """Those along which the released device is pushed. If it snapped on release, they start from where it rests."""
        with suppress(SolveError):
            self._release  # noqa: B018
        return self._after_release

    @property
    def first_position(self) -> CriticalPoint:
        return self._release[0]

    @cached_property
    def way_out(self) -> list[Event]:
        events: list[Event] = []
        try:
            for step in self._release[1]:
                self.steps.append(step)
                events += events_on(self.problem, step)
                if second := first("stable", events):
                    return events[: events.index(second) + 1]
                if self._is_over(step.after):
                    break
        except SolveError as trouble:
            if not self.steps:
                raise
            end = self.steps[-1].after
            if not first("minimum", events) and end.travel < self.problem.scales.extent:
                self._trouble = trouble
            if not (end.slope > 0 and loading(self.problem, end.u).compression < _TAUT):
                self.gave_up_at = end.travel
        if first("unstable", events) and self.steps[-1].after.force < 0:
            last = self.steps[-1].after.travel
            self._trouble = self._trouble or SolveError(f"The force has not recovered by travel {last:.4g}.")
        return events

    def _is_over(self, state: State) -> bool:
        """Whether to look no further for a stable position.

        A body snaps only where it is compressed. So there is none to come once it is taut, and either stretched, or
        pushed further than turning all of its arches over could take it.
        """
        scales, body = self.problem.scales, self.problem.body
        if state.travel > self.horizon and state.force > 0 and state.slope > 0:
            return True
        if state.travel > body.collision:
            self.gave_up_at = state.travel
            return True
        beyond = state.travel - abs(self.first_position.travel)
        work = abs(state.force * state.travel) / (scales.modulus * scales.area * body.depth)
        if beyond < 2 * scales.extent and work < 1e-2 * _STRETCHED**2:  # not stretched, even in a hundredth of it
            return False
        load = loading(self.problem, state.u)
        if load.compression < _TAUT and state.slope > 0 and state.force > 0:
            return beyond >= 2 * scales.extent or load.strain > _STRETCHED
        if least_stretch(self.problem, state.u).min() < _CRUSHED or beyond > 2 * scales.diameter:
            self.gave_up_at = state.travel
        return self.gave_up_at is not None

    @cached_property
    def way_back(self) -> list[Event]:
        """From the end of the way out to the first stable position. It is the same way as far as the last jump."""
        out = self.way_out
        jumps = [step for step in self.steps if step.kind == "jump"]
        if not jumps:
            return out[::-1]
        landing, home = jumps[-1].after, self.first_position.travel
        events = [event for event in out[::-1] if event.travel > landing.travel]
        for step in Path(self.problem, landing, -1):
            self.steps_back.append(step)
            events += (event for event in events_on(self.problem, step) if event.travel >= home)
            if step.after.travel <= home:
                break
        return events

    @property
    def is_bistable(self) -> bool:
        return first("unstable", self.way_out) is not None

    @cached_property
    def _way_home(self) -> list[Event]:
        """From the second stable position. If the force left its negative part by a jump, that lies behind the jump."""
        back, home = self.way_back, self.first_position.travel + self.problem.scales.width / 10
        second = first("stable", back)
        if self._trouble or second is None or second.travel < home:
            raise self._trouble or SolveError("The force turns negative, but the device snaps and does not stay there.")
        return back[back.index(second) :]

    @property
    def latches_only_on_the_way_back(self) -> bool:
        """Whether the force stays positive on the way out, but a snap leads to a branch on which it is negative."""
        if self.is_bistable or not jumps_in(self.steps):
            return False
        return any(event.role == "minimum" and event.force < 0 for event in self.way_back)

    def maximum(self) -> CriticalPoint:
        event = set_force(self.way_out)
        return self._located(event) if event else self._without_a_dip[0]

    def minimum(self) -> CriticalPoint:
        out = self.way_out
        if self._trouble:
            raise self._trouble
        event = reset_force(out, self._way_home if self.is_bistable else ())
        return self._located(event) if event else self._without_a_dip[1]

    def position(self, is_stable: bool) -> CriticalPoint:
        """The second stable position, or the unstable one, of a bistable device."""
        event = self._way_home[0] if is_stable else first("unstable", self.way_out)
        assert event
        return self._located(event)

    def _located(self, event: Event) -> CriticalPoint:
        steps, way = (self.steps, 1) if event in self.way_out else (self.steps_back, -1)
        behind = np.array([way * (event.travel - step.before.travel) for step in steps]) / self.problem.scales.width
        indices = dict.fromkeys(max(int((behind >= distance).sum()) - 1, 0) for distance in _APPROACHES)
        return replace(event.locate(), approaches=tuple(steps[index].before for index in indices))

    @cached_property
    def _without_a_dip(self) -> tuple[CriticalPoint, CriticalPoint]:
        """Both extremes of a force that never falls lie at its least slope, which is where they merged."""
        if self._trouble:
            raise self._trouble
        steps, bend = self.steps, partial(curvature, self.problem)
        if peak := first("maximum", self.way_out):  # it fell until the search ended
            return self._located(peak), CriticalPoint.at("fixed", steps[-1].after)
        states = [steps[0].before, *(step.after for step in steps)]
        valleys = [k for k, step in enumerate(steps) if step.after.slope > step.before.slope]
        least = min(valleys, key=lambda k: states[k].slope, default=0)
        index = least if valleys and bend(states[least]) < 0 else least - 1
        if any(step.kind != "smooth" for step in steps[max(least - 1, 0) : least + 1]):
            flat = CriticalPoint.at("jump", states[least])
        elif index < 0:
            flat = self.first_position
        else:
            flat = locate(self.problem, "flat", bend, steps[index], rising=True)
        if flat.travel < self.first_position.travel + 1e-3 * self.problem.scales.width:  # as on a straight beam
            flat = self.first_position
        if flat.kind != "flat" or flat.state.slope >= 0:
            return flat, flat
        # A dip so shallow that it lay between two states.
        halves = Step(states[index], flat.state), Step(flat.state, states[index + 1])
        turns = [event for half in halves for event in events_on(self.problem, half)]
        return turns[0].locate(), turns[-1].locate()

    @property
    def is_smooth(self) -> bool:
        """True if the path has one clear maximum and minimum and no kink or jump, so nearby designs share its form."""
        if "way_out" not in vars(self) or self.gave_up_at is not None or self._trouble:
            return False
        if self.paths.rest.slope <= 0:  # it falls to one side on release, and a nearby design may fall to the other
            return False
        turns = [event for event in self.way_out if event.role in ("maximum", "minimum")]
        slopes = np.array([step.before.slope for step in self.steps])
        shortest = min(abs(step.length) for step in self.paths.steps)
        one_valley = np.count_nonzero(np.diff(np.diff(slopes) > 0) & (np.diff(slopes)[1:] > 0)) == 1
        is_clear = len(turns) == 2 and turns[0].force - turns[1].force > _CLEAR_DIP * abs(turns[0].force)
        return bool(is_clear and one_valley and shortest > _SHARP * self.problem.scales.width)


def _from(start: State, steps: Iterator[Step]) -> Iterator[Step]:
    """The steps, the first of which holds the start and is cut there."""
    step = next(steps)
    yield Step(start, step.after, "smooth" if step.kind == "jump" else step.kind)
    yield from steps
