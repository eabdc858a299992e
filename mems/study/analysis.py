"""The `[analysis]` table, as far as reading a study and setting up its model need to know it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from mems.study.inputs import Inputs
from reliability.model import Model


class AnalysisTable:
    """A frozen dataclass whose fields are the keys of the table."""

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

    def with_files(self, folder: Path, model: Model, inputs: Inputs) -> Self:
        """With the files read that its keys name, relative to `folder`."""
        return self

    def completed(self, model: Model) -> Self:
        """With the defaults that depend on the model filled in."""
        return self
