"""The keys and the run of a convergence study."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import zip_longest
from typing import Any

from mems.analyses.base import Analysis, Outcome, Plot, Report
from mems.analyses.convergence.extrapolation import fitted_rate, is_settled, observed_rate, richardson
from mems.analyses.convergence.result import FORCES, ConvergenceResult, MeshRow, answer, tables
from mems.analyses.devices import device_table, trace
from mems.device import messages
from mems.device.curve import Curve
from mems.device.settings import Verification
from mems.report.tables import Table
from mems.setup import Setup
from mems.study.devices import DeviceTable, LegTable
from mems.study.models import Site
from reliability.errors import InputError
from reliability.evaluation.evaluator import Evaluator
from reliability.model import Model
from reliability.results import worst

MAX_ROWS = 20
_MESHES_FOR_A_RATE = 3  # value = limit + c hᵖ has three unknowns
_UNSETTLED = (
    "{} does not converge at a steady rate on these meshes, so its limit rests on the finest mesh's own estimate of "
    "its error, if there is one. Add a finer mesh to `elements` to confirm it."
)


@dataclass(frozen=True)
class MeshValue:
    """One response on one mesh."""

    h: float  # elements^(−1/2): the size of an element, up to a constant factor
    reported: float
    uncorrected: float
    estimate: float | None  # of exact minus uncorrected


@dataclass(frozen=True)
class ConvergenceAnalysis(Analysis[ConvergenceResult]):
    elements: tuple[int, ...] = ()
    tolerances: tuple[float, ...] = ()

    result_type = ConvergenceResult

    def __post_init__(self) -> None:
        if bool(self.elements) == bool(self.tolerances):
            raise InputError("", "needs one of `elements` and `tolerances`, such as elements = [200, 800, 3200].")
        values = self.elements or self.tolerances
        if len(values) > MAX_ROWS:
            raise InputError(self._key, f"has {len(values)} values; the limit is {MAX_ROWS}.")
        if len(set(values)) < len(values):
            raise InputError(self._key, "holds the same value twice. Take one out.")

    @property
    def _key(self) -> str:
        return "elements" if self.elements else "tolerances"

    @property
    def _coarse_to_fine(self) -> list[int]:
        fineness = self.elements or [-tolerance for tolerance in self.tolerances]
        return sorted(range(len(fineness)), key=fineness.__getitem__)

    @property
    def model_defaults(self) -> Mapping[str, Any]:
        # Error control would refine all the listed meshes to the same accuracy.
        return {"verification": "uncorrected"} if self.elements else {}

    def check(self, setup: Setup) -> None:
        table = device_table(setup, "convergence")
        if self.elements and not isinstance(table, LegTable):
            raise InputError("analysis.elements", "a mesh file fixes its own elements. List `tolerances` instead.")
        if self.tolerances and not table.settings.controls:
            fix = "Set model.verification to 'controlled' or 'controlled-corrected', or list `elements` instead."
            raise InputError("analysis.tolerances", f"have no effect in '{table.settings.verification}' mode. {fix}")
        self._models(setup)

    def run(self, setup: Setup, evaluator: Evaluator) -> Outcome[ConvergenceResult]:
        mode = device_table(setup, "convergence").settings
        curves = [trace(model, setup) for model in self._models(setup)]
        rows = [_row(curve, tolerance) for curve, tolerance in zip_longest(curves, self.tolerances)]
        # The rows stay in the user's order; the numbers are worked out from coarse to fine.
        ordered, finest = [rows[i] for i in self._coarse_to_fine], curves[self._coarse_to_fine[-1]]

        rates, limits = {}, {}
        for name in rows[0].responses:
            rates[name], limits[name] = _assess(name, ordered, mode)
        warnings: list[str] = []
        for row, curve in zip(rows, curves, strict=True):
            warnings += _weigh_doubts(row, curve, finest=ordered[-1])
        if not mode.controls and len(rows) < _MESHES_FOR_A_RATE:
            warnings.append("A rate of convergence needs three meshes. Add to `elements` to get one.")
        elif not mode.controls:
            warnings += [_UNSETTLED.format(name) for name in FORCES if not is_settled(rates[name])]
        result = ConvergenceResult(
            len(rows), tuple(rows), rates, limits, finest.theory_errors, finest.check_evaluations
        )
        return Outcome(worst(row.status for row in rows), tuple(warnings), result, curves)

    def answer(self, report: Report[ConvergenceResult]) -> str | None:
        return answer(report)

    def tables(self, report: Report[ConvergenceResult]) -> Iterator[Table]:
        return tables(report)

    def plots(self, report: Report[ConvergenceResult]) -> Iterator[Plot]:
        from mems.analyses.convergence.plots import errors
        from mems.plots.mesh import close_ups

        caption = "Errors against the extrapolated values, and the estimates of those errors."
        yield Plot("convergence", caption, partial(errors, report))
        if self.tolerances and report.raw and (frame := report.raw[-1].at_minimum) is not None:
            yield Plot(
                "mesh", "The mesh that gave F_min.", partial(close_ups, frame, unit=report.units.get("travel", ""))
            )

    def _models(self, setup: Setup) -> list[Model]:
        table = device_table(setup, "convergence")
        site = Site(setup.study.folder)
        try:
            if self.elements and isinstance(table, LegTable):
                tables: list[DeviceTable] = [replace(table, elements=count) for count in self.elements]
            else:
                tables = [replace(table, settings=replace(table.settings, tolerance=each)) for each in self.tolerances]
            # The theory's error does not depend on the mesh, so one row is enough to check it.
            named = replace(table.mechanics, theory=table.mechanics.theory or "plane-strain")
            finest = self._coarse_to_fine[-1]
            return [
                (each if i == finest else replace(each, mechanics=named)).build(site) for i, each in enumerate(tables)
            ]
        except InputError as error:
            raise InputError(f"analysis.{self._key}", error.problem) from None


def _row(curve: Curve, tolerance: float | None) -> MeshRow:
    frame, names = curve.at_minimum, list(curve.responses)
    return MeshRow(
        elements=len(frame.cells) if frame else None,
        nodes=len(frame.points) if frame else None,
        tolerance=tolerance,
        status=curve.status,
        responses=dict(curve.responses) if frame else dict.fromkeys(names),
        errors={name: curve.errors.get(name) for name in names},
        true_errors=dict.fromkeys(names),
        effectivity=dict.fromkeys(names),
    )


def _weigh_doubts(row: MeshRow, curve: Curve, finest: MeshRow) -> tuple[str, ...]:
    """A row's warnings. A mesh too coarse for its estimate is no doubt where a sound finer one measures its error."""
    if row.status == "doubtful" and finest.status == "ok":
        others = tuple(warning for warning in curve.warnings if warning != messages.COARSE)
        if set(others) <= {messages.SHARP}:
            row.status = "ok"
            return others
    return curve.warnings


