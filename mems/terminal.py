"""A result as a few lines of plain text."""

import re
from typing import Any

from mems.result import Result
from mems.tables import Table, cell_text, tables

_MOST_ROWS = 50


def summary(result: Result) -> str:
    from mems.report.words import answer

    reused = f" ({result.reused:,} reused)" if result.reused else ""
    count = f"{result.evaluations:,} evaluation{'' if result.evaluations == 1 else 's'}{reused}"
    parts = [
        f"{printable(result.title)}\n{printable(answer(result))}",
        *(table_text(table) for table in tables(result) if table.brief),
        f"Status {result.status}; {count} in {result.seconds:.2f} s.",
    ]
    return "\n\n".join(parts)


def table_text(table: Table) -> str:
    """Aligned columns: text to the left, numbers to the right. Columns with nothing in them are left out."""
    shown = table.rows[:_MOST_ROWS]
    columns = [
        _aligned(heading, [row[i] for row in shown])
        for i, heading in enumerate(table.columns)
        if any(row[i] is not None for row in shown)
    ]
    lines = ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
    if len(table.rows) > len(shown):
        lines.append(f"... and {len(table.rows) - len(shown):,} more rows in {table.name}.csv")
    return "\n".join(lines)


def _aligned(heading: str, cells: list[Any]) -> list[str]:
    texts = [printable(text) for text in (heading, *map(cell_text, cells))]
    width = max(map(len, texts))
    texts.insert(1, "-" * width)
    is_text = any(isinstance(cell, str | bool) for cell in cells)
    return [text.ljust(width) if is_text else text.rjust(width) for text in texts]


def printable(text: str) -> str:
    """One line, without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text)
