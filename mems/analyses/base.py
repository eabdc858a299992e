"""What every kind of analysis provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from mems.study.typed import keys_of
from reliability.errors import InputError
from reliability.results import Status

if TYPE_CHECKING:
    from mems.setup import Setup
    from reliability.evaluation.evaluator import Evaluator
    from reliability.model import Model


@dataclass(frozen=True)
class Outcome:
    status: Status
    warnings: tuple[str, ...]
    data: Mapping[str, Any]  # the further keys of result.json
    raw: Any = None
    harmless: tuple[str, ...] = ()  # doubts of the model that are mere warnings here


class Analysis(ABC):
    """A frozen dataclass whose fields are the keys of its `[analysis]` table."""

    @property
    def formulas(self) -> tuple[str, ...]:
        """Its formulas, which may use inputs that the model does not."""
        return ()

    @property
    def supplied(self) -> Mapping[str, float]:
        """A value for each input that it sets itself, and that the study therefore need not give."""
        return {}

    @property
    def model_defaults(self) -> Mapping[str, Any]:
        """Keys of `[model]` that have another default under this analysis."""
        return {}

    def completed(self, model: Model) -> Analysis:
        """With the defaults that depend on the model filled in."""
        return self

    @abstractmethod
    def check(self, setup: Setup) -> None:
        """Raise `InputError` if it cannot serve this model and these inputs, before anything is run or written."""

    @abstractmethod
    def run(self, setup: Setup, evaluator: Evaluator) -> Outcome: ...

    @contextmanager
    def own_keys(self) -> Iterator[None]:
        """The libraries name a setting without its table. This puts `analysis.` before those that are its own."""
        try:
            yield
        except InputError as error:
            table = "analysis." if error.key in keys_of(type(self)) else "model." if error.key == "on_failure" else ""
            raise InputError(table + error.key, error.problem) from None
