"""A result as tables: the same ones for the terminal, the CSV files and the page."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from mems.result import Result

Cell = float | int | str | bool | None


@dataclass(frozen=True)
class Table:
    name: str  # the stem of its CSV file
    title: str
    columns: tuple[str, ...]
    rows: Sequence[tuple[Cell, ...]]
    brief: bool = False  # whether the command line prints it


def tables(result: Result) -> list[Table]:
    kinds = {"curve": _curve, "convergence": _convergence, "sweep": _sweep, "reliability": _levels, "design": _design}
    return [table for table in kinds[result.kind](result) if table.rows]


def cell_text(value: Cell) -> str:
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value + 0.0:.6g}" if isinstance(value, float) else str(value)


def _labelled(result: Result, name: str, label: str = "") -> str:
    """A heading with the unit of the quantity `name`."""
    unit = result.units.get(name)
    return f"{label or name} ({unit})" if unit else label or name


def _table(name: str, title: str, rows: Sequence[Mapping[str, Cell]], brief: bool = False) -> Table:
    columns = tuple(rows[0]) if rows else ()
    return Table(name, title, columns, [tuple(row.values()) for row in rows], brief)


def _curve(result: Result) -> Iterator[Table]:
    rows = [(_labelled(result, name), value, result.errors.get(name)) for name, value in result.responses.items()]
    yield Table("responses", "Responses", ("response", "value", "estimated mesh error"), rows, brief=True)

    curve = result.curve
    force, error = _labelled(result, "force"), _labelled(result, "force", "estimated mesh error")
    points = list(zip(curve.travel, curve.force, curve.error, curve.elements, strict=True))
    yield Table("curve", "Force against travel", (_labelled(result, "travel"), force, error, "elements"), points)

    gradients = result.gradients
    inputs: Mapping[str, float] = next(iter(gradients.values()), {})
    slopes = [(_labelled(result, name), *(by[name] for by in gradients.values())) for name in inputs]
    columns = ("input", *(_labelled(result, name) for name in gradients))
    yield Table("gradients", "Change of each response per unit of each input", columns, slopes, brief=True)


def _convergence(result: Result) -> Iterator[Table]:
    meshes = ("tolerance", "elements", "nodes")
    forces = [{key: row[key] for key in meshes} for row in result.rows]
    for cells, row in zip(forces, result.rows, strict=True):
        for name in ("F_max", "F_min"):
            cells[_labelled(result, name)] = row.responses[name]
            cells[f"{name} error"], cells[f"{name} effectivity"] = row.errors[name], row.effectivity[name]
    yield _table("forces", "The extreme forces, with their estimated errors", forces, brief=True)

    limits = [(_labelled(result, name), value, result.rates[name]) for name, value in result.extrapolated.items()]
    yield Table("rates", "Limits and rates", ("response", "extrapolated", "rate in h"), limits, brief=True)

    parts = ("responses", "errors", "true_errors", "effectivity")
    rows = [
        (_labelled(result, name), *(row[key] for key in meshes), *(row[part][name] for part in parts))
        for name in result.extrapolated
        for row in result.rows
    ]
    columns = ("response", *meshes, "value", "estimated error", "extrapolated minus value", "effectivity")
    yield Table("convergence", "Every response on every mesh", columns, rows)


def _sweep(result: Result) -> Iterator[Table]:
    first = result.rows[0]
    columns = tuple(_labelled(result, name) for name in (*first.inputs, *first.responses))
    rows = [(*row.inputs.values(), *row.responses.values()) for row in result.rows]
    yield Table("sweep", "Responses at each point", columns, rows, brief=True)
    if any(error is not None for row in result.rows for error in row.errors.values()):
        errors = [(*row.inputs.values(), *row.errors.values()) for row in result.rows]
        yield Table("errors", "Estimated mesh errors at each point", columns, errors)


def _levels(result: Result) -> Iterator[Table]:
    analysis = result.study.analysis
    response = analysis.response or "level"
    heading = _labelled(result, response, "level")
    computed = "probability" if analysis.levels else "level"
    rows: list[Mapping[str, Cell]] = []
    for level in result.levels:
        low, high = level.interval or (None, None)
        row = {"requested": level.requested, heading: level.level, "probability": level.probability}
        row |= {"beta": level.beta, "generalized beta": level.generalized_beta}
        row |= {f"{computed}, 95% low": low, f"{computed}, 95% high": high}
        rows.append(row | {"mesh error": level.discretization_error, "status": level.status})
    event = f"P({response} {'≤' if analysis.tail == 'cdf' else '>'} level)"
    yield _table("levels", event, rows, brief=True)

    if moments := result.data.get("moments"):
        columns = (_labelled(result, response, "mean"), _labelled(result, response, "std"))
        yield Table("moments", f"Moments of {response}", columns, [(moments.mean, moments.std)], brief=True)
    yield from _by_input(result, heading)


def _by_input(result: Result, heading: str) -> Iterator[Table]:
    """Tables with a column for each input. Inputs may have any name, so their rows are not built by heading."""
    points = [(level, rank, point) for level in result.levels for rank, point in enumerate(level.points or (), 1)]
    names = list(points[0][2]) if points else []
    rows = [(level.level, level.probability, rank, *map(point.get, names)) for level, rank, point in points]
    columns = (heading, "probability", "rank", *(_labelled(result, name) for name in names))
    yield Table("points", "Most probable points, nearest first", columns, rows)

    ranked = [level for level in result.levels if level.importance]
    names = list(ranked[0].importance) if ranked else []
    shares = [(level.level, level.probability, *map(level.importance.get, names)) for level in ranked]
    yield Table("importance", "Importance of each input", (heading, "probability", *names), shares)


def _design(result: Result) -> Iterator[Table]:
    analysis, start = result.study.analysis, result.start
    rows: list[tuple[Cell, ...]] = [
        (
            _labelled(result, name),
            each.lower,
            each.upper,
            each.start,
            (result.design or {}).get(name),
            result.at_bounds.get(name),
        )
        for name, each in result.study.design.items()
    ]
    yield Table("design", "Design", ("variable", "lower", "upper", "start", "optimum", "at bound"), rows, brief=True)

    goal = f"minimize {analysis.minimize}" if analysis.minimize else f"maximize {analysis.maximize}"
    rows = [(goal, start.objective, result.objective, result.objective_checked, None, None)]
    rows += [
        (constraint.expression, before, constraint.value, constraint.checked, constraint.satisfied, constraint.active)
        for constraint, before in zip(result.constraints, start.constraints, strict=True)
    ]
    columns = ("expression", "start", "optimum", "checked", "satisfied", "active")
    yield Table("constraints", "Objective and constraints", columns, rows, brief=True)

    steps = ("iteration", "evaluations", "objective", "violation", "accepted")
    history = [(*map(step.get, steps), *step.design.values()) for step in result.history]
    yield Table("history", "History", (*steps, *(_labelled(result, name) for name in result.study.design)), history)
