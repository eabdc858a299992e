"""What is computed for one table or figure, and the few calculations and layouts that many of them share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator
from numpy.typing import ArrayLike

from mems.plots.style import GUIDE, finish, series
from mems.report.tables import Table
from mems.reproduce.problem import TRAVEL

TRAVEL_LABEL = "travel (µm)"
ERROR_LABEL = "size of the exact error (µN)"
WIDE = (9.6, 4.0)  # inches, for two panels side by side
SQUARE = (9.6, 6.6)  # for four


@dataclass(frozen=True)
class Finding:
    paint: Callable[[Figure], object] | None = None
    size: tuple[float, float] = (6.4, 4.0)
    values: Mapping[str, float | None] = field(default_factory=dict)  # by quantity
    table: Table | None = None
    remark: str = ""  # what the numbers show


def panels(figure: Figure, count: int, **options: Any) -> list[Axes]:
    """Axes in rows of two."""
    return list(figure.subplots((count + 1) // 2, min(count, 2), squeeze=False, **options).flat)


def step_name(step: int) -> str:
    return f"step {step} ({TRAVEL[step - 1]:g} µm)"


def rate(nodes: ArrayLike, errors: ArrayLike) -> float:
    """The order in h of the power law that fits best, with h ∝ N^(-1/2)."""
    return -2 * float(np.polyfit(np.log(nodes), np.log(np.abs(errors)), 1)[0])


def last_rate(errors: ArrayLike) -> float:
    """The order in h between the two finest of a row of uniform meshes, each of which halves h."""
    coarser, finest = np.abs(errors)[-2:]
    return float(np.log2(coarser / finest))


def span(name: str, values: ArrayLike) -> dict[str, float]:
    return {f"least {name}": float(np.min(values)), f"greatest {name}": float(np.max(values))}


def along_travel(ax: Axes, lines: Mapping[str, ArrayLike], name: str, *, log: bool = False, title: str = "") -> None:
    for line, values in lines.items():
        series(ax, TRAVEL, np.abs(values) if log else values, line, markevery=(3, 4))
    ax.set(yscale="log" if log else "linear", title=title)
    finish(ax, TRAVEL_LABEL, name)


def against_nodes(
    ax: Axes, lines: Mapping[str, tuple[ArrayLike, ArrayLike]], name: str, orders: tuple[int, ...] = (), title: str = ""
) -> None:
    """Lines of (nodes, values). With `orders` they are errors, on logarithmic axes beside those slopes in h."""
    for line, (nodes, values) in lines.items():
        series(ax, nodes, np.abs(values) if orders else values, line)
    ax.set(xscale="log", yscale="log" if orders else "linear", title=title)
    ax.xaxis.set_minor_locator(LogLocator(subs=(2, 5)))
    ax.xaxis.set_major_formatter("{x:.0f}")
    ax.xaxis.set_minor_formatter("{x:.0f}")
    ends, top = ax.dataLim.intervalx.copy(), ax.dataLim.y1
    for order in orders:
        slope = 1.5 * top * (ends / ends[0]) ** (-order / 2)
        ax.plot(ends, slope, color=GUIDE, linewidth=0.8, zorder=1)
        ax.annotate(f"order {order}", (ends[1], slope[1]), (3, -3), textcoords="offset points", color=GUIDE)
        ax.set_xlim(right=ends[1] * (ends[1] / ends[0]) ** 0.2)
    finish(ax, "nodes", name)
