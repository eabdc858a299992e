"""Random inputs that are fitted to measurements: `{ distribution = "normal", data = "wafer.csv", column = "bias" }`."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from mems.study.typed import keys_of, read, unread, within, word
from reliability.data.column import as_column
from reliability.data.fit import Fitted, fit
from reliability.data.table import DataTable, read_table
from reliability.distributions import FAMILIES
from reliability.errors import InputError, suggestion


@dataclass(frozen=True)
class Measured:
    """The keys of such an input."""

    distribution: str
    data: str | tuple[float, ...]  # a file, or the values themselves
    column: Any = None  # a name, or a number from 1; by default the input's own name
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    lower: float | None = None
    truncate: tuple[str, str] | None = None  # as text, since JSON has no infinity


def typed_measured(table: Mapping[str, Any]) -> dict[str, Any]:
    """The entry of `[random]`, checked as far as can be without reading its file."""
    for key in table:
        if key not in keys_of(Measured) and not suggestion(key, keys_of(Measured)).startswith("Did"):
            raise InputError(
                key, "cannot be given with `data`, from which the parameters are fitted. Keep one of them."
            )
    entry = read(Measured, table)
    with within("distribution"):
        family = word(entry.distribution, (*FAMILIES, "best"))
    if isinstance(entry.column, bool) or not isinstance(entry.column, str | int | None):
        raise InputError("column", "must be the name of a column in double quotes, or its number.")
    _bounds(entry)
    return {key: value for key, value in unread(entry).items() if value is not None} | {"distribution": family}


def fit_measured(random: Mapping[str, Mapping[str, Any]], folder: Path, units: Mapping[str, str]) -> dict[str, Fitted]:
    """The fit of each input that has `data`, in the model's units. Each file is read once."""
    tables: dict[tuple[object, ...], DataTable] = {}
    fitted = {}
    for name, entry in ((name, Measured(**table)) for name, table in random.items() if "data" in table):
        with within(f"random.{name}"):
            if isinstance(entry.data, str):
                source = entry.data, entry.sheet, entry.decimal
                if source not in tables:
                    path = folder / Path(entry.data).expanduser()
                    tables[source] = read_table(path, sheet=entry.sheet, decimal=entry.decimal)
                column = tables[source].only_or(name) if entry.column is None else tables[source][entry.column]
            else:
                column = as_column(entry.data, f"'{name}'")
            column = column.in_unit(units.get(name))
            fitted[name] = fit(column, entry.distribution, lower=entry.lower, truncate=_bounds(entry))
    return fitted


def data_files(study: Mapping[str, Any]) -> list[str]:
    """The tables of measurements that a study names, as it names them."""
    tables = (*study.get("random", {}).values(), study.get("analysis", {}))
    return [table["data"] for table in tables if isinstance(table.get("data"), str)]


def _bounds(entry: Measured) -> list[float] | None:
    try:
        return None if entry.truncate is None else [float(end) for end in entry.truncate]
    except ValueError:
        raise InputError("truncate", "must be two numbers when the input is fitted to data.") from None
