"""Force curves and their errors. A curve is anything with the lists `travel`, `force`, `force_back`, `error`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mems.plots.style import COLOURS, drawing, finish, guide, label, numbers, plain, series
from mems.report.digits import Rounded

LEG_UNITS = {"travel": "µm", "force": "µN"}
_SAME_FORCE = 0.005  # of the largest: the width of a line
_FEW_POINTS = 20  # are shown as points: the lines between them are not the curve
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
    responses: Mapping[str, Rounded | None] | None = None,
    stable: Sequence[float] = (),
    units: Mapping[str, str] = LEG_UNITS,
) -> Axes:
    """Force against travel, and on the way back where that differs, with the `responses` and `stable` positions."""
    with drawing(ax) as ax:
        if not ax.lines:
            guide(ax, y=0)
        out, look = numbers(curve.force), {"marker": ""} if len(curve.travel) > _FEW_POINTS else {}
        back = numbers(curve.force_back if len(curve.force_back) else out)
        differs = np.abs(back - out) > _SAME_FORCE * np.abs(np.nan_to_num(out)).max(initial=0)
        line = series(ax, curve.travel, out, name or ("way out" if differs.any() else None), **look)
        if differs.any():
            joined = np.convolve(differs, [1, 1, 1])[1:-1] > 0  # with the points where it leaves the way out
            words = plain(f"{name}, way back") if name else "way back"
            colour = line.get_color() if name else COLOURS[1]
            style: dict[str, Any] = {"color": colour, "marker": line.get_marker(), "label": words}
            ax.plot(curve.travel, np.where(joined, back, np.nan), linestyle=":" if name else "--", **style)
        if len(stable):
            words = "" if "stable positions" in ax.get_legend_handles_labels()[1] else "stable positions"
            ax.plot(stable, np.zeros(len(stable)), "o", color="black", markersize=6, label=words, zorder=4)
        if responses and not name:  # the labels of several curves would cover each other
            crowded = ("E2", "E3") if differs.any() else ()  # the way back crosses their labels
            _mark(ax, {key: x for key, x in responses.items() if key not in crowded}, curve.travel)
        return finish(ax, label("travel", units), label("force", units))


def error(curve: Any, ax: Axes | None = None, *, units: Mapping[str, str] = LEG_UNITS) -> Axes:
    """The estimate of the exact force minus the uncorrected one."""
    with drawing(ax) as ax:
        guide(ax, y=0)
        series(ax, curve.travel, numbers(curve.error), markersize=3)
        return finish(ax, label("travel", units), label("estimated error of the force", units, like="force"))


def _mark(ax: Axes, responses: Mapping[str, Rounded | None], travel: Sequence[float]) -> None:
    values = {name: number.value for name, number in responses.items() if number}
    for name, (along, height, offset, side) in _LANDMARKS.items():
        x, y = numbers([values.get(along), values.get(height) if height else 0.0])
        if min(travel) <= x <= max(travel) and np.isfinite(y):
            ax.plot(x, y, "o" if height else "s", color="black", markerfacecolor="white", markersize=5)
            ax.annotate(f"{name} = {responses[name]}", (x, y), offset, textcoords="offset points", ha=side, size=9)
    x, y = numbers([values.get("stroke"), values.get("F_stroke")])
    if min(travel) <= x <= max(travel) and np.isfinite(y):  # it may lie on any other label, so the legend names it
        ax.plot(x, y, "D", color=COLOURS[1], markersize=5, label=f"F_stroke = {responses['F_stroke']}", zorder=5)
    ax.margins(x=0.08, y=0.1)
