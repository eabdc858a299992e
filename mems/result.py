"""The result of a study, in memory and as stored."""

import json
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from mems.analyses import KINDS
from mems.analyses.base import Analysis, Plot, Report
from mems.analyses.devices import description, device_plots
from mems.analyses.fits import fit_plots, fit_table
from mems.records import Record, restore
from mems.report.contents import Contents
from mems.report.terminal import summary
from mems.setup import Setup
from mems.study.keys import folded
from mems.study.read import schema_of
from mems.study.typed import keys_of, read
from reliability.data.fit import Fit
from reliability.errors import InputError, suggestion

FORMAT = 1


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """What a study found. Each key of result.json is an attribute, as in `result.levels[0].probability`.

    Attributes:
        data: exactly what result.json holds.
        raw: the analysis's own objects, with the meshes and samples that are not stored. None in a loaded result.
        setup: the model and its inputs. None in a loaded result.
    """

    data: Record
    raw: Any = None
    setup: Setup | None = None

    def __getattr__(self, key: str) -> Any:
        if key.startswith("_") or key == "data":  # asked for by pickle and copy, before there is any data
            raise AttributeError(key)
        return getattr(self.data, key)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.data]

    @property
    def kind(self) -> str:
        """The kind of analysis."""
        return str(self.study["analysis"]["kind"])

    @property
    def title(self) -> str:
        """The study's title."""
        return str(self.study["title"])

    def plot(self, which: str | None = None, ax: Any = None, name: str | None = None) -> Any:
        """Draw one of the result's plots, and return its Matplotlib axes.

        Args:
            which: the plot, named as its PNG file is. By default the main one.
            ax: the axes to draw on. By default those of a new pyplot figure.
            name: this result's entry in the legend, where several force curves or CDFs share the axes.
        """
        plots = {plot.name: plot for plot in plots_of(self)}
        if not plots:
            raise InputError("which", "this result has no numbers to plot; its warnings say why.")
        if which is not None and which not in plots:
            raise InputError("which", f"this result has no plot '{which}'. {suggestion(which, plots)}")
        plot = plots[which or next(iter(plots))]
        if name is None:
            return plot.draw(ax)
        if not plot.overlays:
            raise InputError("name", f"labels a force curve or a CDF; the plot '{plot.name}' has its own labels.")
        return plot.draw(ax, name=name)

    def __repr__(self) -> str:
        return summary(contents(self))

    def _repr_html_(self) -> str:
        from mems.report.page import fragment

        return fragment(contents(self))

    @cached_property
    def _typed(self) -> tuple[Analysis[Any], Report[Any]]:
        if self.kind not in KINDS:
            raise InputError("analysis.kind", f"this version cannot show a '{self.kind}' result. Upgrade mems.")
        schema = schema_of(KINDS[self.kind])
        analysis = self.setup and self.setup.study.analysis
        if not isinstance(analysis, Analysis):
            table = folded(self.study["analysis"], ("analysis",))
            analysis = read(schema, {key: table[key] for key in keys_of(schema) if key in table})
        assert isinstance(analysis, Analysis)
        own = restore(analysis.result_type, self.data)
        fits = {name: restore(Fit, fit) for name, fit in self.data.get("fits", {}).items()}
        return analysis, Report(own, self.warnings, self.units, self.study, self.raw, self.setup, fits)


def typed(result: Result) -> tuple[Analysis[Any], Report[Any]]:
    """The analysis that made a result, and the result in that analysis's own type."""
    return result._typed


def plots_of(result: Result) -> list[Plot]:
    """The analysis's plots, then those of the device and of the measurements."""
    analysis, report = typed(result)
    return [*analysis.plots(report), *device_plots(report), *fit_plots(report)]


def contents(result: Result) -> Contents:
    """What the terminal, the page and a notebook say about a result."""
    analysis, report = typed(result)
    reused = f" ({result.reused:,} reused)" if result.reused else ""
    count = f"{result.evaluations:,} evaluation{'' if result.evaluations == 1 else 's'}{reused}"
    if checks := result.data.get("check_evaluations"):
        count += f" and {checks:,} more for checks"
    return Contents(
        title=result.title,
        status=result.status,
        answer=analysis.answer(report) or "There is no answer: the warnings say why.",
        model=description(result.study["model"]),
        method=result.data.get("summary") or "",
        cost=f"{count} in {result.seconds:.2f} s",
        version=result.version,
        warnings=result.warnings,
        tables=[table for table in (*analysis.tables(report), fit_table(report)) if table.rows],
        study=result.study,
    )


def load(path: str | os.PathLike[str]) -> Result:
    """Open a stored result.

    Args:
        path: a result.json, or the folder that holds one.

    Raises:
        reliability.InputError: if the file is no result, or is one of a later format.
    """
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
