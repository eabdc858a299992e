"""The reproduction in words, as a short table and as a page."""

from collections.abc import Mapping, Sequence

from mems.report.markup import badge, bullets, document, figure, grid, section, text, verdict
from mems.reproduce.compare import published
from mems.result import Record
from mems.tables import Cell, Table

_QUICK = (
    "This is the quick run: it leaves out the finest meshes and tolerances, takes fewer points and samples, and its "
    "reference mesh has 800 quadratic elements in place of 3200."
)


def answer(data: Record) -> str:
    held = [each.as_expected for item in data["items"] for each in item.comparisons if each.expected]
    count = len(data["items"])
    sentence = f"{count} {'item was' if count == 1 else 'tables and figures were'} computed afresh"
    if held:
        sentence += f"; {sum(held)} of {len(held)} comparisons with the report hold to their stated tolerance"
    for item in data["items"]:
        if item.id == "true-probability" and item.comparisons:
            failure = item.comparisons[0]
            sentence += (
                f"; its optimum, meant to fail {failure.published:.1%} of the time, fails {failure.computed:.1%}"
            )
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
        figure(picture, item.title, captioned=False) if picture else "",
        grid(Table(item.id, item.title, item.table.columns, item.table.rows)) if item.table else "",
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
        parts += [text("p", why, "aside") if why else "", grid(Table("comparisons", "", columns, rows))]
    return parts


def _row(each: Record) -> tuple[Cell, ...]:
    computed, difference, ratio = None, None, None
    if each.computed is not None:
        computed = each.computed if isinstance(each.computed, int) else float(f"{each.computed:.4g}")
        difference = float(f"{each.difference:.2g}")
        ratio = float(f"{each.computed / each.published:.3g}") if each.published else None
    return each.quantity, each.published, computed, difference, ratio, each.expected, each.as_expected
