"""The `[model]` table: its keys by kind, and the model that each kind builds."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from reliability.model import Model


@dataclass(frozen=True)
class Site:
    """What a model needs to know of the study around it."""

    folder: Path  # where its files are
    out: Path | None = None  # where it may keep files of its own
    inputs: tuple[str, ...] = ()  # in the order in which a solver gets them


@dataclass(frozen=True)
class ModelTable(ABC):
    on_failure: Literal["stop", "fail", "skip"] = field(default="fail", kw_only=True)

    @abstractmethod
    def build(self, site: Site) -> Model: ...


@dataclass(frozen=True)
class FormulaTable(ModelTable):
    responses: Mapping[str, str]

    def build(self, site: Site) -> Model:
        from reliability.models.formula import FormulaModel

        return FormulaModel(self.responses)


@dataclass(frozen=True)
class PythonTable(ModelTable):
    function: str
    responses: tuple[str, ...] = ("response",)
    files: tuple[str, ...] = ()
    step: float | None = None

    def build(self, site: Site) -> Model:
        from reliability.models.python import PythonModel

        files = [_forward(name) for name in self.files]
        return PythonModel(_forward(self.function), self.responses, folder=site.folder, files=files, step=self.step)


@dataclass(frozen=True)
class CommandTable(ModelTable):
    command: tuple[str, ...]
    responses: tuple[str, ...]
    timeout: float | None = None
    gradients: bool = False
    parameters_format: Literal["standard", "aprepro", "json"] | None = None
    aprepro: bool = False
    verbatim: bool = False
    relative_names: bool | None = None
    files: tuple[str, ...] = ()
    step: float | None = None

    def build(self, site: Site) -> Model:
        from reliability.models.command import CommandModel

        return CommandModel(
            self.command,
            self.responses,
            folder=site.folder,
            timeout=self.timeout,
            gradients=self.gradients,
            parameters_format=self.parameters_format,
            aprepro=self.aprepro,
            verbatim=self.verbatim,
            relative_names=self.relative_names,
            files=[_forward(name) for name in self.files],
            step=self.step,
            order=site.inputs,
            work=site.out.absolute() / "evaluations" if site.out else None,
        )


def beside(folder: Path, name: str) -> Path:
    return folder / Path(_forward(name)).expanduser()


def _forward(path: str) -> str:
    """A study written on Windows finds its files elsewhere too."""
    return path.replace("\\", "/")
