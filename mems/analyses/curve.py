"""The force-displacement curve of a device."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from mems.analyses.base import Analysis, Outcome, Plot, Report
from mems.analyses.devices import device_table, stress_footnotes, stress_mark, trace
from mems.analyses.spans import Span, listed
from mems.report.digits import Rounded, rounded, rounded_error
from mems.report.tables import Table
from mems.setup import Setup
from reliability.errors import InputError
from reliability.evaluation.evaluator import Evaluator


@dataclass(frozen=True)
class CurvePoints:
    travel: tuple[float, ...]
    force: tuple[float | None, ...]
    error: tuple[float | None, ...]
    elements: tuple[int, ...]
    nodes: tuple[int, ...]
    force_back: tuple[float | None, ...] = ()


@dataclass(frozen=True)
class CurveResult:
    evaluations: int
    inputs: Mapping[str, float]
    responses: Mapping[str, float | None]
    errors: Mapping[str, float | None]  # of the mesh: exact minus uncorrected
    bistable: bool
    gradients: Mapping[str, Mapping[str, float | None]]  # [response][input]
    curve: CurvePoints
    stable: tuple[float, ...] = ()
    theory_errors: Mapping[str, float | None] = field(default_factory=dict)  # three dimensions minus reported
    check_evaluations: int = 0
    rise: float | None = None


@dataclass(frozen=True)
class CurveAnalysis(Analysis[CurveResult]):
    travel: tuple[float, ...] | Span | None = None
    gradients: bool = False
    fields: bool = False

    result_type = CurveResult

    def check(self, setup: Setup) -> None:
        device_table(setup, "curve")
        if self.travel == ():
            raise InputError("analysis.travel", "is empty. List the travels, or leave the key out for the whole curve.")

    def run(self, setup: Setup, evaluator: Evaluator) -> Outcome[CurveResult]:
        travel = None if self.travel is None else listed(self.travel)
        with self.own_keys():
            curve = trace(setup.base, setup, travel, self.gradients, self.fields)
        result = CurveResult(
            evaluations=1,
            inputs=curve.inputs,
            responses=curve.responses,
            errors=curve.errors,
            bistable=curve.bistable,
            gradients=curve.gradients,
            curve=CurvePoints(
                *map(tuple, (curve.travel, curve.force, curve.error, curve.elements, curve.nodes, curve.force_back))
            ),
            stable=curve.stable,
            theory_errors=curve.theory_errors,
            check_evaluations=curve.check_evaluations,
            rise=curve.rise,
        )
        return Outcome(curve.status, curve.warnings, result, curve)

    def answer(self, report: Report[CurveResult]) -> str | None:
        result = report.result
        values = {name: value for name in ("F_max", "F_min") if (value := _response(report, name))}
        if not values:
            return None
        forces = " and ".join(f"{name} = {report.amount(name, value)}" for name, value in values.items())
        errors = [report.amount(name, e, "+.2g") for name in values if (e := result.errors.get(name)) is not None]
        mesh = f"{' and '.join(errors)}{report.correction}" if errors else "not estimated"
        return f"The device is {'' if result.bistable else 'not '}bistable, with {forces} (mesh error {mesh})."

    def tables(self, report: Report[CurveResult]) -> Iterator[Table]:
        result, heading = report.result, report.heading
        names = list(result.responses)
        rows = [(heading(name), _response(report, name), rounded_error(result.errors.get(name))) for name in names]
        notes = stress_footnotes(report.warnings, names)
        yield Table("responses", "Responses", ("response", "value", "estimated mesh error"), rows, True, (), notes)

        curve = result.curve
        columns = (heading("travel"), heading("force"), heading("force", "estimated mesh error"), "elements")
        forces, errors = map(rounded, curve.force, curve.error), map(rounded_error, curve.error)
        points = list(zip(curve.travel, forces, errors, curve.elements, strict=True))
        yield Table("curve", "Force against travel", columns, points)

        gradients = result.gradients
        inputs: Mapping[str, object] = next(iter(gradients.values()), {})
        slopes = [(heading(name), *(rounded(by[name]) for by in gradients.values())) for name in inputs]
        title = "Change of each response per unit of each input"
        yield Table("gradients", title, ("input", *map(heading, gradients)), slopes, brief=True)

    def plots(self, report: Report[CurveResult]) -> Iterator[Plot]:
        from mems.plots import curve, mesh, style

        result, units = report.result, report.units
        if any(force is not None for force in result.curve.force):
            draw = partial(curve.force, result.curve, responses=result.responses, units=units)
            yield Plot("curve", "Force against travel. The force is positive where it resists the push.", draw, True)
        if any(error is not None for error in result.curve.error):
            caption = "The estimated error of the uncorrected force along the curve."
            yield Plot("curve-error", caption, partial(curve.error, result.curve, units=units))
        if report.raw and (frame := report.raw.at_minimum) is not None:
            length, stress = units.get("travel", ""), style.label("von Mises stress", units, like="S_max")
            yield Plot("mesh", "The mesh that gave F_min.", partial(mesh.close_ups, frame, unit=length))
            caption = "The stress at the least force, over the undeformed shape in grey."
            yield Plot("stress", caption, partial(mesh.stress, frame, name=stress, unit=length))

    def write_files(self, report: Report[CurveResult], folder: Path) -> list[str]:
        if not report.raw or not report.raw.frames:
            return []
        from mems.fields import write_fields

        return [write_fields(report.raw.frames, folder)[0].name]


def _response(report: Report[CurveResult], name: str) -> Rounded | None:
    result = report.result
    return rounded(result.responses.get(name), result.errors.get(name), mark=stress_mark(report.warnings, name))
