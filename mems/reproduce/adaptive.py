"""Section 3.2.2: the error estimates on adaptive meshes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from mems.plots import mesh as mesh_plots
from mems.plots.style import finish, guide, series
from mems.reproduce.finding import (
    ERROR_LABEL,
    SQUARE,
    TRAVEL_LABEL,
    WIDE,
    Finding,
    against_nodes,
    along_travel,
    panels,
    rate,
    span,
)
from mems.reproduce.problem import LEAST_FORCE_STEP, STEPS, SYMBOLS, TRAVEL, adaptive_mesh
from mems.reproduce.study_cache import StudyCache, curve
from mems.reproduce.uniform import MeshErrors, by_step, measure, uniform
from meshes.coarse import Array

_GENTLE = 0.9  # the γ_refine at which the report shows single passes
_NEAR_SHUTTLE = (-6.0, 0.2)  # µm


def _adaptive(cache: StudyCache, estimator: str, refine: float = 0.5) -> dict[str, MeshErrors]:
    """Gentle refinement takes many passes, so it is shown for every other tolerance."""
    tolerances = cache.scale.tolerances[estimator][:: 2 if refine == _GENTLE else 1]
    meshes = {f"tolerance {each:g}": adaptive_mesh(estimator, each)._replace(refine=refine) for each in tolerances}
    return measure(cache, meshes)


def errors(cache: StudyCache) -> Finding:
    runs = {estimator: _adaptive(cache, estimator) for estimator in SYMBOLS}
    tolerances = cache.scale.tolerances["goal"]

    def paint(figure: Figure) -> None:
        left, right = panels(figure, 2, sharey=True)
        for tolerance in tolerances:
            guide(left, y=tolerance)
        for ax, (estimator, lines) in zip((left, right), runs.items(), strict=True):
            exact = {name: run.exact for name, run in lines.items()}
            along_travel(ax, exact, ERROR_LABEL, log=True, title=f"adapted by {SYMBOLS[estimator]}")

    shares = np.array([abs(run.exact) / each for run, each in zip(runs["goal"].values(), tolerances, strict=True)])
    values = {"share of steps within the tolerance": np.mean(shares <= 1), "greatest error / tolerance": shares.max()}
    return Finding(paint, WIDE, values)


def _telling(cache: StudyCache) -> NDArray[np.bool_]:
    """Where the exact error is over half the tolerance: (tolerances, steps). Near its zeros a ratio to it is noise."""
    exact = np.array([run.exact for run in _adaptive(cache, "goal").values()])
    return np.asarray(abs(exact) > np.array(cache.scale.tolerances["goal"])[:, None] / 2)


def _effectivities(cache: StudyCache, steps: Any = slice(None)) -> dict[str, float]:
    ratios = np.array([run.effectivity for run in _adaptive(cache, "goal").values()])[:, steps]
    return span("effectivity", ratios) | span("effectivity of a large error", ratios[_telling(cache)[:, steps]])


def effectivity(cache: StudyCache) -> Finding:
    lines = {name: run.effectivity for name, run in _adaptive(cache, "goal").items()}

    def paint(figure: Figure) -> None:
        guide(ax := figure.subplots(), y=1)
        ax.set_ylim(0, 2)
        along_travel(ax, lines, "effectivity (estimated / exact error)")

    return Finding(paint, values=_effectivities(cache))


def _passes(run: MeshErrors) -> Array:
    """The travel, the exact error and the estimate of each adaptive pass at a step: (3, passes)."""
    reference = dict(zip(TRAVEL, run.curve.force + run.exact, strict=True))
    passes = [(at, reference[at] - force, error) for at, _, force, error in run.curve.iterations if at in reference]
    return np.array(passes).T


def _draw_passes(ax: Axes, runs: dict[str, MeshErrors], row: int, name: str) -> None:
    for line, run in runs.items():
        passes = _passes(run)
        series(ax, passes[0], abs(passes[row]), line, markersize=3, linewidth=0.8)
    ax.set_yscale("log")
    finish(ax, TRAVEL_LABEL, name)


def goal_passes(cache: StudyCache) -> Finding:
    runs = _adaptive(cache, "goal", _GENTLE)
    tolerances = cache.scale.tolerances["goal"][::2]

    def paint(figure: Figure) -> None:
        left, right = panels(figure, 2, sharey=True)
        for tolerance in tolerances:
            guide(left, y=tolerance)
            guide(right, y=tolerance)
        _draw_passes(left, runs, 1, ERROR_LABEL)
        _draw_passes(right, runs, 2, "size of the estimated error (µN)")

    shares = [abs(run.curve.error).max() / each for run, each in zip(runs.values(), tolerances, strict=True)]
    return Finding(paint, WIDE, {"greatest final estimate / tolerance": max(shares)})


def zz_passes(cache: StudyCache) -> Finding:
    runs = _adaptive(cache, "zz", _GENTLE)
    return Finding(lambda figure: _draw_passes(figure.subplots(), runs, 1, ERROR_LABEL))


def rates(cache: StudyCache) -> Finding:
    runs = {symbol: _adaptive(cache, estimator).values() for estimator, symbol in SYMBOLS.items()}
    lines = {symbol: by_step(each, (run.exact for run in each)) for symbol, each in runs.items()}

    def paint(figure: Figure) -> None:
        for ax, (symbol, steps) in zip(panels(figure, 2, sharey=True), lines.items(), strict=True):
            against_nodes(ax, steps, ERROR_LABEL, orders=(2,), title=f"adapted by {symbol}")

    return Finding(paint, WIDE, {f"order in h, {symbol}": _typical_rate(steps) for symbol, steps in lines.items()})


def _typical_rate(lines: dict[str, tuple[Array, Array]]) -> float:
    """Of the root mean square error over the selected steps, since the error at one of them may pass through zero."""
    nodes, values = np.array(list(lines.values())).swapaxes(0, 1)  # each (steps, meshes)
    return rate(nodes.mean(axis=0), np.sqrt(np.mean(values**2, axis=0)))


def step_effectivity(cache: StudyCache) -> Finding:
    runs = _adaptive(cache, "goal").values()
    lines = by_step(runs, (run.effectivity for run in runs))

    def paint(figure: Figure) -> None:
        guide(ax := figure.subplots(), y=1)
        ax.set_ylim(0, 2)
        against_nodes(ax, lines, "effectivity")

    return Finding(paint, values=_effectivities(cache, np.subtract(STEPS, 1)))


def meshes(cache: StudyCache, estimator: str) -> Finding:
    travel = [TRAVEL[LEAST_FORCE_STEP - 1]]
    tolerances = cache.scale.mesh_tolerances[estimator]
    curves = cache.get({each: curve(adaptive_mesh(estimator, each), travel, fields=True) for each in tolerances})

    def paint(figure: Figure) -> None:
        for ax, (tolerance, found) in zip(panels(figure, len(curves)), curves.items(), strict=True):
            mesh_plots.mesh(found.frames[0], ax, window=_NEAR_SHUTTLE, stretch=1)
            ax.set_title(f"tolerance {tolerance:g}: {found.elements[0]:,} elements in all")

    return Finding(paint, (9.6, 2.1 * ((len(curves) + 1) // 2)))


def corrected_rates(cache: StudyCache) -> Finding:
    families = {"uniform": uniform(cache).values(), "adaptive": _adaptive(cache, "goal").values()}
    before = {name: by_step(runs, (run.exact for run in runs)) for name, runs in families.items()}
    after = {name: by_step(runs, (run.exact - run.curve.error for run in runs)) for name, runs in families.items()}

    def paint(figure: Figure) -> None:
        axes = iter(panels(figure, 4, sharey="row"))
        for name in families:
            against_nodes(next(axes), before[name], ERROR_LABEL, (2,), f"{name} meshes, uncorrected")
            against_nodes(next(axes), after[name], ERROR_LABEL, (4,), f"{name} meshes, corrected")

    values = {}
    for name in families:
        better = [abs(after[name][step][1]) < abs(errors) for step, (_, errors) in before[name].items()]
        values[f"share of forces that correction improves, {name}"] = float(np.mean(better))
        values[f"order in h, corrected, {name}"] = _typical_rate(after[name])
    return Finding(paint, SQUARE, values)


def smoothing(cache: StudyCache) -> Finding:
    name, run = list(_adaptive(cache, "goal").items())[1]
    force = run.curve.force
    lines = {"uncorrected": force, "corrected": force + run.curve.error, "reference": force + run.exact}

    def paint(figure: Figure) -> None:
        for ax, (low, high) in zip(panels(figure, 2), ((0.5, 2.5), (8.0, 9.0)), strict=True):
            steps = [step for step, travel in enumerate(TRAVEL) if low - 0.2 < travel < high + 0.2]
            for line, values in lines.items():
                series(ax, np.take(TRAVEL, steps), values[steps], line)
            finish(ax, TRAVEL_LABEL, "force (µN)").set_title(name)

    # A kink shows in the second difference of the error.
    kinks = {line: abs(np.diff(lines[line] - lines["reference"], 2)).max() for line in ("uncorrected", "corrected")}
    return Finding(paint, WIDE, {f"sharpest kink, {line} (µN)": size for line, size in kinks.items()})
