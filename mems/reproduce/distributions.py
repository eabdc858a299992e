"""Section 3.4: the distribution of the reset force, by mesh and by method."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mems.plots.style import numbers
from mems.report.tables import Table
from mems.reproduce.finding import Finding, against_nodes
from mems.reproduce.problem import PROBABILITIES, MeshChoice, adaptive_mesh, corrected_mesh, plain_mesh
from mems.reproduce.study_cache import StudyCache, curve, study
from mems.result import Result
from meshes.coarse import Array

ZZ_MESHES = [adaptive_mesh("zz")]
GOAL_MESHES = [adaptive_mesh("goal", None, elements, fix) for elements in (200, 800) for fix in (False, True)]
_COLUMNS = {"nodes": "nodes", "evaluations": "evaluations", "seconds": "s per evaluation", "error": "CDF error (µN)"}


def reliability(mesh: MeshChoice | None, constants: Mapping[str, float] | None = None, **keys: Any) -> partial[Result]:
    analysis = {"kind": "reliability", "response": "F_min", "method": "amv2+"} | keys
    return study(mesh, analysis, constants=constants or {})


def cdfs(cache: StudyCache, meshes: Iterable[MeshChoice]) -> dict[str, Result]:
    """The 13-level CDF on each mesh, and last on the reference."""
    return cache.get(
        {str(mesh): reliability(mesh, probabilities=PROBABILITIES) for mesh in (*meshes, cache.scale.reference)}
    )


def quantiles(result: Result) -> Array:
    return numbers(level.level for level in result.levels)


def _error(cache: StudyCache, result: Result) -> float:
    """Eq. 3.1."""
    (reference,) = cdfs(cache, []).values()
    return float(np.sqrt(np.mean((quantiles(result) - quantiles(reference)) ** 2)))


def _nodes(cache: StudyCache, mesh: MeshChoice) -> int:
    return int(cache.one(curve(plain_mesh(mesh.elements, mesh.order), (0.0,))).nodes[0])


def _families(cache: StudyCache) -> dict[str, list[MeshChoice]]:
    return {
        "linear": [plain_mesh(elements) for elements in cache.scale.linear],
        "linear, corrected": [corrected_mesh(elements) for elements in cache.scale.linear],
        "quadratic": [plain_mesh(elements, order=2) for elements in cache.scale.quadratic[:-1]],
    }


def _other_methods(cache: StudyCache) -> dict[str, Result]:
    (inverse,) = cdfs(cache, []).values()
    levels = [level.level for level in inverse.levels if level.level is not None]
    forward = partial(reliability, cache.scale.reference, levels=levels)
    methods = {
        "RIA": forward(),
        "RIA, second order, SR1": forward(integration="hohenbichler-rackwitz", hessian="sr1"),
        "RIA, second order, differences": forward(integration="hohenbichler-rackwitz", hessian="differences"),
        "LHS": reliability(
            cache.scale.reference, method="lhs", samples=cache.scale.samples, probabilities=PROBABILITIES
        ),
    }
    return cache.get(methods)


def _cost(result: Result) -> dict[str, float]:
    return {"evaluations": result.evaluations, "seconds": result.seconds / result.evaluations}


def _tabulate(name: str, rows: Mapping[str, Mapping[str, float]]) -> Finding:
    columns = [key for key in _COLUMNS if any(key in row for row in rows.values())]
    cells = [(title, *(row.get(key) for key in columns)) for title, row in rows.items()]
    values = {f"{title}: {_COLUMNS[key]}": value for title, row in rows.items() for key, value in row.items()}
    return Finding(values=values, table=Table(name, name, ("study", *(_COLUMNS[key] for key in columns)), cells))


def uniform_table(cache: StudyCache) -> Finding:
    meshes = sorted(
        (mesh for family in _families(cache).values() for mesh in family), key=lambda m: (m.order, m.elements)
    )
    results, rows = cdfs(cache, meshes), {}
    for mesh in (*meshes, cache.scale.reference):
        result = results[str(mesh)]
        error = {"error": _error(cache, result)} if mesh in meshes else {}
        rows[str(mesh)] = {"nodes": _nodes(cache, mesh), **_cost(result), **error}
    others = _other_methods(cache)
    cache.excuse(others.values())  # only their cost is shown
    rows |= {name: _cost(result) for name, result in others.items()}
    return _tabulate("table-3.4", rows)


def adaptive_table(cache: StudyCache) -> Finding:
    results = cdfs(cache, ZZ_MESHES + GOAL_MESHES)
    del results[str(cache.scale.reference)]
    return _tabulate(
        "table-3.5", {name: {**_cost(each), "error": _error(cache, each)} for name, each in results.items()}
    )


def overlay(results: Mapping[str, Result], **details: Any) -> Finding:
    def paint(figure: Figure) -> None:
        ax = figure.subplots()
        for name, result in results.items():
            result.plot("cdf", ax, name)

    return Finding(paint, **details)


def on_meshes(cache: StudyCache, meshes: list[MeshChoice]) -> Finding:
    results = cdfs(cache, meshes)
    errors = {f"{mesh}: {_COLUMNS['error']}": _error(cache, results[str(mesh)]) for mesh in meshes}
    results[f"reference, {cache.scale.reference}"] = results.pop(str(cache.scale.reference))
    return overlay(results, values=errors)


def family(cache: StudyCache, name: str) -> Finding:
    return on_meshes(cache, _families(cache)[name])


def corrected_pairs(cache: StudyCache, sizes: slice) -> Finding:
    return on_meshes(
        cache, [mesh(elements) for elements in cache.scale.linear[sizes] for mesh in (plain_mesh, corrected_mesh)]
    )


def rates(cache: StudyCache) -> Finding:
    lines = {}
    for name, meshes in _families(cache).items():
        results = cdfs(cache, meshes)
        lines[name] = [_nodes(cache, mesh) for mesh in meshes], [_error(cache, results[str(mesh)]) for mesh in meshes]
    # Each mesh halves h.
    orders = {
        f"order in h, {name}": -np.diff(np.log2(errors)).mean()
        for name, (_, errors) in lines.items()
        if len(errors) > 1
    }
    return Finding(lambda figure: against_nodes(figure.subplots(), lines, _COLUMNS["error"], (2, 4)), values=orders)


def methods(cache: StudyCache) -> Finding:
    (inverse,) = cdfs(cache, []).values()
    others = _other_methods(cache)
    asked = [level.probability for level in inverse.levels if level.level is not None]
    gap = abs(numbers(level.probability for level in others["RIA"].levels) - asked).max()
    return overlay({"PMA": inverse, **others}, values={"greatest gap in probability between RIA and PMA": gap})
