"""Sets finished numbers beside the published ones. Nothing else reads published.toml."""

import math
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from importlib.resources import files
from typing import Any

from mems.report.tables import Cell, Table


@cache
def published() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("published.toml").read_text(encoding="utf-8"))


def comparisons(item: str, values: Mapping[str, float | None]) -> Iterator[dict[str, Any]]:
    """One for each published number that was computed too. A quick run leaves the dearest out."""
    for group in published()[item].get("compare", []):
        for quantity, theirs in group["values"].items():
            if quantity in values:
                ours = math.nan if (value := values[quantity]) is None else value
                expected, holds = _test(group, theirs, ours)
                yield {
                    "quantity": quantity,
                    "published": theirs,
                    "computed": ours,
                    "difference": ours - theirs,
                    "expected": expected,
                    "as_expected": holds,
                    "why": group.get("why"),
                }


def beside(table: Table, compared: Iterable[Mapping[str, Any]]) -> Table:
    """Our table, with the report's column after each of ours. A quantity is named by its row and column."""
    theirs = {frozenset(each["quantity"].split(": ")): each["published"] for each in compared}
    names = [row[0] for row in table.rows]
    columns: dict[str, list[Cell]] = {}
    for i, heading in enumerate(table.columns):
        columns[heading] = [row[i] for row in table.rows]
        if any(matches := [theirs.get(frozenset((name, heading))) for name in names]):
            columns[f"{heading}, published"] = matches
    return replace(table, columns=tuple(columns), rows=list(zip(*columns.values(), strict=True)))


def _test(group: Mapping[str, Any], theirs: float, ours: float) -> tuple[str | None, bool | None]:
    """What is expected of our number, in words, and whether it holds. NaN meets no expectation."""
    if "absolute" in group:
        words = f"within {group['absolute']:g}" if group["absolute"] else "equal"
        return words, bool(abs(ours - theirs) <= group["absolute"])
    if "relative" in group:
        return f"within {100 * group['relative']:g}%", bool(abs(ours - theirs) <= group["relative"] * abs(theirs))
    if "ours" in group:
        return group["ours"], bool({"no more": ours <= theirs, "no less": ours >= theirs}[group["ours"]])
    return None, None
