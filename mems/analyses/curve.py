"""The force-displacement curve of a device."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from mems.analyses.base import Analysis, Outcome, Plot, Report, listing
from mems.analyses.devices import device_table, stress_footnotes, stress_mark, trace
from mems.analyses.spans import Span, listed
from mems.device.curve import FIRST_RESPONSES
from mems.report.digits import Rounded, rounded, rounded_error, steadied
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

    @property
    def has_hysteresis(self) -> bool:
        return bool(self.force_back) and self.force_back != self.force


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

    @property
    def only_rises(self) -> bool:
        """Whether the force never falls, as a flexure's. F_max and F_min then stand for one and the same point."""
        return not self.bistable and self.responses["F_max"] == self.responses["F_min"]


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
        names = [name for name in _headline(result) if result.responses.get(name) is not None]
        if not names:
            return None
        values = listing([f"{name} = {report.amount(name, _response(report, name) or 0.0)}" for name in names])

        def sizes(errors: Mapping[str, float | None]) -> str:
            return listing([report.amount(name, e, "+.2g") for name in names if (e := errors.get(name)) is not None])

        errors = (
            f"mesh error {mesh}{report.correction}" if (mesh := sizes(result.errors)) else "mesh error not estimated"
        )
        if theory := sizes(result.theory_errors):
            errors += f"; 3-D would differ by {theory}"
        rise = f" It moves up to {report.amount('travel', result.rise, '.2g')} out of its plane." if result.rise else ""
        return f"{_character(report)} {values} ({errors}).{rise}"

    def tables(self, report: Report[CurveResult]) -> Iterator[Table]:
        result, heading = report.result, report.heading
        names = [name for name, value in result.responses.items() if value is not None or name in FIRST_RESPONSES]
        if "F_stroke" in _headline(result):  # a flexure has no landmarks
            names = [name for name in names if name not in FIRST_RESPONSES]
        rows = [
            (
                heading(name),
                _response(report, name),
                *(rounded_error(errors.get(name)) for errors in (result.errors, result.theory_errors)),
            )
            for name in names
        ]
        columns = ("response", "value", "estimated mesh error", "theory error")
        yield Table("responses", "Responses", columns, rows, True, (), stress_footnotes(report.warnings, names))

        curve, back = result.curve, heading("force", "force on the way back")
        errors = steadied(curve.error)
        out, home = (map(rounded, forces, errors) for forces in (curve.force, curve.force_back or curve.force))
        points = zip(curve.travel, out, map(rounded_error, curve.error), curve.elements, home, strict=True)
        yield Table(
            "curve",
            "Force against travel",
            (heading("travel"), heading("force"), heading("force", "estimated mesh error"), "elements", back),
            list(points),
            hidden=() if curve.has_hysteresis else (back,),
        )

        gradients = {name: by for name, by in result.gradients.items() if name in names}
        inputs: Mapping[str, object] = next(iter(gradients.values()), {})
        slopes = [(heading(name), *(rounded(by[name]) for by in gradients.values())) for name in inputs]
        title = "Change of each response per unit of each input"
        yield Table("gradients", title, ("input", *map(heading, gradients)), slopes, brief=True)

    def plots(self, report: Report[CurveResult]) -> Iterator[Plot]:
        from mems.plots import curve, mesh, style

        result, units, length = report.result, report.units, report.units.get("travel", "")
        if any(force is not None for force in result.curve.force):
            marked = {name: _response(report, name) for name in result.responses}
            if result.only_rises:  # its F_max and F_min are no extremes
                marked = {"F_stroke": marked.get("F_stroke")}
            marked["stroke"] = rounded(result.inputs.get("stroke"))
            draw = partial(curve.force, result.curve, responses=marked, stable=result.stable, units=units)
            yield Plot("curve", "Force against travel. The force is positive where it resists the push.", draw, True)
        if any(error is not None for error in result.curve.error):
            caption = "The estimated error of the uncorrected force along the curve."
            yield Plot("curve-error", caption, partial(curve.error, result.curve, units=units))
        if report.raw and (frame := report.raw.at_minimum) is not None:
            yield Plot("mesh", "The mesh that gave the responses.", partial(mesh.close_ups, frame, unit=length))
            peak, name = report.raw.at_peak or frame, style.label("von Mises stress", units, like="S_max")
            caption = "The stress at the travel where it peaks, over the undeformed shape in grey."
            yield Plot("stress", caption, partial(mesh.stress, peak, name=name, unit=length))

    def write_files(self, report: Report[CurveResult], folder: Path) -> list[str]:
        if not report.raw or not report.raw.frames:
            return []
        from mems.fields import write_fields

        return [write_fields(report.raw.frames, folder)[0].name]


def _headline(result: CurveResult) -> tuple[str, ...]:
    """The responses that say most about this device."""
    if not result.only_rises:
        return ("F_max", "F_min")
    if result.responses.get("F_stroke") is not None:
        return ("F_stroke", "K_stroke", "S_stroke", "f1")
    return ("K1", "f1") if result.responses.get("K1") is not None else ("F_max",)


def _character(report: Report[CurveResult]) -> str:
    """The start of the sentence that the headline's responses end."""
    result = report.result
    if result.only_rises and result.responses.get("F_stroke") is not None:
        return f"The force only rises, and a stroke of {report.amount('travel', result.inputs['stroke'])} gives"
    if result.only_rises:
        return "The force only rises, with"
    if len(result.stable) > 2:
        return f"The device has {len(result.stable)} stable positions; between the first two"
    return f"The device is {'' if result.bistable else 'not '}bistable, with"


def _response(report: Report[CurveResult], name: str) -> Rounded | None:
    result = report.result
    errors = result.errors.get(name), result.theory_errors.get(name)
    return rounded(result.responses.get(name), *errors, mark=stress_mark(report.warnings, name))
