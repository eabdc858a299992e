"""A table: the same one serves the terminal, a CSV file and the page."""

import csv
import io
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from mems.report.digits import MOST_DIGITS, Rounded

Cell = float | int | str | bool | Rounded | None


@dataclass(frozen=True)
class Footnote:
    """A few words under a table, for the cells that carry its mark."""

    mark: str
    text: str
    warning: str = ""  # the result's warning that it stands for, which is then not printed as well


@dataclass(frozen=True)
class Table:
    name: str  # the stem of its CSV file
    title: str
    columns: tuple[str, ...]
    rows: Sequence[tuple[Cell, ...]]
    brief: bool = False  # whether the command line prints it
    hidden: Collection[str] = ()  # columns for the CSV file alone, which would tell a reader nothing new
    footnotes: tuple[Footnote, ...] = ()

    def shown(self, most_rows: int) -> list[tuple[str, list[Cell]]]:
        """The heading and first cells of each column that a reader gets: not the hidden ones, nor the empty ones."""
        columns = zip(self.columns, map(list, zip(*self.rows[:most_rows], strict=True)), strict=False)
        return [
            (heading, cells)
            for heading, cells in columns
            if heading not in self.hidden and any(cell is not None for cell in cells)
        ]


def table_of(
    name: str, title: str, rows: Sequence[Mapping[str, Cell]], brief: bool = False, hidden: Collection[str] = ()
) -> Table:
    """A table from rows that all have the same headings as their keys."""
    return Table(name, title, tuple(rows[0]) if rows else (), [tuple(row.values()) for row in rows], brief, hidden)


def cell_text(value: Cell) -> str:
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value + 0.0:.{MOST_DIGITS}g}" if isinstance(value, float) else str(value)


def is_text(cells: Sequence[Cell]) -> bool:
    """Whether a column is set to the left. Numbers go to the right."""
    return any(isinstance(cell, str | bool) for cell in cells)


def csv_text(table: Table) -> str:
    buffer = io.StringIO()
    csv.writer(buffer).writerows([_csv_cell(cell) for cell in row] for row in (table.columns, *table.rows))
    text = buffer.getvalue()
    return text if text.isascii() else f"\ufeff{text}"  # without the mark, a spreadsheet garbles µ


def _csv_cell(cell: Cell) -> Cell:
    """An apostrophe keeps a spreadsheet from running text as a formula. Numbers stay numbers, with all their digits."""
    if isinstance(cell, str) and (cell.startswith(("\t", "\r")) or cell.lstrip().startswith(tuple("=+-@＝＋－＠"))):
        return f"'{cell}"
    return cell.value if isinstance(cell, Rounded) else cell
