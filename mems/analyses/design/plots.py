"""Plots of a design study: its history, and its start beside its optimum."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mems.analyses.base import Plot, Report, numbered
from mems.analyses.design.result import DesignStudyResult, objective_of
from mems.analyses.reliability.analysis import ReliabilityAnalysis
from mems.analyses.reliability.plots import cdf
from mems.plots import curve, mesh
from mems.plots.style import GUIDE, drawing, finish, guide, label, numbers, series
from mems.setup import Setup, set_up
from mems.study.devices import DeviceTable
from mems.study.models import FormulaTable
from mems.study.typed import read
from reliability.evaluation.evaluator import Evaluator

_PROBABILITIES = [0.01, 0.5, 0.99]  # marked on each distribution
_SAMPLES = 10_000  # of a formula: enough for a smooth line
_ROUND_OFF = 1e-6  # of a constraint's violation


def plots(report: Report[DesignStudyResult]) -> Iterator[Plot]:
    result, setup = report.result, report.setup
    if result.objective is None:
        return
    if result.history:
        yield Plot("history", "The objective at each design that was tried.", partial(history, report))
    # A user's own function or solver may take hours, so it is never run for the sake of a picture.
    if setup is None or not isinstance(setup.study.model, DeviceTable | FormulaTable):
        return
    if isinstance(setup.study.model, DeviceTable):
        yield Plot("shapes", "The shape at the start and at the optimum.", partial(shapes, report, setup))
        yield Plot("curves", "The force curve at the start and at the optimum.", partial(curves, report, setup))
    uncertain = dict.fromkeys(each.response for each in result.statistics if each.kind != "nominal" and each.response)
    draws = [partial(distributions, report, setup, response) for response in uncertain]
    yield from numbered("distribution", "The share of cases below each level, at the start and the optimum.", draws)


def history(report: Report[DesignStudyResult], ax: Axes | None = None) -> Axes:
    """The objective at each design tried. Designs that break a constraint are hollow."""
    result = report.result
    objective = numbers([step.objective for step in result.history])
    # An optimiser ends a rounding error to either side of its active constraints. Whatever is as near as that counts.
    slack = [step.violation or 0 for step in result.history if result.feasible and step.design == result.design]
    feasible = numbers([step.violation for step in result.history]) <= max([_ROUND_OFF, *slack])
    taken = np.array([step.accepted for step in result.history])
    steps = np.arange(len(objective))
    with drawing(ax) as ax:
        colour = series(ax, steps[taken], objective[taken], marker="").get_color()
        for chosen, name, look in (
            (taken & feasible, "meets the constraints", {"marker": "o", "color": colour}),
            (taken & ~feasible, "breaks a constraint", {"marker": "o", "color": colour, "markerfacecolor": "white"}),
            (~taken, "step rejected", {"marker": "x", "color": GUIDE}),
        ):
            if chosen.any():
                ax.plot(steps[chosen], objective[chosen], linestyle="", markersize=5, label=name, **look)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        return finish(ax, "designs tried", label(objective_of(report), report.units))


def shapes(report: Report[DesignStudyResult], setup: Setup, ax: Axes | None = None) -> Axes:
    device: Any = setup.base
    with drawing(ax) as ax:
        for name, inputs in _device_inputs(report.result, setup).items():
            mesh.outline(device.draw(**inputs), ax, name=name, unit=report.units.get("travel", ""))
    return ax


def curves(report: Report[DesignStudyResult], setup: Setup, ax: Axes | None = None) -> Axes:
    device: Any = setup.base
    with drawing(ax) as ax:
        for name, inputs in _device_inputs(report.result, setup).items():
            curve.force(device.curve(**inputs), ax, name=name, units=report.units)
    return ax


def distributions(report: Report[DesignStudyResult], setup: Setup, response: str, ax: Axes | None = None) -> Axes:
    """The true distribution of a response at both designs, by a reliability study of each."""
    method = {"method": "lhs", "samples": _SAMPLES} if setup.model.traits.arrays else {"method": "auto"}
    keys = {"response": response, "tail": "cdf", "probabilities": _PROBABILITIES, **method}
    analysis, inputs = read(ReliabilityAnalysis, keys), setup.study.inputs
    with drawing(ax) as ax:
        for name, design in _designs(report.result).items():
            held = {key: replace(variable, start=design[key]) for key, variable in inputs.design.items()}
            at_design = set_up(replace(setup.study, inputs=replace(inputs, design=held)))
            found = analysis.run(at_design, Evaluator(at_design.model, on_failure=setup.study.model.on_failure))
            cdf(Report(found.result, found.warnings, report.units, {"analysis": keys}, found.raw), ax, name=name)
        for each in report.result.statistics:
            if each.response == response and each.kind in ("probability", "beta") and each.level is not None:
                guide(ax, x=each.level, name=f"limit, {each.level:g}")
        return finish(ax, ax.get_xlabel(), ax.get_ylabel())


def _designs(result: DesignStudyResult) -> dict[str, dict[str, float]]:
    return {"start": result.start.design, "optimum" if result.feasible else "nearest design": result.design}


def _device_inputs(result: DesignStudyResult, setup: Setup) -> dict[str, dict[str, float]]:
    """The device's inputs at both designs, with the random ones at their means."""
    return {name: setup.base_inputs(design) for name, design in _designs(result).items()}
