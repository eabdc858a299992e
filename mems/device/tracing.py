"""The force at given travels, out and back, with the mesh adapted inside a step where the mode controls the error."""

import math
from bisect import bisect
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple, cast

import numpy as np

from errest.adapt import Control, Demand, Estimator, adapt, most_compressed
from errest.along_path import ErrorsAlongPath
from errest.estimators import Estimators
from errest.point import CurvePoint, newton_tolerance
from fem.buckling import leaves_plane, rise
from fem.cycle import Cycle
from fem.events import events_on
from fem.path import Path, Step
from fem.problem import LOOSE, Problem, SolveError, State
from fem.sensitivity import Variations
from mems.device.control import control_for, free_to_leave_plane, shortfall
from mems.device.curve import Frame
from mems.device.frames import frame_of
from mems.device.settings import Verification
from meshes.coarse import Array


class Row(NamedTuple):
    force: float = math.nan
    error: float = math.nan
    elements: int = 0
    nodes: int = 0


class Stretch(NamedTuple):
    """A part of the path on one discretisation."""

    estimators: Estimators
    steps: list[Step]


@dataclass
class Trace:
    """By travel. A travel that was not reached is missing."""

    rows: dict[float, Row] = field(default_factory=dict)
    frames: dict[float, Frame] = field(default_factory=dict)
    gradients: dict[float, Array] = field(default_factory=dict)
    passes: list[tuple[float, int, float, float]] = field(default_factory=list)
    stretches: list[Stretch] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    failure: str | None = None

    @property
    def steps(self) -> list[Step]:
        return [step for stretch in self.stretches for step in stretch.steps]

    def add(self, estimators: Estimators, path: Path, end: State) -> None:
        self.stretches.append(Stretch(estimators, path.steps_to(end) or [Step(end, end)]))


@dataclass(frozen=True)
class Tracer:
    settings: Verification
    largest_force: float
    fields: bool = False
    variations: Variations | None = None
    has_creased: bool = False  # when the mesh was refined for the landmarks

    def out_and_back(self, cycle: Cycle, travel: Array) -> tuple[Trace, Trace]:
        """Each travel is reached by pushing on from rest, in whatever order they are listed.

        The way back starts at the largest, and is traced only where a jump can have made it differ.
        """
        out, back, stops = Trace(), Trace(), np.unique(travel).tolist()
        try:
            paths = cycle.paths_in_use
            start = paths.rest.travel
        except SolveError as error:
            return Trace(failure=str(error)), back
        for way, its_stops in (-1, [at for at in stops[::-1] if at < start]), (1, [at for at in stops if at >= start]):
            first = len(out.stretches)
            try:
                if its_stops:
                    self._trace(paths.toward(way * math.inf), Estimators(paths.problem), its_stops, out)
                    self._trace_back(out.stretches[first:] if way > 0 else [], stops, back)
            except SolveError as error:
                out.failure = str(error)
        for estimators, steps in (*out.stretches, *back.stretches):
            if leaves_plane(estimators.problem, [steps[0].before, *(step.after for step in steps)]) is not None:
                return self.out_and_back(Cycle(free_to_leave_plane(paths.problem)), travel)
        return out, back

    def _trace_back(self, way_out: Sequence[Stretch], stops: Sequence[float], back: Trace) -> None:
        jumps = [(estimators, step) for estimators, steps in way_out for step in steps if step.kind == "jump"]
        if jumps:
            estimators, landing = jumps[-1][0], jumps[-1][1].after
            stops = [at for at in stops[::-1] if at < landing.travel]
            forces_alone = replace(self, fields=False, variations=None)
            forces_alone._trace(Path(estimators.problem, landing, -1), estimators, stops, back)

    def _control(self, path: Path, estimators: Estimators, stops: Sequence[float]) -> Control:
        control = replace(control_for(self.settings, path.problem.discretisation), has_creased=self.has_creased)
        if not (self.settings.controls and stops):
            return control
        with suppress(SolveError):  # the path is followed first, to see where it is compressed most
            path.state_at(stops[-1])
        control = replace(control, most_compressed=most_compressed(path.problem, [step.after for step in path.steps]))
        return control.eager() if self.settings.estimator == "goal" and not estimators.can_recover else control

    def _allowed(self, state: State) -> float:
        return self.settings.allowed_error(max(self.largest_force, abs(state.force)))

    def _trace(self, path: Path, estimators: Estimators, stops: Sequence[float], trace: Trace) -> None:
        settings, control = self.settings, self._control(path, estimators, stops)
        rough = newton_tolerance(path.problem.body, settings.allowed_error(self.largest_force))
        errors = ErrorsAlongPath(CurvePoint(estimators, path.start, cast(Estimator, settings.estimator), rough))
        is_rough = control.is_eager and not (self.fields or self.variations)  # those need each state, and closely

        def demands(point: CurvePoint) -> list[Demand]:
            trace.passes.append((point.state.travel, len(point.problem.space), point.state.force, point.error))
            return [Demand(point.estimate, self._allowed(point.state))]

        reached, ending = path.start, "met"
        try:
            for stop in stops:
                step = _step_to_interpolate(path, stop, stops) if is_rough and not control.has_creased else None
                reached = path.state_at(stop, rough if is_rough else None)
                error = errors.interpolated(stop, step, self._allowed(reached)) if step else None
                if error is not None and abs(error) <= self._allowed(reached):
                    trace.passes.append((stop, len(path.problem.space), reached.force, error))
                    trace.rows[stop] = self._row(path.problem, reached, error)
                    continue
                point = errors.point(reached)
                if settings.controls and ending != "stalled":
                    # Trying a thinner mesh pays only where an estimate costs no solve.
                    point, ending = adapt(point, demands, control, thin=estimators.can_recover)
                    trace.doubts += shortfall(control, ending)
                    control = replace(control, has_creased=True) if ending == "creased" else control
                if point.estimators is not estimators:
                    trace.add(estimators, path, reached)
                    estimators, reached = point.estimators, point.state
                    path, errors = Path(point.problem, reached, path.direction), ErrorsAlongPath(point)
                self._record(point, trace)
        finally:
            trace.add(estimators, path, reached)

    def _row(self, problem: Problem, state: State, error: float) -> Row:
        force = state.force + (error if self.settings.corrects else 0.0)
        return Row(force, error, len(problem.space.mesh), len(problem.space))

    def _record(self, point: CurvePoint, trace: Trace) -> None:
        travel, settings, problem = point.state.travel, self.settings, point.problem
        trace.rows[travel] = self._row(problem, point.state, point.error)
        if self.fields:
            shares = None if settings.estimator == "none" else point.estimate.shares().cells
            trace.frames[travel] = frame_of(problem, point.state, shares)
        if self.variations:
            source = (point.estimators.enriched, point.richer) if settings.corrects else (problem, point.state)
            trace.gradients[travel] = self.variations.of_force(*source)


