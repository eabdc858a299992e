"""A table of measurements, matched by its columns' names to the inputs and responses of a model."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from reliability.data.column import Column, as_column
from reliability.data.table import DataTable
from reliability.errors import InputError, suggestion
from reliability.model import Array, Indices, Model, Traced


@dataclass(frozen=True)
class Series:
    """The m measurements of one response."""

    name: str
    measured: Array
    response: Indices  # (m,): which of the model's requested responses each is
    point: Indices  # (m,): and at which of the points
    against: Mapping[str, Array]  # (m,) each: the travel and the inputs that vary
    lines: Indices  # (m,): in the file


@dataclass(frozen=True)
class Observations:
    inputs: Mapping[str, Array]  # (p,) each: the points at which the model is to run
    series: tuple[Series, ...]
    travel: Array | None  # of a force curve: rising, each once
    notes: tuple[str, ...]
    sha256: str

    @property
    def points(self) -> int:
        return max(map(len, self.inputs.values()), default=1)

    def model_for(self, model: Model) -> Model:
        """The model whose responses were measured: this one, or its forces."""
        return model.forces_at(self.travel) if self.travel is not None and isinstance(model, Traced) else model


class Arrays:
    """A mapping of arrays, or a data frame, in the form of a `DataTable`."""

    file = "the data"

    def __init__(self, data: Any) -> None:
        self._data = {str(name): data[name] for name in data}
        self.names = list(self._data)
        self.numeric_names = [name for name, x in self._data.items() if np.asarray(x).dtype.kind in "fiu"]

    def __contains__(self, name: str) -> bool:
        return name in self._data

    def __getitem__(self, name: str | int) -> Column:
        if not isinstance(name, str) or name not in self._data:
            raise InputError("columns", f"the data have no column {name!r}. {suggestion(str(name), self.names)}")
        return as_column(self._data[name], name)


def observations_of(
    table: DataTable | Arrays,
    model: Model,
    inputs: Collection[str] | None,
    fitted: Collection[str],
    renamed: Mapping[str, str | int],
) -> Observations:
    """`inputs` are those that a column may give, None for any; `fitted` are the variables. See `calibrate`."""
    renamed = _ours_first(renamed, table, [*(inputs or ()), *model.responses, "travel", "force"], inputs is None)
    is_curve = isinstance(model, Traced) and ("force" in renamed or "force" in table)
    responses = ("force",) if is_curve else model.responses
    if inputs is None:  # the model takes any name
        taken = {
            table[renamed.get(name, name)].name for name in (*responses, *renamed) if name in renamed or name in table
        }
        inputs = [*renamed, *(name for name in table.numeric_names if name not in taken)]
    names = list(dict.fromkeys([*responses, *["travel"] * is_curve, *inputs]))
    columns = _matched(table, names, renamed)
    for name in (name for name in fitted if name in columns):
        if columns[name].name == name or name in renamed:
            raise InputError(f"design.{name}", f"is also a column of {table.file}. Fit it, or give it, but not both.")
        del columns[name]
    if not columns.keys() & set(responses) or (is_curve and "travel" not in columns):
        example = "travel" if is_curve else "force" if isinstance(model, Traced) else responses[0]
        wanted = ("travel and force, or one of " if isinstance(model, Traced) else "one of ") + ", ".join(
            model.responses
        )
        raise InputError(
            "data",
            f"{table.file} needs columns for {wanted}; it has {', '.join(table.names) or 'no names'}. Say which is"
            f' which with columns = {{ {example} = "its name in the table" }}.',
        )
    if len({column.origin for column in columns.values()}) > 1:
        raise InputError("data", "its columns must be equally long, and on one sheet.")

    units = (
        {**model.units, "force": model.units.get("F_max"), "travel": model.units.get("travel_max")}
        if is_curve
        else model.units
    )
    columns = {name: column.in_unit(units.get(name)) for name, column in columns.items()}
    notes = [note for column in columns.values() for note in column.notes]
    if unused := [name for name in table.numeric_names if name not in {column.name for column in columns.values()}]:
        notes.append(
            f"These columns of {table.file} name no input or response, and were not used: {', '.join(unused)}."
        )
    return _arranged(columns, [name for name in responses if name in columns], is_curve, tuple(dict.fromkeys(notes)))


def _ours_first(
    renamed: Mapping[str, str | int], table: DataTable | Arrays, ours: Collection[str], open_ended: bool
) -> dict[str, str | int]:
    """Each pair as the model's name → the table's, whichever way round it was written."""
    pairs: dict[str, str | int] = {}
    for key, value in renamed.items():
        if isinstance(value, str) and key in table and value not in table and (open_ended or value in ours):
            key, value = value, key
        if key not in ours and not open_ended:
            raise InputError(f"columns.{key}", f"is not an input or a response of the model. {suggestion(key, ours)}")
        pairs[key] = value
    return pairs


def _matched(table: DataTable | Arrays, names: list[str], renamed: Mapping[str, str | int]) -> dict[str, Column]:
    """A column serves one name. Where the model has both t and T, the column T is for T alone."""
    columns = {name: table[key] for name, key in renamed.items()}
    claimed = {column.name for column in columns.values()}
    for name in names:
        if name not in columns and name in table:
            column = table[name]
            if column.name not in claimed and (column.name == name or column.name not in names):
                columns[name] = column
    return columns


def _arranged(
    columns: Mapping[str, Column], responses: list[str], is_curve: bool, notes: tuple[str, ...]
) -> Observations:
    given = {name: column.values for name, column in columns.items() if name not in responses}
    measured = np.array([columns[name].values for name in responses])
    gaps = [np.isnan(measured).all(axis=0), *map(np.isnan, given.values())]
    rows = np.flatnonzero(~np.any(gaps, axis=0))
    if not len(rows):
        raise InputError("data", "has no row with a value in every column that is needed.")
    given = {name: x[rows] for name, x in given.items()}
    against = {name: x for name, x in given.items() if np.ptp(x)}
    travel, response = np.unique(given.pop("travel"), return_inverse=True) if is_curve else (None, None)
    point = np.arange(len(rows)) if given else np.zeros(len(rows), dtype=np.intp)
    if is_curve and given:  # one curve for each setting of the inputs
        points, point = np.unique(np.column_stack(list(given.values())), axis=0, return_inverse=True)
        given = dict(zip(given, points.T, strict=True))
    first = columns[responses[0]]
    lines, series = np.asarray(first.lines)[rows], list[Series]()
    for i, name in enumerate(responses):
        kept = ~np.isnan(measured[i, rows])
        which = np.full(len(rows), len(series)) if response is None else response
        varying = {other: x[kept] for other, x in against.items() if len(np.unique(x[kept])) > 1}
        if kept.any():
            series.append(Series(name, measured[i, rows[kept]], which[kept], point.ravel()[kept], varying, lines[kept]))
    return Observations(given, tuple(series), travel, notes, first.sha256)
