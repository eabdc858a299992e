"""Drawing up a `Curve`: a specimen's responses, then its force at each travel."""

import math
from collections.abc import Sequence

import numpy as np

from fem.problem import Problem, SolveError
from fem.responses import ZEROS
from mems.device import remarks
from mems.device.curve import RESPONSES, Curve, Frame
from mems.device.settings import Verification
from mems.device.solution import Solution
from mems.device.specimen import Specimen
from mems.device.tracing import Trace, frame_of, round_steps, trace
from meshes.coarse import Array
from meshes.forest import Mesh


class _Findings:
    """The responses of a specimen, as far as they could be found."""

    def __init__(self) -> None:
        self.responses: dict[str, float | None] = dict.fromkeys(RESPONSES)
        self.errors: dict[str, float | None] = dict.fromkeys(RESPONSES)
        self.gradients: dict[str, dict[str, float | None]] = {}
        self.bistable, self.largest_force = False, 0.0
        self.mesh: Mesh | None = None
        self.at_minimum: Frame | None = None
        self.jumps: list[tuple[float, float, float]] = []
        self.doubts: list[str] = []
        self.failures: list[str] = []

    def read(self, solution: Solution, by: Sequence[str]) -> None:
        assessment, settings = solution.assessment, solution.settings
        whole = "F_min" in solution.wanted
        bistable = whole and assessment.bistable(settings.corrects)
        names = [name for name in solution.wanted if bistable or name not in ZEROS]
        responses = {name: solution.value(name) for name in names}
        errors = {name: _number(assessment.error(name)) for name in names}
        if by:
            found = solution.gradients(by)
            self.gradients = {
                name: {key: _number(found[name][k]) if name in names else None for k, key in enumerate(by)}
                for name in RESPONSES
            }
        if whole:
            shares = None if settings.estimator == "none" else assessment.estimate_at("F_min").shares()
            self.at_minimum = frame_of(assessment.survey.problem, assessment.survey.minimum.state, shares)
        self.mesh, self.doubts, self.jumps = assessment.mesh, solution.doubts(), solution.jumps
        self.bistable, self.largest_force = bistable, solution.largest_force(assessment)
        self.responses.update(responses)
        self.errors.update(errors)


def draw_up(
    specimen: Specimen,
    order: int,
    settings: Verification,
    travel: Array | None,
    *,
    by: Sequence[str],
    fields: bool,
    responses: bool,
) -> Curve:
    body, found = specimen.body, _Findings()

    def traced_on(mesh: Mesh | None, stops: Array) -> Trace:
        problem = Problem(body, mesh or Mesh.unrefined(body.drawing.coarse), order)
        return trace(problem, settings, stops, max(found.largest_force, body.typical_force / 10), fields)

    # Where the curve needs nothing from the responses it goes first, and they are then located along its steps.
    traced = None if travel is None or settings.controls else traced_on(None, travel)
    for wanted in (RESPONSES, ("F_max", "travel_max")) if responses else ():
        try:
            found.read(Solution(specimen, order, settings, wanted, walker=traced.walker if traced else None), by)
            break
        except SolveError as trouble:
            found.failures.append(f"Some responses could not be found. {trouble}")
    if travel is None:
        second_position, lowest = found.responses["E3"], found.responses["travel_min"] or 0.0
        travel = round_steps(1.1 * second_position if second_position else max(1.5 * lowest, body.scales.extent))
    traced = traced or traced_on(found.mesh, travel)
    rows = np.array([traced.rows.get(at, (math.nan, math.nan, 0, 0)) for at in travel.tolist()]).reshape(-1, 4)
    force, error, elements, nodes = rows.T

    failures = found.failures[:1] + ([f"The curve could not be finished. {traced.failure}"] if traced.failure else [])
    doubts = list(found.doubts)
    if traced.capped:
        doubts.append(remarks.capped(settings.cap(order, len(body.drawing.coarse.cells))))
    notes = [remarks.snaps(*jump) for jump in max(found.jumps, traced.jumps, key=len)]
    if found.responses["F_min"] is not None and found.responses["F_min"] == found.responses["F_max"]:
        notes.append(remarks.MONOTONE)
    if found.responses["S_max"] is not None and body.drawing.sharp:
        notes.append(remarks.SHARP)
    return Curve(
        travel=travel,
        force=force,
        error=error,
        elements=elements.astype(np.int64),
        nodes=nodes.astype(np.int64),
        responses=found.responses,
        errors=found.errors,
        gradients=found.gradients,
        bistable=found.bistable,
        status="failed" if failures else "doubtful" if doubts else "ok",
        warnings=tuple(dict.fromkeys(failures + doubts + notes)),
        inputs=specimen.inputs,
        at_minimum=found.at_minimum,
        frames=tuple(traced.frames[at] for at in travel.tolist() if at in traced.frames),
        iterations=tuple(traced.passes),
    )


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
