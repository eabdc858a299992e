"""Makes each table and figure in turn, and gathers them into one result."""

import re
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from mems.output import prepare_folder, write_atomically, write_json
from mems.plots.style import png
from mems.records import Record, plain
from mems.report.tables import csv_text
from mems.reproduce import adaptive, designs, distributions, gradients, parameters, truth, uniform
from mems.reproduce.compare import beside, comparisons, published
from mems.reproduce.finding import Finding
from mems.reproduce.page import comparison_table, page
from mems.reproduce.problem import FULL, QUICK
from mems.reproduce.study_cache import StudyCache, workers
from mems.result import FORMAT
from mems.version import __version__
from reliability.errors import InputError, suggestion
from reliability.evaluation.counter import Progress
from reliability.results import worst

ITEMS: dict[str, Callable[[StudyCache], Finding]] = {
    "figure-3.3": uniform.baseline,
    "figure-3.4": uniform.stress,
    "figure-3.5": uniform.coarse_mesh,
    "figure-3.6": uniform.dual,
    "figure-3.7": uniform.curves,
    "figure-3.8": uniform.errors,
    "figure-3.9": uniform.effectivity,
    "figure-3.10": uniform.rates,
    "figure-3.11": adaptive.errors,
    "figure-3.12": adaptive.effectivity,
    "figure-3.13": adaptive.goal_passes,
    "figure-3.14": adaptive.zz_passes,
    "figure-3.15": adaptive.rates,
    "figure-3.16": adaptive.step_effectivity,
    "figure-3.17": partial(adaptive.meshes, estimator="goal"),
    "figure-3.18": partial(adaptive.meshes, estimator="zz"),
    "figure-3.19": adaptive.corrected_rates,
    "figure-3.20": adaptive.smoothing,
    "figure-3.21": parameters.estimated,
    "figure-3.22": parameters.exact,
    "figure-3.23": parameters.relative,
    "figure-3.24": parameters.design_variables,
    "table-3.4": distributions.uniform_table,
    "figure-3.26": partial(distributions.family, name="linear"),
    "figure-3.27": distributions.rates,
    "figure-3.28": partial(distributions.family, name="quadratic"),
    "figure-3.29": partial(distributions.corrected_pairs, sizes=slice(0, 2)),
    "figure-3.30": partial(distributions.corrected_pairs, sizes=slice(2, 4)),
    "figure-3.31": distributions.methods,
    "table-3.5": distributions.adaptive_table,
    "figure-3.32": partial(distributions.on_meshes, meshes=distributions.ZZ_MESHES),
    "figure-3.33": partial(distributions.on_meshes, meshes=distributions.GOAL_MESHES),
    "figure-3.34": gradients.differences,
    "table-3.6": designs.table,
    "figure-3.37": partial(designs.curves, verified=False),
    "figure-3.38": partial(designs.curves, verified=True),
    "true-cdf": truth.true_cdf,
    "true-probability": truth.true_probability,
}


def reproduce(
    out: Path | None = None,
    only: Sequence[str] = (),
    quick: bool = False,
    jobs: int = 1,
    progress: Callable[[Progress], None] | None = None,
) -> Record:
    """Compute the chapter, or `only` some of its items, and return what result.json holds.

    With a folder `out`, each item's files are written as soon as it is made, and the page and result.json at the end,
    even of a run that is interrupted.
    """
    names = _chosen(only)
    if out is not None:
        prepare_folder(out)
    started = time.perf_counter()
    items: list[Record] = []
    pictures: dict[str, bytes] = {}
    with workers(jobs) as pool:
        cache = StudyCache(QUICK if quick else FULL, pool, progress)
        try:
            for name in names:
                items.append(_make(name, cache, out, pictures))
        finally:
            data = _gather(items, names[len(items) :], cache, time.perf_counter() - started)
            if out is not None and items:
                write_json(out / "result.json", data)
                write_atomically(out / "comparisons.csv", csv_text(comparison_table(data["items"])))
                write_atomically(out / "report.html", page(data, pictures))
    return data


def _chosen(only: Sequence[str]) -> list[str]:
    """The items asked for, in the report's order. `Table 3.4` and `fig3.26` are understood too."""
    asked = set()
    for given in only:
        name = re.sub(r"^(fig|table)(?:ure|\.)?[\s_-]*", r"\1-", given.strip().lower()).replace("fig-", "figure-")
        if name not in ITEMS:
            raise InputError("--only", f"'{given}' is not a result of the report. {suggestion(name, ITEMS)}")
        asked.add(name)
    return [name for name in ITEMS if name in asked or not asked]


def _make(name: str, cache: StudyCache, out: Path | None, pictures: dict[str, bytes]) -> Record:
    cache.used.clear()
    finding = ITEMS[name](cache)
    compared = list(comparisons(name, finding.values))
    table = finding.table and beside(finding.table, compared)
    files: dict[str, str | bytes] = {}
    if out is not None:
        if finding.paint:
            files[f"{name}.png"] = pictures[name] = png(finding.paint, finding.size)
        if table:
            files[f"{name}.csv"] = csv_text(table)
        for file, content in files.items():
            write_atomically(out / file, content)
    item = {
        "id": name,
        "title": published()[name]["title"],
        "status": worst(run.status for run in cache.used),
        "warnings": list(dict.fromkeys(text for run in cache.used if run.status != "ok" for text in run.warnings)),
        "files": list(files),
        "comparisons": compared,
        "values": finding.values,
        "table": table and {"columns": table.columns, "rows": table.rows},
        "remark": finding.remark,
    }
    made: Record = plain(item)
    return made


def _gather(items: list[Record], left: list[str], cache: StudyCache, seconds: float) -> Record:
    warnings = [f"{item.id} is {item.status}: {item.warnings[0]}" for item in items if item.warnings]
    warnings += [
        f"{item.id}, {each.quantity}: ours is {each.computed and format(each.computed, '.4g')} and the report's "
        f"{each.published:g}; expected: {each.expected}."
        for item in items
        for each in item.comparisons
        if each.as_expected is False
    ]
    if left:
        warnings.insert(0, f"The run stopped before {left[0]}.")
    data: dict[str, Any] = {
        "format": FORMAT,
        "version": __version__,
        "study": {"title": "SAND2006-6286, reproduced", "quick": cache.scale is QUICK},
        "status": "failed" if left else worst(item.status for item in items),
        "warnings": warnings,
        "seconds": seconds,
        "evaluations": cache.evaluations,
        "reused": 0,
        "items": items,
    }
    return Record(plain(data))
