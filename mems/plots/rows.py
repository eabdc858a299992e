"""Plots of the studies that give a row for each run: mesh convergence and sweeps."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mems.plots.style import FIELD_COLOURS, GUIDE, drawing, finish, label, numbers, series
from mems.result import Result

_MOST_LINES = 7


def convergence(result: Result, ax: Axes | None = None) -> Axes:
    """The size of each force's error against the number of nodes, beside its estimate."""
    nodes = [row.nodes for row in result.rows]
    with drawing(ax) as ax:
        for name in ("F_max", "F_min"):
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
        return finish(ax, "nodes", label("size of the error", result.units, like="force"))


def swept(result: Result) -> list[str]:
    """The swept inputs, those with the most values first."""
    names = list(result.study["analysis"]["over"])
    return sorted(names, key=lambda name: -len({row.inputs[name] for row in result.rows}))


def sweep(result: Result, response: str, ax: Axes | None = None) -> Axes:
    """A response over a sweep: as lines where they are few enough to read, else as a map or as points."""
    names = swept(result)
    inputs = np.array([[row.inputs[name] for name in names] for row in result.rows])  # (rows, swept inputs)
    values = numbers([row.responses[response] for row in result.rows])
    vertical = label(response, result.units)
    with drawing(ax) as ax:
        if len(names) > 1 and result.study["analysis"]["layout"] != "grid":
            return _one_at_a_time(result, values, vertical, ax)
        others, group = np.unique(inputs[:, 1:], axis=0, return_inverse=True)
        if len(others) <= _MOST_LINES:
            for i, held in enumerate(others):
                rows = np.flatnonzero(group.ravel() == i)
                rows = rows[np.argsort(inputs[rows, 0])]
                name = ", ".join(f"{name} = {value:.4g}" for name, value in zip(names[1:], held, strict=True))
                series(ax, inputs[rows, 0], values[rows], name, markevery=max(1, len(rows) // 25))
        elif len(names) == 2:
            (x, across), (y, up) = (np.unique(column, return_inverse=True) for column in inputs.T)
            table = np.full((len(y), len(x)), np.nan)
            table[up, across] = values
            ax.figure.colorbar(ax.pcolormesh(x, y, table, cmap=FIELD_COLOURS, shading="nearest"), ax=ax, label=vertical)
            ax.grid(False)
            vertical = label(names[1], result.units)
        else:
            series(ax, inputs[:, 0], values, "every value of the other inputs", linestyle="")
        return finish(ax, label(names[0], result.units), vertical)


def _one_at_a_time(result: Result, values: np.ndarray, vertical: str, ax: Axes) -> Axes:
    """The inputs have different units, so each is drawn over its own range."""
    for name in result.study["analysis"]["over"]:
        rows = [i for i, row in enumerate(result.rows) if row.varied == name]
        x = numbers(result.rows[i].inputs[name] for i in rows)
        order = np.argsort(x)
        span = f"{x.min():.4g} to {x.max():.4g} {result.units.get(name, '')}".rstrip()
        series(ax, (x[order] - x.min()) / (np.ptp(x) or 1), values[rows][order], f"{name}: {span}")
    return finish(ax, "place in the input's range", vertical)


def history(result: Result, ax: Axes | None = None) -> Axes:
    """The objective at each design tried. Designs that break a constraint are hollow."""
    analysis = result.study["analysis"]
    objective = numbers([step.objective for step in result.history])
    # An optimiser ends a rounding error to either side of its active constraints. Whatever is as near as that counts.
    slack = [step.violation or 0 for step in result.history if result.feasible and step.design == result.design]
    feasible = numbers([step.violation for step in result.history]) <= max([1e-6, *slack])
    taken = np.array([step.accepted for step in result.history])
    steps = np.arange(len(objective))
    with drawing(ax) as ax:
        colour = series(ax, steps[taken], objective[taken], marker="").get_color()
        for chosen, name, look in (
            (taken & feasible, "meets the constraints", {"marker": "o", "color": colour}),
            (taken & ~feasible, "breaks a constraint", {"marker": "o", "color": colour, "markerfacecolor": "white"}),
            (~taken, "step rejected", {"marker": "x", "color": GUIDE}),
        ):
            if chosen.any():
                ax.plot(steps[chosen], objective[chosen], linestyle="", markersize=5, label=name, **look)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        return finish(ax, "design", label(analysis.get("minimize") or analysis["maximize"], result.units))
