"""Force curves and their errors. A curve is anything with the lists `travel`, `force` and `error`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mems.plots.style import drawing, finish, guide, label, numbers, series

LEG_UNITS = {"travel": "µm", "force": "µN"}
# Each response that is a point of the curve: its travel and force, and where its label stands, in points.
_LANDMARKS = {
    "F_max": ("travel_max", "F_max", (0, 7), "center"),
    "F_min": ("travel_min", "F_min", (0, -14), "center"),
    "E2": ("E2", None, (4, 6), "left"),
    "E3": ("E3", None, (7, -12), "left"),
}


def force(
    curve: Any,
    ax: Axes | None = None,
    *,
    name: str | None = None,
    responses: Mapping[str, float | None] | None = None,
    units: Mapping[str, str] = LEG_UNITS,
) -> Axes:
    """Force against travel, with those of the extremes and zeros in `responses` that lie within its range."""
    with drawing(ax) as ax:
        if not ax.lines:
            guide(ax, y=0)
        # A few points are shown as points: the lines between them are not the curve.
        series(ax, curve.travel, numbers(curve.force), name, **({"marker": ""} if len(curve.travel) > 20 else {}))
        if responses:
            _mark(ax, responses, max(curve.travel))
        return finish(ax, label("travel", units), label("force", units))


def error(curve: Any, ax: Axes | None = None, *, units: Mapping[str, str] = LEG_UNITS) -> Axes:
    """The estimate of the exact force minus the uncorrected one."""
    with drawing(ax) as ax:
        guide(ax, y=0)
        series(ax, curve.travel, numbers(curve.error), markersize=3)
        return finish(ax, label("travel", units), label("estimated error of the force", units, like="force"))


def _mark(ax: Axes, responses: Mapping[str, float | None], last: float) -> None:
    for name, (along, height, offset, side) in _LANDMARKS.items():
        x, y = numbers([responses.get(along), responses.get(height) if height else 0.0])
        if x <= last and np.isfinite(y):
            ax.plot(x, y, "o" if height else "s", color="black", markerfacecolor="white", markersize=5)
            ax.annotate(f"{name} = {responses[name]:.4g}", (x, y), offset, textcoords="offset points", ha=side, size=9)
    ax.margins(x=0.08, y=0.1)