def _step_to_interpolate(path: Path, stop: float, stops: Sequence[float]) -> Step | None:
    """The step that holds a stop, if it is smooth and holds enough of them to repay the solves at its ends."""
    if stop == path.start.travel:
        return None
    step = path.step_over(stop, stops[-1])
    first, last = (
        bisect(stops, path.direction * it.travel, key=lambda at: path.direction * at)
        for it in (step.before, step.after)
    )
    return step if step.kind == "smooth" and last - first >= 2 else None


def stable_positions(traces: Sequence[Trace], known: Sequence[float], settings: Verification) -> list[float]:
    """Those that the traces pass, but for the ones already known."""
    found = list(known)
    for estimators, steps in (stretch for trace in traces for stretch in trace.stretches):
        problem = estimators.problem
        for step in steps:
            a, b, slack = step.before, step.after, problem.scales.width / 4
            is_far_from_zero = a.force * b.force > 0 and all(
                abs(it.force) > abs(it.slope * step.length) for it in (a, b)
            )
            low, high = min(a.travel, b.travel) - slack, max(a.travel, b.travel) + slack
            if is_far_from_zero or any(low < at < high for at in known):
                continue
            for event in events_on(problem, step):
                if event.role == "stable":
                    state = event.locate().state
                    error = CurvePoint(estimators, state, "goal", LOOSE).error if settings.corrects else 0.0
                    at = state.travel - error / state.slope
                    found += [at] * all(abs(at - other) > problem.scales.width / 20 for other in found)
    return sorted(found)


def largest_rise(steps: Sequence[Step]) -> float:
    return max((rise(state) for step in steps for state in (step.before, step.after)), default=0.0)


def round_steps(start: float, stop: float) -> Array:
    """From zero, or a `start` that lies well behind it, to `stop` or a little past, in 30 to 60 round steps."""
    start = start if -start > (stop - start) / 20 else 0.0
    decade = 10.0 ** math.floor(math.log10((stop - start) / 60))
    step = next(size for size in (1, 2, 2.5, 5, 10) if (stop - start) / (size * decade) <= 60) * decade
    return np.array([float(f"{k * step:.12g}") for k in range(math.floor(start / step), math.ceil(stop / step) + 1)])
