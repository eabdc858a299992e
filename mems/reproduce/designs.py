"""Section 3.5: the design problem, solved on several meshes with first-order probabilities."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mems.plots import curve as curve_plots
from mems.plots.style import numbers
from mems.report.tables import Table
from mems.reproduce.distributions import reliability
from mems.reproduce.finding import WIDE, Finding, panels
from mems.reproduce.problem import CONSTRAINTS, DESIGN, LIMIT, START, STEP_TRAVEL, MeshChoice, corrected_mesh
from mems.reproduce.study_cache import StudyCache, curve, study
from mems.result import Result

_COARSE = corrected_mesh(800)


def _design_study(mesh: MeshChoice, start: Mapping[str, float]) -> partial[Result]:
    analysis: dict[str, Any] = {"kind": "design", "maximize": "F_min", "constraints": CONSTRAINTS, "method": "amv2+"}
    # The optimum lies on a flat ridge, and on a fine mesh its last thousandth would take minutes.
    analysis |= {"tolerance": 1e-3} if _is_fine(mesh) else {}
    return study(mesh, analysis, design={name: each | {"start": start[name]} for name, each in DESIGN.items()})


def _is_fine(mesh: MeshChoice) -> bool:
    return mesh.elements > _COARSE.elements


def optima(cache: StudyCache) -> dict[MeshChoice, Result]:
    """A search on a fine mesh goes on from the optimum of the corrected coarse one, to save time."""
    coarse = cache.get({mesh: _design_study(mesh, START) for mesh in cache.scale.designed_on if not _is_fine(mesh)})
    fine = {mesh: _design_study(mesh, coarse[_COARSE].design) for mesh in cache.scale.designed_on if _is_fine(mesh)}
    return coarse | cache.get(fine)


def _column(design: Mapping[str, float], *figures: float | None) -> dict[str, float]:
    least, beta, greatest, zero = numbers(figures).tolist()
    return {**design, "F_min": least, "β": beta, "F_max": greatest, "E2": zero, "µN per β": (LIMIT - least) / beta}


def table(cache: StudyCache) -> Finding:
    start = cache.one(curve(cache.scale.reference, STEP_TRAVEL, responses=True, inputs=START))
    (level,) = cache.one(reliability(cache.scale.reference, START, levels=[LIMIT], tail="ccdf")).levels
    columns = {"start": _column(START, start.F_min, level.beta, start.F_max, start.E2)}
    results = optima(cache)
    for mesh, result in results.items():
        evaluations = result.evaluations + (results[_COARSE].evaluations if _is_fine(mesh) else 0)
        column = _column(result.design, result.objective, *(each.value for each in result.constraints))
        cost = result.seconds / (result.evaluations + result.check_evaluations)
        checked = {"true β": result.constraints[0].checked}
        columns[str(mesh)] = column | checked | {"evaluations": evaluations, "s per evaluation": cost}
    quantities = dict.fromkeys(key for column in columns.values() for key in column)
    rows = [(key, *(column.get(key) for column in columns.values())) for key in quantities]
    values = {f"{name}: {key}": value for name, column in columns.items() for key, value in column.items()}
    return Finding(values=values, table=Table("table-3.6", "table-3.6", ("quantity", *columns), rows))


def curves(cache: StudyCache, verified: bool) -> Finding:
    """Each optimum's curve: on the mesh that it was designed on, or on the reference mesh."""
    results = optima(cache)
    cache.excuse(results.values())  # a doubt about β is none about the curve
    travel = np.linspace(0, 12, 97).tolist()
    on = {mesh: cache.scale.reference if verified else mesh for mesh in results}
    found = cache.get({mesh: curve(on[mesh], travel, responses=True, inputs=results[mesh].design) for mesh in results})
    places = numbers(each.travel_min for each in found.values())
    least = numbers(each.F_min for each in found.values())

    def paint(figure: Figure) -> None:
        whole, near = panels(figure, 2)
        for mesh, each in found.items():
            curve_plots.force(each, whole, name=f"designed on {mesh}")
            curve_plots.force(each, near)
        near.plot(places, least, "ko", markerfacecolor="white")
        near.set(xlim=(np.nanmin(places) - 0.6, np.nanmax(places) + 0.6))
        near.set(ylim=(np.nanmin(least) - 0.2, np.nanmax(least) + 1.5), title="near the least force")

    return Finding(paint, WIDE, {f"designed on {mesh}: F_min": each.F_min for mesh, each in found.items()})
