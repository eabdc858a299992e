"""All that is said about a result, whatever the medium."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from mems.report.tables import Table


class Picture(NamedTuple):
    name: str  # the stem of its file
    caption: str
    png: bytes


@dataclass(frozen=True)
class Contents:
    title: str
    status: str
    answer: str  # in a sentence
    model: str  # the theory, material and supports of a device; empty for other models
    method: str  # what was done, where the analysis says
    cost: str  # evaluations and time
    version: str
    warnings: Sequence[str]
    tables: Sequence[Table]
    study: Mapping[str, Any]  # as resolved

    @property
    def printed_warnings(self) -> list[str]:
        """The warnings for which no footnote of a brief table stands."""
        marked = {note.warning for table in self.tables if table.brief for note in table.footnotes}
        return [warning for warning in self.warnings if warning not in marked]
