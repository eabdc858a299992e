"""The keys, the run, the words and the tables of a calibration."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, Self

from mems.analyses.base import Analysis, Outcome, Plot, Report, numbered
from mems.report.digits import rounded, rounded_error
from mems.report.tables import Table
from mems.setup import Setup
from mems.study.inputs import Inputs
from mems.study.write import as_toml
from reliability.calibration.analysis import Calibration
from reliability.calibration.observations import Arrays, Observations, observations_of
from reliability.calibration.result import CalibrationResult
from reliability.calibration.theory import with_theory_check
from reliability.data.table import read_table
from reliability.errors import InputError
from reliability.evaluation.evaluator import Evaluator
from reliability.model import Model
from reliability.models.composed import composed
from reliability.options import MethodOptions

_CORRELATION_ERROR = 0.01  # correlations are shown to three decimals


@dataclass(frozen=True)
class CalibrateAnalysis(Analysis[CalibrationResult]):
    data: str | Mapping[str, tuple[float, ...]]  # a file, or the columns themselves
    columns: Mapping[str, Any] = field(default_factory=dict)
    noise: float | Mapping[str, float] | None = None
    budget: int | None = None
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    observations: Observations | None = field(default=None, metadata={"key": False})

    result_type = CalibrationResult

    def __post_init__(self) -> None:
        MethodOptions(budget=self.budget)
        for name, column in self.columns.items():
            if isinstance(column, bool) or not isinstance(column, str | int):
                raise InputError(f"columns.{name}", "must be the name of a column in double quotes, or its number.")

    def with_files(self, folder: Path, model: Model, inputs: Inputs) -> Self:
        names = None if model.inputs is None else inputs.formulas.behind(model.inputs) - inputs.formulas.texts.keys()
        try:
            with self.own_keys():
                data = self.data
                table = (
                    Arrays(data)
                    if isinstance(data, Mapping)
                    else read_table(folder / Path(data).expanduser(), sheet=self.sheet, decimal=self.decimal)
                )
                found = observations_of(table, model, names and sorted(names), inputs.design, self.columns)
        except InputError as error:
            key = f"analysis.{error.key}" if error.key.startswith("columns.") else error.key
            raise InputError("analysis.columns" if key == "column" else key, error.problem) from None
        twice = [name for name in found.inputs if name in inputs.keys]
        notes = (f"The table's column takes the place of {inputs.keys[name]}." for name in twice)
        return replace(self, observations=replace(found, notes=(*found.notes, *notes)))

    @property
    def supplied(self) -> Mapping[str, float]:
        return {name: float(x[0]) for name, x in self.observations.inputs.items()} if self.observations else {}

    def evaluated_model(self, setup: Setup) -> Model:
        assert self.observations
        return composed(self.observations.model_for(setup.base), setup.study.inputs.formulas)

    def check(self, setup: Setup) -> None:
        self._calibration(setup, Evaluator(self.evaluated_model(setup)))

    def run(self, setup: Setup, evaluator: Evaluator) -> Outcome[CalibrationResult]:
        result = self._calibration(setup, evaluator).run(self.budget)
        assert self.observations
        result = with_theory_check(result, Evaluator(setup.model), self.observations, setup.nominal)
        return Outcome(result.status, result.warnings, result, raw=result)

    def answer(self, report: Report[CalibrationResult]) -> str | None:
        result, values = report.result, []
        for name, x in result.design.items():
            std = result.std[name]
            if (value := rounded(x, std)) is not None:
                values.append(
                    f"{name} = {value} ± {report.amount(name, std, '.2g')}"
                    if std
                    else f"{name} = {report.amount(name, value)}"
                )
        if not values:
            return None
        residuals = " and ".join(
            f"{report.amount(name, one.rms, '.3g')} in {name}" for name, one in result.responses.items()
        )
        return f"The best fit has {', '.join(values)} (one standard error). It misses by {residuals} (rms)."

    def tables(self, report: Report[CalibrationResult]) -> Iterator[Table]:
        result, names = report.result, list(report.result.design)
        rows = [
            (
                report.heading(name),
                rounded(result.design[name], std),
                rounded_error(std),
                rounded_error(result.discretization_error.get(name)),
            )
            for name, std in result.std.items()
        ]
        yield Table(
            "design",
            "Fitted values",
            ("variable", "value", "standard error", f"mesh error{report.correction}"),
            rows,
            brief=True,
        )
        pairs = [(a, b, result.correlation[a][b]) for i, a in enumerate(names) for b in names[i + 1 :]]
        known = [(a, b, rounded(rho, min(_CORRELATION_ERROR, 1 - abs(rho)))) for a, b, rho in pairs if rho is not None]
        yield Table(
            "correlation", "Correlations of the errors", ("variable", "with", "correlation"), known, len(names) <= 4
        )
        for count, (name, one) in enumerate(result.responses.items(), 1):
            points = zip(one.x, one.measured, one.predicted, strict=True)
            lines = [(x, y, rounded(fit, one.rms), rounded(y - fit, one.rms)) for x, y, fit in points]
            columns = (
                report.heading(one.against),
                *(report.heading(name, kind) for kind in ("measured", "fitted", "residual")),
            )
            yield Table("residuals" + f"-{count}" * (count > 1), f"Residuals of {name}", columns, lines)

    def plots(self, report: Report[CalibrationResult]) -> Iterator[Plot]:
        from mems.analyses.calibrate import plots

        names = list(report.result.responses)
        yield from numbered(
            "calibration",
            "The measurements and the fitted model.",
            [partial(plots.fit, report, name) for name in names],
        )
        caption = "Measured minus fitted. Where the model fits, they scatter about zero without a pattern."
        yield from numbered("residuals", caption, [partial(plots.residuals, report, name) for name in names])

    def write_files(self, report: Report[CalibrationResult], folder: Path) -> list[str]:
        """The fitted values, as lines to paste into a study."""
        values = {name: float(f"{x:.7g}") for name, x in report.result.design.items() if x is not None}
        heading = f"# The status of this fit is {report.result.status}.\n"
        (folder / "calibrated.toml").write_text(heading + as_toml({"constants": values}), encoding="utf-8")
        return ["calibrated.toml"]

    def _calibration(self, setup: Setup, evaluator: Evaluator) -> Calibration:
        assert self.observations
        design = {name: (one.start, one.lower, one.upper) for name, one in setup.study.inputs.design.items()}
        try:
            return Calibration(evaluator, self.observations, design, setup.nominal, self.noise)
        except InputError as error:
            raise InputError("analysis." * error.key.startswith("noise") + error.key, error.problem) from None
