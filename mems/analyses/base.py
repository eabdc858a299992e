"""What every kind of analysis provides.

`run` returns a frozen dataclass whose fields become keys of result.json. `answer`, `tables` and `plots` get that
dataclass as it reads back from the JSON, so a stored result shows exactly as a fresh one does.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from mems.report.digits import Rounded
from mems.report.tables import Table
from mems.setup import Setup
from mems.study.analysis import AnalysisTable
from mems.study.typed import keys_of
from reliability.data.fit import Fit
from reliability.errors import InputError
from reliability.evaluation.evaluator import Evaluator
from reliability.model import Model
from reliability.results import Status

if TYPE_CHECKING:
    from matplotlib.axes import Axes

R = TypeVar("R")  # an analysis's own type of result
MOST_PLOTS = 8  # of one kind; more would bury the rest of the page


@dataclass(frozen=True)
class Outcome(Generic[R]):
    """What a run of an analysis returns."""

    status: Status
    warnings: tuple[str, ...]
    result: R
    raw: Any = None  # objects that are not stored, such as meshes and samples
    harmless: tuple[str, ...] = ()  # doubts of the model that are mere warnings here


@dataclass(frozen=True)
class Report(Generic[R]):
    """A result with its context: all that words, tables and plots are made from."""

    result: R  # a number that does not exist is None
    warnings: Sequence[str]
    units: Mapping[str, str]
    study: Mapping[str, Any]  # as resolved
    raw: Any = None  # `Outcome.raw`; None in a stored result
    setup: Setup | None = None  # None in a stored result
    fits: Mapping[str, Fit] = field(default_factory=dict)  # of the inputs that were fitted to measurements

    def heading(self, name: str, label: str = "") -> str:
        """`label`, or else `name`, with the unit of the quantity `name`."""
        unit = self.units.get(name)
        return f"{label or name} ({unit})" if unit else label or name

    def amount(self, name: str, value: float | Rounded, form: str = ".4g") -> str:
        """A value of the quantity `name` with its unit. `form` is the format of a plain number."""
        number = str(value) if isinstance(value, Rounded) else f"{value + 0.0:{form}}"
        return f"{number} {self.units.get(name, '')}".rstrip().replace(" °", "°")

    @property
    def correction(self) -> str:
        """The words that follow a mesh error."""
        corrected = self.study["model"].get("verification") in ("corrected", "controlled-corrected")
        return ", already corrected for" if corrected else ""


@dataclass(frozen=True)
class Plot:
    """One picture of a result."""

    name: str  # the stem of its PNG file
    caption: str
    draw: Callable[..., Axes]  # of the axes to draw on, or None for new ones
    overlays: bool = False  # whether `draw` takes a `name`, which tells this result from others on the same axes


def listing(items: Sequence[str]) -> str:
    """Such as `a, b and c`."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def chosen_response(response: str, model: Model) -> str:
    """The key `response`, which may be left out if the model has only one."""
    if not response.strip() and len(model.responses) > 1:
        raise InputError("analysis.response", f"is missing. Name one of: {', '.join(model.responses)}.")
    return response.strip() or model.responses[0]


def numbered(name: str, caption: str, draws: Sequence[Callable[..., Axes]]) -> Iterator[Plot]:
    """Plots of one kind, as `name`, `name-2` and so on: a response's own name may not be fit for a file."""
    for count, draw in enumerate(draws[:MOST_PLOTS], start=1):
        yield Plot(name if count == 1 else f"{name}-{count}", caption, draw)


class Analysis(AnalysisTable, ABC, Generic[R]):
    """A frozen dataclass whose fields are the keys of its `[analysis]` table."""

    result_type: ClassVar[type[Any]]  # R. Give a field that is added later a default, for the sake of stored results

    @abstractmethod
    def check(self, setup: Setup) -> None:
        """Raise `InputError` if it cannot serve this model and these inputs, before anything is run or written."""

    def evaluated_model(self, setup: Setup) -> Model:
        """The model that the evaluator of `run` is to run."""
        return setup.model

    @abstractmethod
    def run(self, setup: Setup, evaluator: Evaluator) -> Outcome[R]:
        """Compute the result. The evaluator counts, stores and spreads the runs of the model."""

    @abstractmethod
    def answer(self, report: Report[R]) -> str | None:
        """What a designer would tell a colleague, in a sentence. None if there is no number to tell."""

    @abstractmethod
    def tables(self, report: Report[R]) -> Iterable[Table]:
        """The tables, for the terminal, the CSV files and the page alike."""

    def plots(self, report: Report[R]) -> Iterable[Plot]:
        """The plots, the main one first. Import Matplotlib in here, so that a run without plots does not wait."""
        return ()

    def write_files(self, report: Report[R], folder: Path) -> list[str]:
        """Write any further files into the output folder, and return their names."""
        return []

    @contextmanager
    def own_keys(self) -> Iterator[None]:
        """The libraries name a setting without its table. This puts `analysis.` before those that are its own."""
        try:
            yield
        except InputError as error:
            table = "analysis." if error.key in keys_of(type(self)) else "model." if error.key == "on_failure" else ""
            raise InputError(table + error.key, error.problem) from None
