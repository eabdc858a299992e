"""A study, read from a file, a built-in name or a dict, and checked as far as can be without its model."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from importlib import import_module
from pathlib import Path
from typing import Any

from mems.study.analysis import AnalysisTable
from mems.study.examples import locate
from mems.study.inputs import Inputs
from mems.study.keys import overridden
from mems.study.models import ModelTable
from mems.study.text import read_toml
from mems.study.typed import as_table, convert, keys_of, read, refuse_unknown, unread, within, word
from reliability.errors import InputError

FORMAT = 1
Source = str | os.PathLike[str] | Mapping[str, Any]

# The dataclass that holds the keys of each kind of model. Only the kinds in use are imported.
MODELS = {
    "leg": "mems.study.devices:LegTable",
    "switch": "mems.study.devices:SwitchTable",
    "mesh": "mems.study.devices:MeshTable",
    "formula": "mems.study.models:FormulaTable",
    "python": "mems.study.models:PythonTable",
    "command": "mems.study.models:CommandTable",
}
_DEVICE_INPUT = (  # as keys are folded, in lower case
    r"(l|w|theta|dw)\d+|dw|sr|e|nu|thickness|legs|fillet|stroke|density|shuttle_mass|sidewall|c11|c12|c44|orientation"
    r"|spacing|shuttle_width|overhang"
)
_DRAWINGS = (".geo", ".msh", ".inp", ".vtu", ".vtk")
_TOP_KEYS = ("format", "title", "model", *keys_of(Inputs), "analysis")


@dataclass(frozen=True)
class Study:
    name: str
    folder: Path  # what its paths are relative to
    title: str
    model: ModelTable
    inputs: Inputs
    analysis: AnalysisTable | None  # a study that only lends its model to Dakota needs none
    kinds: Mapping[str, str]  # of the model and of the analysis
    overrides: tuple[str, ...] = ()  # the dotted keys that were set from outside the file

    def resolved(self) -> dict[str, Any]:
        """The study with its defaults filled in, in a form that `read_study` takes back."""
        analysis = {"analysis": {"kind": self.kinds["analysis"], **unread(self.analysis)}} if self.analysis else {}
        model = {"kind": self.kinds["model"], **unread(self.model)}
        return {"format": FORMAT, "title": self.title, "model": model, **unread(self.inputs), **analysis}


def read_study(source: Source, overrides: Mapping[str, Any] | None, analyses: Mapping[str, str]) -> Study:
    """The study with `overrides` at their dotted keys. `analyses` gives the class of each kind, as `MODELS` does."""
    if isinstance(source, Mapping):
        name, folder, written = "study", Path.cwd(), source
    else:
        path = locate(os.fspath(source))
        if path.suffix.lower() in _DRAWINGS:
            raise InputError("", "is a model's file, not a study. `mems examples arch` prints a study that names one.")
        name, folder, written = path.stem.removesuffix(".toml"), path.parent.absolute(), read_toml(path)
    table = overridden(written, overrides or {})
    _check_format(table.get("format", FORMAT))  # first, since a later format may have keys that this one lacks
    _check_dotted(overrides or {}, table)
    _check_places(table)
    refuse_unknown(table, _TOP_KEYS)
    if "model" not in table:
        raise InputError("model", "the study has no [model] table. `mems examples beam-cdf` prints a study to follow.")
    with within("title"):
        title = convert(str, table.get("title", "")).strip() or name
    kinds, analysis = {}, None
    if "analysis" in table:
        kinds["analysis"], analysis = _read_kind("analysis", table["analysis"], analyses, {})
    kinds["model"], model = _read_kind("model", table["model"], MODELS, analysis.model_defaults if analysis else {})
    inputs = read(Inputs, {key: table[key] for key in keys_of(Inputs) if key in table})
    return Study(name, folder, title, model, inputs, analysis, kinds, tuple(overrides or ()))


def _check_format(value: Any) -> None:
    with within("format"):
        number = convert(int, value)
    if number > FORMAT:
        raise InputError("format", f"is {number}, and this version of mems reads format {FORMAT}. Upgrade mems.")
    if number < 1:
        raise InputError("format", f"is {number}, and there is no such format. Write format = {FORMAT}.")


def _check_dotted(overrides: Mapping[str, Any], table: Mapping[str, Any]) -> None:
    """A key that is set from outside needs its table before it."""
    for key, value in overrides.items():
        if "." in key or value is None or get_close_matches(key.lower(), _TOP_KEYS, cutoff=0.8):
            continue
        homes = [heading for heading, entries in table.items() if isinstance(entries, Mapping) and key in entries]
        example = f"constants.{key}, model.{key} or analysis.{key}"
        if homes:
            example = f"{homes[0]}.{key}" + {"random": ".mean", "design": ".start"}.get(homes[0], "")
        raise InputError(key, f"needs its table before it, as in {example}.")


def _check_places(table: Mapping[str, Any]) -> None:
    """In TOML a key belongs to the heading above it, so a line added in the wrong place lands in another table."""
    for heading, entries in table.items():
        for key, value in entries.items() if isinstance(entries, Mapping) else ():
            if key in ("correlations", "title") and isinstance(value, list | str):
                raise InputError(f"{heading}.{key}", "belongs at the top of the file. Move it above every [heading].")
            if heading in _TOP_KEYS and heading != "random" and isinstance(value, Mapping) and "distribution" in value:
                raise InputError(f"{heading}.{key}", "has a distribution. Move it to [random].")
            if heading == "model" and re.fullmatch(_DEVICE_INPUT, key):
                raise InputError(f"model.{key}", "is an input, not a setting. Move it to [constants].")


def _read_kind(heading: str, value: Any, kinds: Mapping[str, str], defaults: Mapping[str, Any]) -> tuple[str, Any]:
    with within(heading):
        table = dict(as_table(value))
        if "kind" not in table:
            for slip in get_close_matches("kind", table, n=1):
                raise InputError(slip, "is not a key here. Did you mean 'kind'?")
            raise InputError("kind", f"is missing. Add it, with one of: {', '.join(kinds)}.")
        with within("kind"):
            kind = word(table.pop("kind"), kinds)
        schema = schema_of(kinds[kind])
        return kind, read(schema, {key: item for key, item in defaults.items() if key in keys_of(schema)} | table)


def schema_of(home: str) -> type[Any]:
    """The dataclass at `module:name`."""
    module, name = home.split(":")
    schema: type[Any] = getattr(import_module(module), name)
    return schema
