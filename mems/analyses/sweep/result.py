"""The result of a sweep, with its words and tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from mems.analyses.base import Report
from mems.analyses.devices import stress_footnotes, stress_mark
from mems.report.digits import Rounded, rounded, rounded_error, steadied
from mems.report.tables import Cell, Table
from reliability.results import Status


@dataclass(frozen=True)
class SweepRow:
    inputs: Mapping[str, float]  # the swept ones
    status: Status
    responses: Mapping[str, float | None]
    errors: Mapping[str, float | None]  # of the mesh
    warnings: tuple[str, ...] = ()
    varied: str | None = None  # one at a time: the input that is away from its nominal value
    theory_errors: Mapping[str, float | None] = field(default_factory=dict)  # in the rows that were checked


@dataclass(frozen=True)
class SweepResult:
    rows: tuple[SweepRow, ...]
    check_evaluations: int = 0

    def responses(self, asked: Sequence[str]) -> list[str]:
        """The responses that have a value anywhere. Unless some were `asked` for, that of most interest is first."""
        names = [name for name in self.rows[0].responses if any(row.responses[name] is not None for row in self.rows)]
        return names if asked else sorted(names, key=lambda name: (name != "F_stroke", name != "F_min"))


def answer(report: Report[SweepResult]) -> str | None:
    if not (names := report.result.responses(report.study["analysis"].get("responses"))):
        return None
    name, rows = names[0], report.result.rows
    values = [value for row in rows if (value := row.responses[name]) is not None]
    error = max((abs(error) for row in rows if (error := row.errors.get(name)) is not None), default=None)
    span = f"{name} runs from {Rounded(min(values), error)} to {report.amount(name, Rounded(max(values), error))}"
    errors = [] if error is None else [f"mesh error up to {report.amount(name, error, '.2g')}{report.correction}"]
    if theory := [abs(each) for row in rows if (each := row.theory_errors.get(name)) is not None]:
        errors.append(f"at the ends 3-D would differ by up to {report.amount(name, max(theory), '.2g')}")
    return f"Over {len(values):,} points {span}{' (' + '; '.join(errors) + ')' if errors else ''}."


def tables(report: Report[SweepResult]) -> Iterator[Table]:
    rows, names = report.result.rows, list(report.result.rows[0].responses)
    meshed = any(error is not None for row in rows for error in row.errors.values())
    digits = {name: steadied([row.errors.get(name) for row in rows]) for name in names}

    def value(i: int, name: str) -> Cell:
        number, mark = rows[i].responses[name], stress_mark(rows[i].warnings, name)
        return rounded(number, digits[name][i], mark=mark) if meshed or mark else number

    columns = tuple(map(report.heading, (*rows[0].inputs, *names)))
    cells = [
        (*row.inputs.values(), *(value(i, name) for name in names), row.status, " ".join(row.warnings))
        for i, row in enumerate(rows)
    ]
    # The user's own names come first, so the last two columns give way if they must.
    status, warnings = (f"{word} of the row" if word in columns else word for word in ("status", "warnings"))
    hidden = [warnings, status] if all(row.status == "ok" for row in rows) else [warnings]
    notes = stress_footnotes([warning for row in rows for warning in row.warnings], names)
    yield Table("sweep", "Responses at each point", (*columns, status, warnings), cells, True, hidden, notes)
    if meshed:
        errors = [(*row.inputs.values(), *map(rounded_error, row.errors.values())) for row in rows]
        yield Table("errors", "Estimated mesh errors at each point", columns, errors)
    checked = [row for row in rows if row.theory_errors]
    errors = [
        (*row.inputs.values(), *(rounded_error(row.theory_errors.get(name)) for name in names)) for row in checked
    ]
    yield Table("theory-errors", "Three dimensions minus plane strain, at the first and last point", columns, errors)
