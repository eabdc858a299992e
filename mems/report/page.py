"""A study's result as a page to hand to a colleague, and as a notebook shows it."""

from collections.abc import Sequence

from mems.report.contents import Contents, Picture
from mems.report.markup import bullets, document, figure, grid, section, text, verdict
from mems.report.terminal import MOST_ROWS
from mems.study.write import as_toml

_MEANINGS = {
    "ok": "The status ok means that the method converged and none of its checks raised a doubt.",
    "doubtful": "A number may be off, and a warning says why.",
    "failed": "A number is missing, and a warning says why.",
}


def page(contents: Contents, pictures: Sequence[Picture]) -> str:
    """report.html: the answer, then warnings, plots, tables and the study."""
    plots = "\n".join(figure(picture.png, picture.caption) for picture in pictures)
    parts = [
        verdict(contents.status, contents.answer),
        text("p", _account(contents), "aside"),
        section("Warnings", bullets(contents.printed_warnings)),
        section("Plots", plots and f'<div class="pictures">{plots}</div>'),
        section("Tables", "\n".join(text("h3", table.title) + grid(table) for table in contents.tables)),
        section("The study, as resolved", text("pre", as_toml(contents.study))),
    ]
    return document(contents.title, parts)


def fragment(contents: Contents) -> str:
    """The answer, the warnings and the short tables, in the notebook's own style."""
    parts = [
        text("h4", contents.title),
        verdict(contents.status, contents.answer),
        bullets(contents.printed_warnings),
        *(grid(table, MOST_ROWS) for table in contents.tables if table.brief),
        text("p", _account(contents)),
    ]
    # The classes keep a notebook's MathJax away from a title with dollar signs in it.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _account(contents: Contents) -> str:
    cost = f"{contents.cost}, by mems {contents.version}."
    return " ".join(filter(None, [contents.model, _MEANINGS[contents.status], contents.method, cost]))
