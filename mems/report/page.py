"""A study's result as a page to hand to a colleague, and as a notebook shows it."""

from collections.abc import Mapping

from mems.report.markup import bullets, document, figure, grid, section, text, verdict
from mems.report.words import answer
from mems.result import Result
from mems.study.write import as_toml
from mems.tables import tables

# By the name of a plot, up to any number that follows it.
CAPTIONS = {
    "curve": "Force against travel. The force is positive where it resists the push.",
    "curve-error": "The estimated error of the uncorrected force along the curve.",
    "mesh": "The mesh that gave F_min.",
    "stress": "The stress at the least force, over the undeformed shape in grey.",
    "convergence": "Errors against the extrapolated values, and the estimates of those errors.",
    "sweep": "A response over the swept inputs.",
    "cdf": "The distribution of the response.",
    "importance": "Each input's share of the scatter that matters: its squared direction cosine.",
    "limit-state": "The limit state, with its most probable points and the points at which the model ran.",
    "history": "The objective at each design that was tried.",
    "shapes": "The shape at the start and at the optimum.",
    "curves": "The force curve at the start and at the optimum.",
    "distribution": "The distribution of a response at the start and at the optimum.",
}
_MEANINGS = {
    "ok": "The method met its own test.",
    "doubtful": "A number may be off, and a warning says why.",
    "failed": "A number is missing, and a warning says why.",
}


def page(result: Result, pictures: Mapping[str, bytes]) -> str:
    """report.html: the answer, then warnings, plots, tables and the study. `pictures` are PNG files by name."""
    plots = "\n".join(figure(png, CAPTIONS[name.rstrip("-0123456789")]) for name, png in pictures.items())
    numbers = "\n".join(text("h3", table.title) + grid(table) for table in tables(result) if table.rows)
    parts = [
        verdict(result.status, answer(result)),
        text("p", _account(result), "aside"),
        section("Warnings", bullets(result.warnings)),
        section("Plots", plots and f'<div class="pictures">{plots}</div>'),
        section("Tables", numbers),
        section("The study, as resolved", text("pre", as_toml(result.study))),
    ]
    return document(result.title, parts)


def fragment(result: Result) -> str:
    """The answer, the warnings and the short tables, in the notebook's own style."""
    parts = [
        text("h4", result.title),
        verdict(result.status, answer(result)),
        bullets(result.warnings),
        *(grid(table, most_rows=50) for table in tables(result) if table.brief and table.rows),
        text("p", _account(result)),
    ]
    # The classes keep a notebook's MathJax away from a title with dollar signs in it.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _account(result: Result) -> str:
    count = f"{result.evaluations:,} evaluation{'' if result.evaluations == 1 else 's'} of the model"
    reused = f" ({result.reused:,} reused)" if result.reused else ""
    cost = f"{count}{reused} in {result.seconds:.2f} s, by mems {result.version}."
    return " ".join(filter(None, [_MEANINGS[result.status], result.data.get("summary"), cost]))