def _assess(name: str, rows: list[MeshRow], mode: Verification) -> tuple[float | None, float | None]:
    """The rate and the limit of one response. Each row gets its true error and effectivity against that limit."""
    rows = [row for row in rows if row.responses[name] is not None]
    if not rows:
        return None, None
    samples = [_sample(name, row, mode.corrects) for row in rows]
    h, reported = [sample.h for sample in samples], [sample.reported for sample in samples]
    adapted = mode.controls
    rate = None if adapted else observed_rate(h, reported)
    limit = richardson(h, reported, rate)
    judged = len(rows)
    if limit is None:
        # The finest mesh then supplies the limit, and so cannot be judged against it.
        limit, judged = _best_value(name, samples[-1], adapted), judged - 1
    if limit is None:
        return rate, None
    for row, sample in zip(rows[:judged], samples, strict=False):
        if not adapted or sample.h != samples[-1].h:  # two tolerances may end on one mesh
            row.true_errors[name] = limit - sample.reported
            if sample.estimate is not None and limit != sample.uncorrected:
                row.effectivity[name] = sample.estimate / (limit - sample.uncorrected)
    if adapted:
        rate = fitted_rate(h, [limit - sample.uncorrected for sample in samples])
    return rate, limit


def _sample(name: str, row: MeshRow, corrected: bool) -> MeshValue:
    reported, estimate = row.responses[name], row.errors[name]
    assert reported is not None and row.elements
    return MeshValue(row.elements**-0.5, reported, reported - (estimate or 0.0) * corrected, estimate)


def _best_value(name: str, finest: MeshValue, adapted: bool) -> float | None:
    if finest.estimate is not None:
        return finest.uncorrected + finest.estimate
    # Error control bounds the error of the force, not that of the stress at a corner.
    return finest.reported if adapted and not name.startswith("S_") else None
