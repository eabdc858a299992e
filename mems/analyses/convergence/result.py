"""The result of a convergence study, with its words and tables."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from mems.analyses.base import Report
from mems.analyses.devices import stress_footnotes, stress_mark
from mems.report.digits import Rounded, rounded, rounded_error
from mems.report.tables import Cell, Table, table_of
from reliability.results import Status

FORCES = ("F_max", "F_min")
_RATIO_ERROR = 0.01  # rates and effectivities are shown to two decimals


@dataclass
class MeshRow:
    """The responses on one mesh. It is judged once the finer meshes are known."""

    elements: int | None  # None if the solve failed
    nodes: int | None
    tolerance: float | None
    status: Status
    responses: dict[str, float | None]
    errors: dict[str, float | None]  # estimates of exact minus uncorrected
    true_errors: dict[str, float | None]  # extrapolated minus reported
    effectivity: dict[str, float | None]

    def value(self, name: str) -> Rounded | None:
        error = self.true_errors.get(name)
        return rounded(self.responses[name], self.errors[name] if error is None else error)


@dataclass(frozen=True)
class ConvergenceResult:
    evaluations: int
    rows: tuple[MeshRow, ...]
    rates: Mapping[str, float | None]
    extrapolated: Mapping[str, float | None]
    theory_errors: Mapping[str, float | None] = field(default_factory=dict)  # three dimensions minus the plane
    check_evaluations: int = 0

    @property
    def finest(self) -> MeshRow | None:
        solved = [row for row in self.rows if row.responses["F_min"] is not None]
        return max(solved, key=lambda row: row.nodes or 0, default=None)

    def limit(self, name: str, mark: str = "") -> Rounded | None:
        """The extrapolated value, with the digits of the finest mesh's."""
        finest = self.finest and self.finest.value(name)
        return rounded(self.extrapolated[name], finest.error if finest else None, mark=mark)


def answer(report: Report[ConvergenceResult]) -> str | None:
    result = report.result
    if not (finest := result.finest) or not (value := finest.value("F_min")):
        return None
    found = f"On {finest.elements:,} elements F_min = {report.amount('F_min', value)}"
    limit, rate = result.limit("F_min"), result.rates["F_min"]
    if limit is None:
        return f"{found}; these meshes give no extrapolated value."
    order = "" if rate is None else f" at order {rate:.2f} in h"
    if (left := finest.true_errors["F_min"]) is not None:
        error = report.amount("F_min", left, "+.2g")
    elif (estimate := finest.errors["F_min"]) is not None:  # the limit was taken from this very mesh
        error = report.amount("F_min", estimate, "+.2g") + report.correction
    else:
        error = "not estimated"
    return f"{found}; it converges{order} to {report.amount('F_min', limit)} (mesh error {error})."


def tables(report: Report[ConvergenceResult]) -> Iterator[Table]:
    result, meshes = report.result, ("tolerance", "elements", "nodes")
    forces: list[dict[str, Cell]] = [{key: getattr(row, key) for key in meshes} for row in result.rows]
    for cells, row in zip(forces, result.rows, strict=True):
        for name in FORCES:
            cells[report.heading(name)] = row.value(name)
            cells[f"{name} error"] = rounded_error(row.errors[name])
            cells[f"{name} effectivity"] = rounded(row.effectivity[name], _RATIO_ERROR)
    yield table_of("forces", "The extreme forces, with their estimated errors", forces, brief=True)

    names = [name for name in result.extrapolated if any(row.responses[name] is not None for row in result.rows)]
    marks = {name: stress_mark(report.warnings, name) for name in names}
    limits = [
        (
            report.heading(name),
            result.limit(name, marks[name]),
            rounded(result.rates[name], _RATIO_ERROR, mark=marks[name]),
            rounded_error(result.theory_errors.get(name)),
        )
        for name in names
    ]
    notes = stress_footnotes(report.warnings, names)
    yield Table(
        "rates", "Limits and rates", ("response", "extrapolated", "rate in h", "theory error"), limits, True, (), notes
    )

    rows = [
        (
            report.heading(name),
            *(getattr(row, key) for key in meshes),
            row.value(name),
            rounded_error(row.errors[name]),
            rounded_error(row.true_errors[name]),
            rounded(row.effectivity[name], _RATIO_ERROR),
        )
        for name in names
        for row in result.rows
    ]
    columns = ("response", *meshes, "value", "estimated error", "extrapolated minus value", "effectivity")
    yield Table("convergence", "Every response on every mesh", columns, rows)
