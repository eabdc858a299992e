"""The plot of a sweep."""

import numpy as np
from matplotlib.axes import Axes

from mems.analyses.base import Report
from mems.analyses.sweep.result import SweepResult
from mems.plots.style import FIELD_COLOURS, drawing, finish, label, numbers, series

_MOST_LINES = 7  # one for each colour
_MOST_MARKERS = 25  # on one line


def _swept(report: Report[SweepResult]) -> list[str]:
    """The swept inputs, those with the most values first."""
    names = list(report.study["analysis"]["over"])
    return sorted(names, key=lambda name: -len({row.inputs[name] for row in report.result.rows}))


def sweep(report: Report[SweepResult], response: str, ax: Axes | None = None) -> Axes:
    """A response over a sweep: as lines where they are few enough to read, else as a map or as points."""
    names = _swept(report)
    inputs = np.array([[row.inputs[name] for name in names] for row in report.result.rows])  # (rows, swept inputs)
    values = numbers([row.responses[response] for row in report.result.rows])
    vertical = label(response, report.units)
    with drawing(ax) as ax:
        if len(names) > 1 and report.study["analysis"]["layout"] != "grid":
            return _one_at_a_time(report, values, vertical, ax)
        others, group = np.unique(inputs[:, 1:], axis=0, return_inverse=True)
        if len(others) <= _MOST_LINES:
            for i, held in enumerate(others):
                rows = np.flatnonzero(group.ravel() == i)
                rows = rows[np.argsort(inputs[rows, 0])]
                name = ", ".join(f"{name} = {value:.4g}" for name, value in zip(names[1:], held, strict=True))
                series(ax, inputs[rows, 0], values[rows], name, markevery=max(1, len(rows) // _MOST_MARKERS))
        elif len(names) == 2:
            (x, across), (y, up) = (np.unique(column, return_inverse=True) for column in inputs.T)
            table = np.full((len(y), len(x)), np.nan)
            table[up, across] = values
            ax.figure.colorbar(ax.pcolormesh(x, y, table, cmap=FIELD_COLOURS, shading="nearest"), ax=ax, label=vertical)
            ax.grid(False)
            vertical = label(names[1], report.units)
        else:
            series(ax, inputs[:, 0], values, "every value of the other inputs", linestyle="")
        return finish(ax, label(names[0], report.units), vertical)


def _one_at_a_time(report: Report[SweepResult], values: np.ndarray, vertical: str, ax: Axes) -> Axes:
    """The inputs have different units, so each is drawn over its own range."""
    for name in report.study["analysis"]["over"]:
        rows = [i for i, row in enumerate(report.result.rows) if row.varied == name]
        x = numbers(report.result.rows[i].inputs[name] for i in rows)
        order = np.argsort(x)
        span = f"{x.min():.4g} to {x.max():.4g} {report.units.get(name, '')}".rstrip()
        series(ax, (x[order] - x.min()) / (np.ptp(x) or 1), values[rows][order], f"{name}: {span}")
    return finish(ax, "place in the input's range", vertical)
