"""Building a `Curve`: a body's responses, then its force at each travel."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fem.body import Body
from fem.cycle import Cycle
from fem.path import Paths, jumps_in
from fem.problem import Problem, SolveError
from fem.responses import RESPONSES as DEFINITIONS
from fem.sensitivity import Variations
from mems.device import messages
from mems.device.curve import RESPONSES, Curve, Frame
from mems.device.frames import frame_of
from mems.device.settings import Verification
from mems.device.solution import ROUGH_ERROR, Solution
from mems.device.tracing import Row, Tracer, largest_rise, round_steps, stable_positions
from meshes.coarse import Array

_WITHOUT_THE_CYCLE = ("E1", "K1", "f1", "F_stroke", "K_stroke", "S_stroke")


@dataclass(frozen=True)
class CurveRequest:
    travel: Array | None
    responses: Sequence[str]
    by: Sequence[str]  # the inputs to differentiate by
    variations: Variations | None
    fields: bool


@dataclass
class _Responses:
    """As far as they could be found."""

    values: dict[str, float | None] = field(default_factory=lambda: dict.fromkeys(RESPONSES))
    errors: dict[str, float | None] = field(default_factory=lambda: dict.fromkeys(RESPONSES))
    gradients: dict[str, dict[str, float | None]] = field(default_factory=dict)
    frames: dict[str, Frame] = field(default_factory=dict)  # by landmark
    solution: Solution | None = None
    doubts: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


def build_curve(problem: Problem, inputs: Mapping[str, float], settings: Verification, request: CurveRequest) -> Curve:
    """From the problem on the first mesh."""
    body, order, paths, travel = problem.body, problem.space.order, Paths(problem), request.travel

    cycle = Cycle(paths)
    # Correcting each force's gradient on linear elements takes quadratic solves, which cost more than all the rest.
    along_curve = request.variations if order > 1 or not (settings.corrects and request.responses) else None
    tracer = Tracer(settings, body.typical_force / 10, request.fields, along_curve)
    # Where the curve needs nothing from the responses it goes first, and they are then located along its steps.
    traces = None if travel is None or settings.controls else tracer.out_and_back(cycle, travel)
    found = _find_responses(paths, settings, request)
    solution, values = found.solution, found.values
    travel = _whole_travel(body, values) if travel is None else travel
    if solution:
        last = solution.assessment.landmarks
        cycle = (solution.followed if solution.followed.problem is last.problem else last).cycle
        tracer = replace(tracer, largest_force=solution.largest_force, has_creased=solution.control.has_creased)
    out, back = traces or tracer.out_and_back(cycle, travel)

    stops = travel.tolist()
    force, error, elements, nodes = np.array([out.rows.get(at, Row()) for at in stops]).reshape(-1, 4).T
    failures = found.failures[:1] + ([f"The curve could not be finished. {out.failure}"] if out.failure else [])
    doubts = found.doubts + out.doubts + back.doubts
    if not solution and (abs(error) > ROUGH_ERROR * np.nanmax([body.typical_force / 10, *abs(force)])).any():
        doubts.append(messages.COARSE)
    notes = [messages.snaps(*jump) for jump in max(solution.jumps if solution else [], jumps_in(out.steps), key=len)]
    notes += [messages.snaps_back(*jump) for jump in jumps_in(back.steps)]
    if values["F_min"] is not None and values["F_min"] == values["F_max"] and values["F_stroke"] is None:
        notes.append(messages.MONOTONE)
    if values["S_max"] is not None and body.drawing.sharp:
        notes.append(messages.SHARP)
    steps = [*out.steps, *back.steps, *(solution.followed.steps if solution and not stops else ())]
    known = [at for name in ("E1", "E3") if (at := values[name]) is not None]
    missing = np.full(len(request.by), np.nan)
    slopes = np.array([out.gradients.get(at, missing) for at in stops]).reshape(len(stops), len(request.by))
    return Curve(
        travel=travel,
        force=force,
        error=error,
        elements=elements.astype(np.int64),
        nodes=nodes.astype(np.int64),
        responses=values,
        errors=found.errors,
        gradients=found.gradients,
        bistable=values["E2"] is not None,
        status="failed" if failures else "doubtful" if doubts else "ok",
        warnings=tuple(dict.fromkeys(failures + doubts + notes)),
        inputs=inputs,
        at_minimum=found.frames.get("minimum"),
        frames=tuple(out.frames[at] for at in stops if at in out.frames),
        iterations=tuple(out.passes),
        force_back=np.array(
            [back.rows.get(at, out.rows.get(at, Row())).force if not out.failure else math.nan for at in stops]
        ),
        stable=tuple(at for at in stable_positions((out, back), known, settings) if at <= max(stops, default=math.inf))
        if known
        else (),
        rise=largest_rise(steps) if body.law.dimension == 3 else None,
        at_peak=found.frames.get("stroke peak") or found.frames.get("peak"),
        force_gradients=dict(zip(request.by, slopes.T, strict=True)) if along_curve else {},
    )


def _find_responses(paths: Paths, settings: Verification, request: CurveRequest) -> _Responses:
    """All that were asked for, or else those that need less of the path."""
    failures, at_first = list[str](), [name for name in request.responses if name in _WITHOUT_THE_CYCLE]
    unpushed = tuple(name for name in request.responses if not name.endswith("_stroke"))
    choices = tuple(request.responses), unpushed, ("F_max", "travel_max", *at_first), tuple(at_first)
    for wanted in dict.fromkeys(choices) if request.responses else ():
        try:
            found = _read(Solution(paths, settings, wanted, for_curve=True), request)
            found.failures = failures
            return found
        except SolveError as trouble:
            failures.append(f"Some responses could not be found. {trouble}")
    return _Responses(failures=failures)


def _read(solution: Solution, request: CurveRequest) -> _Responses:
    assessment, settings, found = solution.assessment, solution.settings, _Responses(solution=solution)
    bistable = "F_min" in solution.wanted and assessment.is_bistable(settings.corrects)
    names = [name for name in solution.wanted if bistable or DEFINITIONS[name].landmark not in ("E2", "E3")]
    found.values |= {name: solution.value(name) for name in names}
    found.errors |= {name: _number(assessment.error(name)) for name in names}
    if request.variations:
        slopes = solution.gradients(request.variations, names)
        found.gradients = {
            name: {key: _number(slopes[name][k]) if name in names else None for k, key in enumerate(request.by)}
            for name in RESPONSES
        }
    for name in {"F_min", "S_max", "S_stroke"}.intersection(names):
        shares = (
            assessment.estimate_of(name).shares().cells if name == "F_min" and settings.estimator != "none" else None
        )
        landmark = DEFINITIONS[name].landmark
        found.frames[landmark] = frame_of(assessment.problem, assessment.landmarks[landmark].state, shares)
    found.doubts = solution.doubts(with_figures=True)
    return found


def _whole_travel(body: Body, responses: Mapping[str, float | None]) -> Array:
    """To a little past the second stable position; else past the dip, or to the stroke if the force never falls."""
    first, second, lowest = (responses[name] or 0.0 for name in ("E1", "E3", "travel_min"))
    stroke = body.stroke if math.isfinite(body.stroke) else 0.0
    if responses["E3"] is not None:
        start, stop = first - 0.1 * (second - first) * (first < -second / 10), second + 0.1 * (second - min(first, 0))
    elif stroke and responses["F_min"] == responses["F_max"]:
        start, stop = first, max(stroke, body.scales.width * (stroke < 0))
    else:
        start, stop = first, max(1.5 * lowest, body.scales.extent)
    return round_steps(min(start, stroke), max(stop, stroke, body.scales.width / 100))


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
