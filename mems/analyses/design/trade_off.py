"""The words, table and plot of a design study that is repeated over the values of a constant."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from mems.analyses.base import Plot, Report, numbered
from mems.analyses.design.result import DesignStudyResult, objective_of
from mems.report.digits import Rounded, rounded, rounded_error
from mems.report.tables import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def answer(report: Report[DesignStudyResult]) -> str:
    name, objective, rows = _constant(report), objective_of(report), report.result.rows
    found = {
        row.inputs[name]: report.amount(objective, Rounded(row.objective, row.objective_error))
        for row in rows
        if row.feasible and row.objective is not None
    }
    if not found:
        return f"No design was found for any value of {name}."
    ends = [f"{found[value]} at {name} = {report.amount(name, value)}" for value in sorted({min(found), max(found)})]
    missing = ", ".join(f"{row.inputs[name]:g}" for row in rows if not row.feasible)
    rest = f"; no design was found for {name} = {missing}" if missing else ""
    return f"The best {objective} is {' and '.join(ends)}{rest}."


def tables(report: Report[DesignStudyResult]) -> Iterator[Table]:
    name, rows, objective = _constant(report), report.result.rows, objective_of(report)
    variables = [variable for variable in report.study["design"] if variable != objective]
    cells = [
        (
            row.inputs[name],
            rounded(row.objective, row.objective_error),
            *(rounded(row.design[variable]) for variable in variables),
            row.status,
            " ".join(row.warnings),
        )
        for row in rows
    ]
    own = tuple(map(report.heading, (name, objective, *variables)))
    status, warnings = (f"{word} of the row" if word in own else word for word in ("status", "warnings"))
    yield Table("trade-off", "The best design for each value", (*own, status, warnings), cells, True, [warnings])
    limits = [
        (
            row.inputs[name],
            each.expression,
            *map(rounded, (each.value, each.checked)),
            rounded_error(each.theory_error),
            each.satisfied,
            each.active,
        )
        for row in rows
        for each in row.constraints
    ]
    if limits:
        columns = (own[0], "expression", "optimum", "checked", "theory error", "satisfied", "active")
        yield Table("constraints", "The constraints at each design", columns, limits)


def plots(report: Report[DesignStudyResult]) -> Iterator[Plot]:
    if any(row.feasible for row in report.result.rows):
        yield Plot("trade-off", "The best objective for each value.", partial(_curve, report, None))
        variables = [name for name in report.study["design"] if name != objective_of(report)]
        draws = [partial(_curve, report, name) for name in variables]
        yield from numbered("variable", "A variable of the best design, for each value.", draws)


def _curve(report: Report[DesignStudyResult], variable: str | None, ax: Axes | None = None) -> Axes:
    """The objective, or else a design variable. Doubtful designs are hollow, and infeasible values are marked."""
    from mems.plots.style import drawing, finish, guide, label, numbers, series

    name = _constant(report)
    rows = sorted(report.result.rows, key=lambda row: row.inputs[name])
    x = numbers(row.inputs[name] for row in rows)
    y = numbers((row.design[variable] if variable else row.objective) if row.feasible else None for row in rows)
    with drawing(ax) as ax:
        colour = series(ax, x, y, marker="o").get_color()
        if doubtful := [i for i, row in enumerate(rows) if row.status == "doubtful"]:
            ax.plot(x[doubtful], y[doubtful], "o", color=colour, markerfacecolor="white", label="doubtful")
        for count, row in enumerate(row for row in rows if not row.feasible):
            guide(ax, x=row.inputs[name], name=None if count else "no feasible design")
        return finish(ax, label(name, report.units), label(variable or objective_of(report), report.units))


def _constant(report: Report[DesignStudyResult]) -> str:
    return next(iter(report.result.rows[0].inputs))
