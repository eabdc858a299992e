"""Columns of numbers from a table as people save it: the one reader of measurements."""

import hashlib
import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from reliability.data.column import Column
from reliability.data.layout import SheetLayout, cell_at, name_and_unit
from reliability.data.numbers import is_number, read_numbers
from reliability.data.sheets import MOST_BYTES, Sheet, read_sheets
from reliability.errors import InputError, suggestion

_SUMMARY = re.compile(
    r"(?i)\W*(grand |sub)?(totals?|sum|summe|gesamt|mean|average|avg|mittelwert|moyenne|median|min(imum)?|max(imum)?"
    r"|count|range|variance|sigma|sd|std?\.? ?(dev\w*)?|standard deviation)\W*"
)


def read_table(path: str | os.PathLike[str], *, sheet: str | None = None, decimal: str | None = None) -> "DataTable":
    """A table of measurements, whose columns are taken by name: `read_table("wafer.csv")["bias"]`.

    Args:
        path: A CSV file or a workbook (.xlsx, .xls, .ods).
        sheet: Which one, in a workbook where several have the column.
        decimal: "." or ",", for a file in which 1,234 could mean either.

    Raises:
        InputError: If the file cannot be read, or holds no numbers.
    """
    file = Path(path).expanduser()
    if decimal not in (None, ".", ","):
        raise InputError("decimal", f'must be "." or ",", not {decimal!r}.')
    try:
        if file.stat().st_size > MOST_BYTES:
            raise InputError("", f"is larger than {MOST_BYTES // 10**6} MB, the limit. Keep only the columns needed.")
        with file.open("rb") as stream:
            content = stream.read(MOST_BYTES)
        sheets = read_sheets(content)
    except OSError as error:
        near = suggestion(file.name, [other.name for other in file.parent.glob("*.*")])
        hint = near if isinstance(error, FileNotFoundError) and near.startswith("Did") else ""
        raise InputError("data", f"{file} cannot be read: {error.strerror}. {hint}".strip()) from None
    except InputError as error:
        raise InputError("data", f"{file.name} {error.problem}") from None
    if sheet is not None:
        names = [one.name for one in sheets if one.name]
        sheets = [one for one in sheets if one.name.strip().casefold() == sheet.strip().casefold()]
        if not sheets:
            hint = suggestion(sheet, names) if names else "Only a workbook has sheets."
            raise InputError("sheet", f"{file.name} has no sheet '{sheet}'. {hint}")
    return DataTable(file.name, hashlib.sha256(content).hexdigest(), [SheetLayout(one) for one in sheets], decimal)


