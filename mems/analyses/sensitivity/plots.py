"""The bar chart of Sobol indices."""

import numpy as np
from matplotlib.axes import Axes

from mems.plots.style import COLOURS, drawing, finish, plain
from reliability.sobol.result import SensitivityResult

_MOST_BARS = 16


def bars(result: SensitivityResult, ranked: list[str], response: str, ax: Axes | None = None) -> Axes:
    names = ranked[:_MOST_BARS]
    kinds = (
        ("alone (first order)", result.first, result.intervals.first, -0.2, COLOURS[6]),
        ("with interactions (total)", result.total, result.intervals.total, 0.2, COLOURS[0]),
    )
    with drawing(ax) as ax:
        for label, indices, intervals, offset, colour in kinds:
            shares = np.array([indices[name] for name in names])
            margins = np.abs(np.array([intervals[name] for name in names]).T - shares)
            places = np.arange(len(names)) + offset
            ax.barh(places, shares, 0.4, xerr=margins, color=colour, label=label, error_kw={"linewidth": 0.8})
        ax.set_yticks(range(len(names)), [plain(name) for name in names])
        ax.set_ylim(len(names) - 0.4, -0.6)
        ax.grid(visible=False, axis="y")
        others = f"input (the first {len(names)} of {len(ranked)})" if ranked[_MOST_BARS:] else "input"
        return finish(ax, plain(f"share of the variance of {response}"), others)
