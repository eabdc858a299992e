"""The result of a study, in memory and as stored."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reliability.errors import InputError, suggestion

if TYPE_CHECKING:
    from mems.setup import Setup

FORMAT = 1


class Record(dict[str, Any]):
    """A dict whose keys are attributes too."""

    def __getattr__(self, key: str) -> Any:
        if key not in self:
            raise AttributeError(f"there is no '{key}'. {suggestion(key, self)}")
        return self[key]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """What a study found. Each key of result.json is an attribute, as in `result.levels[0].probability`."""

    data: Record  # exactly what result.json holds
    raw: Any = None  # the analysis's own objects, with the meshes and samples that are not stored
    setup: Setup | None = None  # like `raw`, absent from a result that was loaded from a file

    def __getattr__(self, key: str) -> Any:
        if key.startswith("_") or key == "data":  # asked for by pickle and copy, before there is any data
            raise AttributeError(key)
        return getattr(self.data, key)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.data]

    @property
    def kind(self) -> str:
        return str(self.study["analysis"]["kind"])

    @property
    def title(self) -> str:
        return str(self.study["title"])

    def plot(self, which: str | None = None, ax: Any = None, name: str | None = None) -> Any:
        """Draw the main plot, or `which` (named as its PNG file is), on `ax` or new axes, with `name` in the legend."""
        from mems.plots.study import plot

        return plot(self, which, ax, name)

    def __repr__(self) -> str:
        from mems.terminal import summary

        return summary(self)

    def _repr_html_(self) -> str:
        from mems.report.page import fragment

        return fragment(self)


def load(path: str | os.PathLike[str]) -> Result:
    """Open a stored result: a result.json, or the folder that holds one."""
    file = Path(path, "result.json") if Path(path).is_dir() else Path(path)
    try:
        data = json.loads(file.read_bytes(), object_hook=Record)
    except OSError as error:
        raise InputError(str(file), f"cannot be read: {error.strerror}.") from None
    except (ValueError, RecursionError):
        data = None
    if not isinstance(data, Record) or not isinstance(data.get("format"), int) or not data.get("study"):
        raise InputError(str(file), "is not the result of a study. Give the result.json that `mems run` wrote.")
    if data["format"] > FORMAT:
        raise InputError(str(file), f"has format {data['format']}, and this version reads {FORMAT}. Upgrade mems.")
    return Result(data)


def plain(value: Any) -> Any:
    """Data that strict JSON can hold: a number that does not exist becomes None."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return Record({str(key): plain(item) for key, item in value.items()})
    if is_dataclass(value):
        return Record({field.name: plain(getattr(value, field.name)) for field in fields(value)})
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    return [plain(item) for item in value]