class DataTable:
    """The columns of a file. A name matches in any letter case, with or without a unit; a number counts from 1."""

    def __init__(self, file: str, digest: str, layouts: list[SheetLayout], decimal: str | None) -> None:
        self.file, self._digest, self._decimal = file, digest, decimal
        self._layouts = [layout for layout in layouts if layout.numeric]
        if not self._layouts:
            last = [" | ".join(layout.sheet.rows[layout.head[-1]])[:80] for layout in layouts if layout.head]
            seen = f" in rows such as '{last[0]}'" if last else ""
            fix = "It needs a row of names, and below it numbers written like -0.25."
            raise InputError("data", f"{file} holds no numbers{seen}. {fix}")

    @property
    def names(self) -> list[str]:
        """The names of the columns, as they are written."""
        return list(dict.fromkeys(name for layout in self._layouts for name in layout.names))

    @property
    def numeric_names(self) -> list[str]:
        """Those of the columns that hold numbers, without their units."""
        found = (
            (name, layout, place) for layout in self._layouts for name in layout.names for place in layout.find(name)
        )
        numeric = (
            name for name, layout, (i, j) in found if any(j in row for k, row in layout.numeric.items() if k > i)
        )
        return list(dict.fromkeys(name_and_unit(name)[0] for name in numeric))

    def only_or(self, name: str) -> Column:
        """The column of this name, or else the only one that holds numbers."""
        columns = {j for layout in self._layouts for row in layout.numeric.values() for j in row}
        return self[name if name in self or len(columns) > 1 else columns.pop() + 1]

    def __contains__(self, name: str) -> bool:
        return any(layout.find(name) for layout in self._layouts)

    def __getitem__(self, key: str | int) -> Column:
        found = [(layout, *place) for layout in self._layouts for place in layout.find(key)]
        if not found:
            raise InputError("column", f"{self.file} has no column {key!r}. {self._offer()}")
        if len(found) > 1:
            sheets = dict.fromkeys(layout.sheet.name for layout, _, _ in found)
            if len(sheets) > 1:
                raise InputError("sheet", f"several sheets have a column {key!r}. Name one of: {', '.join(sheets)}.")
            places = " and ".join(str(j + 1) for _, _, j in found)
            raise InputError(
                "column", f"{self.file} has {key!r} in columns {places}. Give the number of the one meant."
            )
        return self._column(*found[0])

    def _offer(self) -> str:
        names = self.names
        if not names:
            return "It has no row of names: add one, or give the column's number, counted from 1."
        garbled = " If these look garbled, save the file as UTF-8." if re.search(r"[^ -~µμ°²]", "".join(names)) else ""
        return f"Its columns are: {', '.join(names[:30])}{', ...' if names[30:] else ''}.{garbled}"

    def _column(self, layout: SheetLayout, header: int, j: int) -> Column:
        sheet = layout.sheet
        name, unit = name_and_unit(cell_at(sheet.rows[header], j)) if header >= 0 else (str(j + 1), "")
        column = Column(np.empty(0), name, unit, self.file, f"{self._digest} {sheet.name}".strip(), sheet.lines)
        line = "row" if sheet.name else "line"
        rows = [i for i in layout.filled if i > header]
        notes = []
        if rows and header >= 0 and layout.is_units(rows[0], j):
            unit = unit or cell_at(sheet.rows[rows[0]], j).strip("()[] ")
            notes.append(f"In {self.file}, {line} {sheet.lines[rows.pop(0)]} was read as the units of the columns.")
        while rows and any(map(_SUMMARY.fullmatch, sheet.rows[rows[-1]])):
            notes.append(f"In {self.file}, {line} {sheet.lines[rows.pop()]} is a total or the like, and was left out.")
        self._check_width(sheet, header, rows)

        cells = {i: row[j].strip() if j < len(row := sheet.rows[i]) else "" for i in rows}
        empty = [sheet.lines[i] for i, cell in cells.items() if not cell]
        if len(empty) == len(rows):
            raise InputError("data", f"{column.label} holds no numbers.")
        if empty:
            listed = ", ".join(map(str, empty[:5])) + (f" and {len(empty) - 5:,} more" if empty[5:] else "")
            notes.append(
                f"Empty cells {'(or errors) ' * bool(sheet.name)}of {column.label} were left out: {line} {listed}."
            )
            cells = {i: cell for i, cell in cells.items() if cell}
        texts = list(cells.values())
        numbers = read_numbers(texts, self._decimal or layout.decimal_mark(texts, column.label))
        bad = np.flatnonzero(np.isnan(numbers))
        if len(bad):
            where = f"{line} {sheet.lines[list(cells)[bad[0]]]} of {self.file} has '{texts[bad[0]][:40]}'"
            why = "has another decimal mark than the rest" if is_number(texts[bad[0]]) else "is not a finite number"
            more = f" So have {len(bad) - 1:,} more." if len(bad) > 1 else ""
            fix = "Correct it, or empty the cell to leave it out."
            raise InputError("data", f"{where} in column '{name}', which {why}.{more} {fix}")
        values = np.full(len(sheet.rows), np.nan)
        values[list(cells)] = numbers
        return replace(column, values=values, unit=unit, notes=tuple(notes))

    def _check_width(self, sheet: Sheet, header: int, rows: list[int]) -> None:
        """A row with more cells than the header has a separator inside a cell, and all after it are out of place."""
        width = len(sheet.rows[header if header >= 0 else rows[0]])
        for i in rows:
            if len(sheet.rows[i]) > width and "".join(sheet.rows[i][width:]).strip():
                raise InputError(
                    "data",
                    f"line {sheet.lines[i]} of {self.file} has {len(sheet.rows[i])} cells for {width} columns."
                    " Name every column; with decimal commas, separate the cells by semicolons.",
                )
