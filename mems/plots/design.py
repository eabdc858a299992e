"""The start of a design study beside its optimum: both shapes, both force curves and both distributions."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes

from mems.plots import curve, mesh
from mems.plots.reliability import cdf
from mems.plots.style import drawing, finish, guide
from mems.result import Result
from mems.runner import execute
from mems.study.read import load_study

_PROBABILITIES = [0.01, 0.5, 0.99]


def has_device(result: Result) -> bool:
    return result.setup is not None and result.study["model"]["kind"] in ("leg", "mesh")


def uncertain(result: Result) -> list[str]:
    """The responses whose distributions the problem is about, if drawing them is cheap.

    A user's own function or solver may take hours, so it is never run for the sake of a picture.
    """
    if not has_device(result) and result.study["model"]["kind"] != "formula":
        return []
    return list(dict.fromkeys(each.response for each in result.statistics if each.kind != "nominal" and each.response))


def shapes(result: Result, ax: Axes | None = None) -> Axes:
    with drawing(ax) as ax:
        for name, (device, inputs) in _devices(result).items():
            mesh.outline(device.draw(**inputs), ax, name=name, unit=result.units.get("travel", ""))
    return ax


def curves(result: Result, ax: Axes | None = None) -> Axes:
    with drawing(ax) as ax:
        for name, (device, inputs) in _devices(result).items():
            curve.force(device.curve(**inputs), ax, name=name, units=result.units)
    return ax


def distributions(result: Result, response: str, ax: Axes | None = None) -> Axes:
    """The true distribution of a response at both designs, by a reliability study of each."""
    folder = result.setup.study.folder if result.setup else Path.cwd()  # where the model's file lies
    method = {"method": "auto"} if has_device(result) else {"method": "lhs", "samples": 10_000}
    analysis = {"kind": "reliability", "response": response, "probabilities": _PROBABILITIES, **method}
    with drawing(ax) as ax:
        for name, design in _designs(result).items():
            held = {key: {**bounds, "start": design[key]} for key, bounds in result.study["design"].items()}
            study = load_study({**result.study, "design": held, "analysis": analysis})
            cdf(execute(replace(study, folder=folder), None), ax, name=name)
        for each in result.statistics:
            if each.response == response and each.kind in ("probability", "beta") and each.level is not None:
                guide(ax, x=each.level, name=f"limit, {each.level:g}")
        return finish(ax, ax.get_xlabel(), ax.get_ylabel())


def _designs(result: Result) -> dict[str, dict[str, float]]:
    return {"start": result.start.design, "optimum" if result.feasible else "nearest design": result.design}


def _devices(result: Result) -> dict[str, tuple[Any, dict[str, float]]]:
    """The device and its inputs at both designs, with the random ones at their means."""
    assert result.setup is not None
    device, nominal = result.setup.model, result.setup.nominal
    both = {name: {**nominal, **design} for name, design in _designs(result).items()}
    known = device.inputs or ()
    return {name: (device, {key: inputs[key] for key in inputs if key in known}) for name, inputs in both.items()}
