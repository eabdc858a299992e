"""The plot of a convergence study."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mems.analyses.base import Report
from mems.analyses.convergence.result import FORCES, ConvergenceResult
from mems.plots.style import drawing, finish, label, numbers, series


def errors(report: Report[ConvergenceResult], ax: Axes | None = None) -> Axes:
    """The size of each force's error against the number of nodes, beside its estimate."""
    result = report.result
    nodes = numbers(row.nodes for row in result.rows)
    with drawing(ax) as ax:
        for name in FORCES:
            errors = np.abs(numbers([row.true_errors.get(name) for row in result.rows]))
            estimates = np.abs(numbers([row.errors.get(name) for row in result.rows]))
            rate = result.rates.get(name)
            order = "" if rate is None else f", order {rate:.2f} in h"
            line = series(ax, nodes, errors, f"{name}: error{order}" if (errors > 0).any() else None, linestyle="-")
            if (estimates > 0).any():
                look: dict[str, Any] = {
                    "color": line.get_color(),
                    "marker": line.get_marker(),
                    "markerfacecolor": "white",
                }
                ax.plot(nodes, estimates, ":", label=f"{name}: estimate before correction", markersize=6, **look)
        ax.set_xscale("log")
        if ax.get_legend_handles_labels()[1]:
            ax.set_yscale("log", nonpositive="mask")
        return finish(ax, "nodes", label("size of the error", report.units, like="force"))
