"""Columns of numbers from a table as people save it: the one reader of measurements."""

import hashlib
import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from reliability.data.numbers import is_number, marks_of, read_numbers, shown_mark
from reliability.data.sheets import HEAD, MOST_BYTES, Sheet, read_sheets
from reliability.data.units import conversion
from reliability.errors import InputError, suggestion
from reliability.model import Array

_UNIT = re.compile(r"\s*(?:\(([^()]*)\)|\[([^\[\]]*)\]|(?:,|\s/|\sin)\s+(\S+))\s*$")
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
_SUMMARY = re.compile(
    r"(?i)\W*(grand |sub)?(totals?|sum|summe|gesamt|mean|average|avg|mittelwert|moyenne|median|min(imum)?|max(imum)?"
    r"|count|range|variance|sigma|sd|std?\.? ?(dev\w*)?|standard deviation)\W*"
)
_NO_UNIT = re.compile(r"(?i)[-+−.]?\d(?!/)|#|(n/?a|nan|null|none|-?inf\w*)$")  # a slip or a gap, where a unit could be


@dataclass(frozen=True)
class Column:
    """One column's numbers. Columns with the same `origin` have their values row by row."""

    values: Array  # NaN in the rows that hold none
    name: str = ""
    unit: str = ""
    file: str = ""
    origin: str = ""  # the SHA-256 of the file, and the sheet of a workbook
    lines: Sequence[int] = ()  # the number of each row in the file
    notes: tuple[str, ...] = ()  # what was left out or converted

    @property
    def label(self) -> str:
        return f"the column '{self.name}' of {self.file}" if self.file else self.name or "the data"

    @property
    def sha256(self) -> str:
        return self.origin.split()[0] if self.file else ""

    def __array__(self, dtype: None = None, copy: None = None) -> Array:
        return self.values[~np.isnan(self.values)]

    def in_unit(self, unit: str | None) -> "Column":
        """Converted to the model's unit, where both are known."""
        factor = conversion(self.unit, unit) if unit and self.unit else 1.0
        if unit is None or factor == 1:
            return self
        if factor is None:
            note = f"The unit of {self.label} is {self.unit}, and the model expects {unit}. It was not converted."
            return replace(self, notes=(*self.notes, note))
        note = f"The values of {self.label} were converted from {self.unit} to {unit}."
        return replace(self, values=factor * self.values, unit=unit, notes=(*self.notes, note))


def as_column(values: object, name: str = "") -> Column:
    """A column as it is, or one made of a list or an array, in which NaN stands for a missing value."""
    if isinstance(values, Column):
        return values
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError):
        numbers = np.zeros(())
    if numbers.ndim != 1 or np.isinf(numbers).any():
        raise InputError("data", f"{name or 'it'} must be a list of finite numbers, or a column of `read_table`.")
    missing = int(np.isnan(numbers).sum())
    notes = (f"{missing} of the values of {name or 'the data'} are NaN, and were left out.",) if missing else ()
    return Column(numbers, name, origin=f"{len(numbers)} values", lines=range(1, len(numbers) + 1), notes=notes)


