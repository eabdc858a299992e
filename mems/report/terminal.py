"""A result as a few lines of plain text."""

import re

from mems.report.contents import Contents
from mems.report.digits import Rounded
from mems.report.tables import Cell, Table, cell_text, is_text

MOST_ROWS = 50  # about a screen


def summary(contents: Contents) -> str:
    parts = [
        "\n".join(printable(line) for line in (contents.title, contents.model, contents.answer) if line),
        *(table_text(table) for table in contents.tables if table.brief),
        f"Status {contents.status}; {contents.cost}.",
    ]
    return "\n\n".join(parts)


def table_text(table: Table) -> str:
    """Aligned columns: text to the left, numbers to the right."""
    columns = [_aligned(heading, cells) for heading, cells in table.shown(MOST_ROWS)]
    lines = ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
    if len(table.rows) > MOST_ROWS:
        lines.append(f"... and {len(table.rows) - MOST_ROWS:,} more rows in {table.name}.csv")
    return "\n".join([*lines, *(printable(f"{note.mark} {note.text}") for note in table.footnotes)])


def _aligned(heading: str, cells: list[Cell]) -> list[str]:
    marks = [len(cell.mark) if isinstance(cell, Rounded) else 0 for cell in cells]  # they hang out to the right
    texts = [cell_text(cell) + " " * (max(marks) - mark) for cell, mark in zip(cells, marks, strict=True)]
    texts = [printable(text) for text in (heading, *texts)]
    width = max(map(len, texts))
    texts.insert(1, "-" * width)
    return [text.ljust(width) if is_text(cells) else text.rjust(width) for text in texts]


def printable(text: str) -> str:
    """One line, without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text)
