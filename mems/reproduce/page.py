"""The reproduction in words, as a short table and as a page."""

from collections.abc import Mapping, Sequence

from mems.records import Record
from mems.report.markup import badge, bullets, document, figure, grid, section, text, verdict
from mems.report.tables import Cell, Table
from mems.reproduce.compare import published

_QUICK = (
    "This is the quick run: it leaves out the finest meshes and tolerances, takes fewer points and samples, and its "
    "reference mesh has 800 quadratic elements in place of 3200."
)
_AGREES = "These are expected to agree."


def answer(data: Record) -> str:
    held = [each.as_expected for item in data["items"] for each in item.comparisons if each.expected]
    count = len(data["items"])
    sentence = f"{count} {'item was' if count == 1 else 'tables and figures were'} computed afresh"
    if held:
        sentence += f"; {sum(held)} of {len(held)} published numbers are met to their stated tolerance"
    if others := sum(not each.expected for item in data["items"] for each in item.comparisons):
        sentence += f"; {others} {'more ' if held else ''}differ for reasons that the page gives"
    for item in data["items"]:
        if item.id == "true-probability" and item.comparisons:
            failure = item.comparisons[0]
            sentence += f"; the report's optimum, meant to fail {failure.published:.1%} of the time,"
            sentence += f" fails {failure.computed:.1%}"
    return f"{sentence}."


def summary(data: Record) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for item in data["items"]:
        held = [each.as_expected for each in item.comparisons if each.expected]
        rows.append((item.id, item.title, item.status, f"{sum(held)} of {len(held)}" if held else None))
    return Table("summary", "Summary", ("item", "shows", "status", "comparisons that hold"), rows)


def comparison_table(items: Sequence[Record]) -> Table:
    columns = ("quantity", "published", "computed", "difference", "expected", "as_expected", "why")
    rows = [(item.id, *(each[key] for key in columns)) for item in items for each in item.comparisons]
    return Table("comparisons", "Comparisons", ("item", *columns), rows)


def page(data: Record, pictures: Mapping[str, bytes]) -> str:
    cost = f"{data.evaluations:,} evaluations of the model in {data.seconds:.0f} s, by mems {data.version}."
    links = " ".join(f'<a href="#{item.id}">{_heading(item.id)}</a>' for item in data["items"])
    parts = [
        verdict(data.status, answer(data)),
        text("p", f"{published()['source']} {_QUICK if data.study.quick else ''} {cost}", "aside"),
        section("Warnings", bullets(data.warnings)),
        section("Contents", f"<nav>{links}</nav>"),
    ]
    for heading in dict.fromkeys(published()[item.id]["section"] for item in data["items"]):
        items = [item for item in data["items"] if published()[item.id]["section"] == heading]
        parts.append(section(heading, "\n".join(_item(item, pictures.get(item.id)) for item in items)))
    return document(data.study.title, parts)


def _heading(name: str) -> str:
    return name.replace("-", " ").capitalize().replace("cdf", "CDF")


def _item(item: Record, picture: bytes | None) -> str:
    compared = {each.quantity for each in item.comparisons}
    measured = [f"{name}: {value:.3g}" for name, value in item["values"].items() if name not in compared and value]
    parts = [
        text("h3", f"{_heading(item.id)}. {item.title}"),
        text("p", f"{published()[item.id]['says']} {item.remark}"),
        f"{badge(item.status)}{bullets(item.warnings[:3])}" if item.status != "ok" else "",
        f'<div class="wide">{figure(picture, item.title, captioned=False)}</div>' if picture else "",
        grid(Table(item.id, item.title, item.table.columns, [tuple(map(_rounded, row)) for row in item.table.rows]))
        if item.table
        else "",
        text("p", f"Computed here: {'; '.join(measured)}.") if measured and not item.table else "",
        *_comparisons(item),
    ]
    return f'<section id="{item.id}">{"".join(parts)}</section>'


def _comparisons(item: Record) -> list[str]:
    """A table for each reason, with the reason above it."""
    parts = []
    for why in dict.fromkeys(each.why for each in item.comparisons):
        rows = [_row(each) for each in item.comparisons if each.why == why]
        columns = ("quantity", "published", "computed", "difference", "ratio", "expected", "holds")
        table = grid(Table("comparisons", "", columns, rows))
        if item.table:  # the numbers are in it already
            held = [bool(row[-1]) for row in rows if row[-1] is not None]
            count = f"{sum(held)} of {len(held)} hold." if held else f"{len(rows)} differ."
            parts.append(f"<details>{text('summary', f'{count} {why or _AGREES}')}{table}</details>")
        else:
            parts += [text("p", why, "aside") if why else "", table]
    return parts


def _rounded(cell: Cell, digits: int = 5) -> Cell:
    return float(f"{cell:.{digits}g}") if isinstance(cell, float) else cell


def _row(each: Record) -> tuple[Cell, ...]:
    ratio = each.computed / each.published if each.published and each.computed is not None else None
    ours = _rounded(each.computed, 4), _rounded(each.difference, 2), _rounded(ratio, 3)
    return each.quantity, each.published, *ours, each.expected, each.as_expected