def read_table(path: str | os.PathLike[str], *, sheet: str | None = None, decimal: str | None = None) -> "Table":
    """A table of measurements, whose columns are taken by name: `read_table("wafer.csv")["bias"]`.

    `path` is a CSV file or a workbook (.xlsx, .xls, .ods). `sheet` picks from a workbook in which several have the
    column. `decimal` is "." or ",", for a file in which 1,234 could mean either.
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
    return Table(file.name, hashlib.sha256(content).hexdigest(), [_Layout(one) for one in sheets], decimal)


class Table:
    """The columns of a file. A name matches in any letter case, with or without a unit; a number counts from 1."""

    def __init__(self, file: str, digest: str, layouts: list["_Layout"], decimal: str | None) -> None:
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
        return list(dict.fromkeys(_name_and_unit(name)[0] for name in numeric))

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

    def _column(self, layout: "_Layout", header: int, j: int) -> Column:
        sheet = layout.sheet
        name, unit = _name_and_unit(_cell(sheet.rows[header], j)) if header >= 0 else (str(j + 1), "")
        column = Column(np.empty(0), name, unit, self.file, f"{self._digest} {sheet.name}".strip(), sheet.lines)
        line = "row" if sheet.name else "line"
        rows = [i for i in layout.filled if i > header]
        notes = []
        if rows and header >= 0 and layout.is_units(rows[0], j):
            unit = unit or _cell(sheet.rows[rows[0]], j).strip("()[] ")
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


class _Layout:
    """Where a sheet's names and numbers stand, judged from its first rows."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.filled = [i for i, row in enumerate(sheet.rows) if "".join(row).strip()]
        self.head = self.filled[:HEAD]
        numbers = {i: {j for j, cell in enumerate(sheet.rows[i]) if is_number(cell)} for i in self.head}
        self.numeric = {i: columns for i, columns in numbers.items() if columns}  # row -> its columns of numbers

    @cached_property
    def names(self) -> list[str]:
        """The fullest row of text above the longest run of rows with numbers."""
        blocks: list[tuple[list[int], list[int]]] = [([], [])]
        for i in self.head:
            if i not in self.numeric and blocks[-1][1]:
                blocks.append(([], []))
            blocks[-1][i in self.numeric].append(i)
        above, _ = max(blocks, key=lambda block: len(block[1]))
        rows = [[cell.strip() for cell in self.sheet.rows[i] if cell.strip()] for i in above]
        return max(rows, key=len, default=[])

    def find(self, key: str | int) -> list[tuple[int, int]]:
        """The header's row (−1 if there is none) and the column of each best match."""
        if isinstance(key, int):
            first = next((i for i, columns in self.numeric.items() if key - 1 in columns), None)
            if first is None:
                return []
            return [(max((i for i in self.head if i < first and i not in self.numeric), default=-1), key - 1)]
        ranks = dict(self._matches(key))
        best = max(ranks, key=lambda place: ranks[place], default=None)
        return [place for place, rank in ranks.items() if best and rank == ranks[best] and place[0] == best[0]]

    def _matches(self, key: str) -> Iterator[tuple[tuple[int, int], tuple[bool, ...]]]:
        """Each cell with this name, and how well it does as a header. A title or a setting may have the name too."""
        key, wanted = key.strip(), _folded(key)
        for position, i in enumerate(self.head):
            if i in self.numeric and position >= len(self.head) // 2:
                continue
            for j, cell in enumerate(self.sheet.rows[i]):
                name = _name_and_unit(cell)[0]
                if wanted and wanted in (_folded(cell), _folded(name)):
                    below = [j in self.numeric.get(k, ()) for k in self.head[position + 1 : position + 3]]
                    yield (i, j), (any(below), i not in self.numeric, any(below[:1]), key in (name, cell.strip()))

    def is_units(self, i: int, j: int) -> bool:
        return i not in self.numeric and not _NO_UNIT.match(_cell(self.sheet.rows[i], j))

    def decimal_mark(self, cells: list[str], label: str) -> str:
        """The mark that the column proves, or else the rest of the file. 1,234 alone proves neither."""
        telling = [cell for cell in cells if "." in cell or "," in cell][:HEAD]
        own = shown_mark(telling)
        if own or not telling:
            return own or "."
        others = shown_mark(self.sheet.rows[i][j] for i, columns in self.numeric.items() for j in columns)
        usual = others or ("," if self.sheet.separator == ";" and "," in telling[0] else ".")
        if usual in telling[0] or len(marks_of(telling[0])) < 2:
            return usual
        raise InputError(
            "decimal",
            f"the mark in '{telling[0]}', in {label}, may be decimal or stand between thousands."
            ' Say which mark is the decimal one: decimal = "." or decimal = ",".',
        )


def _cell(row: Sequence[str], j: int) -> str:
    return row[j].strip() if j < len(row) else ""


def _name_and_unit(cell: str) -> tuple[str, str]:
    text = " ".join(cell.translate(_WIDE_BRACKETS).strip(' #"').split())
    unit = _UNIT.search(text)
    if not unit or not unit.start():
        return text, ""
    return text[: unit.start()], (unit[1] or unit[2] or unit[3] or "").strip()


def _folded(name: str) -> str:
    return re.sub(r"[\s_#\"']", "", unicodedata.normalize("NFKC", name).casefold())
