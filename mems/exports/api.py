"""From a study, a result or a device to a file."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from mems.analyses.curve import CurveAnalysis
from mems.analyses.spans import listed
from mems.device.device import Device, refusals
from mems.exports.calculix import deck
from mems.exports.mask import mask
from mems.output import write_atomically
from mems.result import Result, load
from mems.runner import load_study
from mems.setup import Setup, set_up
from mems.study.read import Source, Study
from meshes.files.formats.msh import msh_text
from reliability.errors import InputError

SUFFIXES = (".gds", ".oas", ".dxf", ".msh", ".inp")
_BIAS = re.compile(r"dW\d*")


def export(
    source: Source | Result | Device,
    file: str | os.PathLike[str],
    *,
    set: Mapping[str, Any] | None = None,
    biased: bool = False,
    **inputs: float,
) -> tuple[str, ...]:
    """Write a device as it is drawn, and return notes on how to use the file.

    Args:
        source: a study as for `run`, a result or its result.json, or a device. Of a design, the one that was found.
        file: by its suffix a mask (.gds, .oas, .dxf), a gmsh mesh (.msh), or a deck for CalculiX (.inp).
        set: new values by dotted key, as for `run`.
        biased: whether to apply the edge bias `dW`, and so write the device as it is made.
        inputs: values that replace those of the study, or the device's defaults.

    Raises:
        reliability.InputError: for bad input, or a device that the format cannot describe.
    """
    path = Path(file).expanduser()
    if (suffix := path.suffix.lower()) not in SUFFIXES:
        raise InputError("", f"cannot export to '{path.name}'. End its name in one of: {', '.join(SUFFIXES)}.")
    if isinstance(source, Device):
        if set:
            raise InputError("set", "changes a study. Give a device's inputs as keywords.")
        device, travel, notes = source, None, list[str]()
    else:
        setup, design, notes = _study(source, set or {})
        if not isinstance(setup.base, Device):
            raise InputError("model.kind", "only a device can be exported: a 'leg', a 'switch' or a 'mesh'.")
        own = getattr(setup.study.model, "file", None)
        if own and Path(setup.study.folder, own).expanduser().resolve() == path.resolve():
            raise InputError("", f"{path.name} is the study's own drawing, which would be lost. Give another name.")
        analysis, device, inputs = setup.study.analysis, setup.base, setup.base_inputs(design) | inputs
        travel = listed(analysis.travel) if isinstance(analysis, CurveAnalysis) and analysis.travel else None

    inputs = {**device.defaults, **inputs}
    if biases := {name: x for name, x in inputs.items() if _BIAS.fullmatch(name) and x and not biased}:
        inputs |= dict.fromkeys(biases, 0.0)
        listing = ", ".join(f"{name} = {value:.4g}" for name, value in biases.items())
        notes.append(f"The device is as drawn, without the edge bias {listing}. --biased writes it as it is made.")
    device.check(inputs)
    with refusals():
        contents: str | bytes
        if suffix == ".msh":
            contents, note = msh_text(device.draw(**inputs)), "Its boundaries are named as the supports' keys."
        else:
            contents, note = deck(device, inputs, travel) if suffix == ".inp" else mask(device, inputs, suffix)
    try:
        write_atomically(path, contents)
    except OSError as error:
        raise InputError("", f"cannot write {path}: {error.strerror}.") from None
    return (note, *notes)


def _study(source: Source | Result, changes: Mapping[str, Any]) -> tuple[Setup, dict[str, float], list[str]]:
    """The study, the values that its result found, and notes."""
    if not isinstance(source, Result | Mapping):
        path = Path(source).expanduser()
        if path.suffix.lower() == ".json" or (path / "result.json").is_file():
            source = load(path)
    if not isinstance(source, Result):
        setup = set_up(load_study(source, changes))
        starts = ["This is where the search starts. For what it finds, export its result.json."]
        return setup, {}, starts if setup.study.inputs.design else []

    if source.status == "failed":
        raise InputError("", "is a result that failed, so it has no device to export. Its warnings say why.")
    if source.kind == "design" and not source.data.get("design"):
        raise InputError(
            "", "has no single design. Put the one that you want in a study's [constants], and export that."
        )
    notes = ["The result is doubtful: read its warnings."] if source.status == "doubtful" else []
    setup = source.setup if source.setup and not changes else set_up(_stored_study(source, changes))
    return setup, dict(source.data.get("design") or {}), notes


def _stored_study(result: Result, changes: Mapping[str, Any]) -> Study:
    """Its files are where they were when it ran, or, if that folder is gone, in this one."""
    recorded = result.data.get("folder")
    folder = Path(recorded) if recorded and Path(recorded).is_dir() else Path.cwd()
    return replace(load_study(result.study, changes), folder=folder)
