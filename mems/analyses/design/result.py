"""The words and tables of a design study."""

from collections.abc import Iterator
from dataclasses import dataclass

from mems.analyses.base import Report
from mems.report.digits import Rounded, rounded, rounded_error
from mems.report.tables import Cell, Footnote, Table
from rbdo.results import DesignResult, TradeOffRow

_MOST_NAMED = 4  # design variables that fit into a sentence
_MOST_CHECKS = 2  # and checked constraints
_CHECKED = (Footnote("checked:", "by an independent method. Within its own error it may lie past the limit."),)
_VIOLATION = (
    Footnote("violation:", "about how far the design is from feasible, as a share of the variables' ranges."),
)


@dataclass(frozen=True)
class DesignStudyResult(DesignResult):
    """What result.json holds: one design or, with `over`, only `rows`."""

    rows: tuple[TradeOffRow, ...] = ()


def objective_of(report: Report[DesignStudyResult]) -> str:
    """The formula that was minimised or maximised."""
    keys = report.study["analysis"]
    return str(keys.get("minimize") or keys["maximize"])


def answer(report: Report[DesignStudyResult]) -> str | None:
    result, objective = report.result, objective_of(report)
    if result.objective is None:
        return None
    named = ", ".join(f"{name} = {report.amount(name, value)}" for name, value in result.design.items())
    where = f" at {named}" if len(result.design) <= _MOST_NAMED and list(result.design) != [objective] else ""
    found = f"{objective} = {report.amount(objective, Rounded(result.objective, result.objective_error))}{where}"
    if broken := [constraint.expression for constraint in result.constraints if not constraint.satisfied]:
        return f"No design was found that meets {' and '.join(broken)}; the nearest has {found}."
    checked = [constraint for constraint in result.constraints if constraint.checked is not None]
    binding = [constraint for constraint in checked if constraint.active] or checked
    checks = [f'{each.checked:.4g} for the limit "{each.expression}"' for each in binding[:_MOST_CHECKS]]
    if result.objective_checked is not None:
        checks.insert(0, f"{result.objective_checked:.4g} for the objective")
    errors = [f"an independent check gives {' and '.join(checks)}"] if checks else []
    if result.objective_error is not None:
        errors.append(f"mesh error {report.amount(objective, result.objective_error, '+.2g')}{report.correction}")
    return f"The best design found has {found}{' (' + '; '.join(errors) + ')' if errors else ''}."


def tables(report: Report[DesignStudyResult]) -> Iterator[Table]:
    result, variables = report.result, report.study["design"]
    rows: list[tuple[Cell, ...]] = [
        (
            report.heading(name),
            *(bounds[key] for key in ("lower", "upper", "start")),
            (result.design or {}).get(name),
            result.at_bounds.get(name),
        )
        for name, bounds in variables.items()
    ]
    yield Table("design", "Design", ("variable", "lower", "upper", "start", "optimum", "at bound"), rows, brief=True)

    goal = f"{'minimize' if report.study['analysis'].get('minimize') else 'maximize'} {objective_of(report)}"
    values = (result.start.objective, result.objective, result.objective_checked)
    rows = [
        (
            goal,
            *(rounded(value, result.objective_error) for value in values),
            rounded_error(result.objective_theory_error),
            None,
            None,
        )
    ]
    rows += [
        (
            each.expression,
            *map(rounded, (before, each.value, each.checked)),
            rounded_error(each.theory_error),
            each.satisfied,
            each.active,
        )
        for each, before in zip(result.constraints, result.start.constraints, strict=True)
    ]
    checked = any(each.checked is not None for each in result.constraints)
    columns = ("expression", "start", "optimum", "checked", "theory error", "satisfied", "active")
    yield Table("constraints", "Objective and constraints", columns, rows, True, footnotes=_CHECKED if checked else ())

    steps = ("iteration", "evaluations", "objective", "violation", "accepted")
    history = [
        (
            *(step.iteration, step.evaluations, step.objective, rounded_error(step.violation), step.accepted),
            *map(rounded, step.design.values()),
        )
        for step in result.history
    ]
    yield Table("history", "History", (*steps, *map(report.heading, variables)), history, footnotes=_VIOLATION)
