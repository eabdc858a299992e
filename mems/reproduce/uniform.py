"""Sections 3.1.2 and 3.2.1: the baseline, and the error estimate on uniform meshes."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from mems.device.curve import Curve
from mems.plots import curve as curve_plots
from mems.plots import mesh as mesh_plots
from mems.plots.style import guide
from mems.reproduce.finding import (
    ERROR_LABEL,
    WIDE,
    Finding,
    against_nodes,
    along_travel,
    last_rate,
    panels,
    span,
    step_name,
)
from mems.reproduce.problem import LEAST_FORCE_STEP, STEP_TRAVEL, STEPS, TRAVEL, MeshChoice
from mems.reproduce.study_cache import StudyCache, curve
from meshes.coarse import Array


class MeshErrors(NamedTuple):
    """An uncorrected curve against the reference. Each array has a value for every step."""

    curve: Curve
    exact: Array  # the reference force minus this one

    @property
    def effectivity(self) -> Array:
        return self.curve.error / self.exact


def measure(cache: StudyCache, meshes: Mapping[str, MeshChoice]) -> dict[str, MeshErrors]:
    curves = cache.get({name: curve(mesh) for name, mesh in {**meshes, "": cache.scale.reference}.items()})
    return {name: MeshErrors(curves[name], curves[""].force - curves[name].force) for name in meshes}


def uniform(cache: StudyCache) -> dict[str, MeshErrors]:
    return measure(cache, {str(MeshChoice(elements)): MeshChoice(elements) for elements in cache.scale.linear})


def by_step(runs: Iterable[MeshErrors], values: Iterable[Array]) -> dict[str, tuple[Any, Any]]:
    """The nodes and the values of every run, at each selected step."""
    nodes, table = np.array([run.curve.nodes for run in runs]), np.array(list(values))
    return {step_name(step): (nodes[:, step - 1], table[:, step - 1]) for step in STEPS}


def _with_fields(cache: StudyCache) -> Any:
    return cache.one(curve(MeshChoice(cache.scale.linear[-1]), STEP_TRAVEL, fields=True))


def baseline(cache: StudyCache) -> Finding:
    found = cache.one(curve(MeshChoice(cache.scale.linear[-1])))
    converged = cache.one(curve(cache.scale.reference, STEP_TRAVEL, responses=True))

    def paint(figure: Figure) -> None:
        ax = curve_plots.force(found, figure.subplots(), name=str(MeshChoice(cache.scale.linear[-1])))
        for step in STEPS:
            point = (TRAVEL[step - 1], found.force[step - 1])
            ax.plot(*point, "ko")
            ax.annotate(f"step {step}", point, (6, 4 if step != LEAST_FORCE_STEP else -12), textcoords="offset points")
        ax.margins(x=0.1, y=0.1)

    return Finding(paint, values={name: converged.responses[name] for name in ("F_min", "F_max", "E2")})


def stress(cache: StudyCache) -> Finding:
    frames = _with_fields(cache).frames

    def paint(figure: Figure) -> None:
        for ax, step, frame in zip(panels(figure, 4, sharex=True, sharey=True), STEPS, frames, strict=True):
            mesh_plots.field(frame, frame.von_mises, ax, stretch=10).set_title(step_name(step))

    peaks = {f"greatest stress at step {s} (MPa)": f.von_mises.max() for s, f in zip(STEPS, frames, strict=True)}
    return Finding(paint, (9.6, 7.6), peaks, remark="The peaks lie in sharp corners, so they grow with the mesh.")


def coarse_mesh(cache: StudyCache) -> Finding:
    (frame,) = cache.one(curve(MeshChoice(200), (0.0,), fields=True)).frames
    counts = {"elements": len(frame.cells), "nodes": len(frame.points)}
    return Finding(lambda figure: mesh_plots.mesh(frame, figure.subplots(), stretch=10), (6.4, 4.4), counts)


def dual(cache: StudyCache) -> Finding:
    frame = _with_fields(cache).frames[STEPS.index(LEAST_FORCE_STEP)]

    def paint(figure: Figure) -> None:
        for ax, axis, values in zip(panels(figure, 2), "xy", frame.adjoint.T, strict=True):
            mesh_plots.field(frame, values, ax, name=f"dual solution, {axis} component", stretch=10)

    return Finding(paint, WIDE)


def curves(cache: StudyCache) -> Finding:
    forces = {name: run.curve.force for name, run in uniform(cache).items()}
    forces[f"reference, {cache.scale.reference}"] = cache.one(curve(cache.scale.reference)).force

    def paint(figure: Figure) -> None:
        whole, near = panels(figure, 2)
        along_travel(whole, forces, "force (µN)", title="the whole curve")
        along_travel(near, forces, "force (µN)", title="near the least force")
        near.set(xlim=(6.3, 8.1), ylim=(-6.5, -1.5))
        near.legend().remove()

    return Finding(paint, WIDE)


def errors(cache: StudyCache) -> Finding:
    runs = uniform(cache)

    def paint(figure: Figure) -> None:
        left, right = panels(figure, 2, sharey=True)
        along_travel(left, {name: run.curve.error for name, run in runs.items()}, "estimated error (µN)")
        along_travel(right, {name: run.exact for name, run in runs.items()}, "exact error (µN)")

    negative = float(np.mean([run.exact < 0 for run in runs.values()]))
    return Finding(paint, WIDE, {"share of the exact errors that are negative": negative})


def effectivity(cache: StudyCache) -> Finding:
    lines = {name: run.effectivity for name, run in uniform(cache).items()}

    def paint(figure: Figure) -> None:
        guide(ax := figure.subplots(), y=1)
        along_travel(ax, lines, "effectivity (estimated / exact error)")

    return Finding(paint, values=span("effectivity", list(lines.values())))


def rates(cache: StudyCache) -> Finding:
    runs = uniform(cache).values()
    exact, ratios = by_step(runs, (run.exact for run in runs)), by_step(runs, (run.effectivity for run in runs))

    def paint(figure: Figure) -> None:
        left, right = panels(figure, 2)
        against_nodes(left, exact, ERROR_LABEL, orders=(2,))
        guide(right, y=1)
        against_nodes(right, ratios, "effectivity")

    return Finding(paint, WIDE, span("order in h", [last_rate(line) for _, line in exact.values()]))
