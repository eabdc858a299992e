"""Plots of a reliability study: the distribution, the importance factors and the limit state."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.contour import ContourSet
from matplotlib.tri import Triangulation

from mems.analyses.base import Plot, Report
from mems.analyses.reliability.result import Question, computed, solved
from mems.plots.style import COLOURS, drawing, finish, label, numbers, plain, series
from reliability.results import Result

_MOST_BARS = 15
_LEAST_BARS = 5  # for which there is room, so that two do not fill the plot
_FAR_TAIL = 0.01  # a linear axis cannot show a probability below this
_NEAR_END = 0.9  # a distribution that reaches this probability runs from end to end
_VISIBLE_CHANGE = 0.01  # of an importance factor
_MANY_SAMPLES = 200  # from here on the markers are small
_LEAST_TO_CONTOUR = 100  # samples; between fewer a contour would be guesswork
_LONGEST_SIDE = 1.0  # of a triangle of samples that is contoured, in their standard deviations


def plots(report: Report[Result]) -> Iterator[Plot]:
    levels = solved(report.result)
    if levels:
        yield Plot("cdf", "The distribution of the response.", partial(cdf, report), overlays=True)
    if any(level.importance for level in levels):
        caption = "Each input's share in bringing the event about (its squared direction cosine)."
        yield Plot("importance", caption, partial(importance, report))
    if _plane(report):
        caption = "The limit state, with its most probable points and the points at which the model ran."
        yield Plot("limit-state", caption, partial(limit_state, report))


def cdf(report: Report[Result], ax: Axes | None = None, *, name: str | None = None) -> Axes:
    """Probability against level, with the 95% band or intervals of a method that has them."""
    levels = solved(report.result)
    z, p = numbers(level.level for level in levels), numbers(level.probability for level in levels)
    band = getattr(report.raw, "distribution", None)
    with drawing(ax) as ax:
        if band is None:
            colour = series(ax, z, p, name).get_color()
        else:
            colour = series(ax, band.levels, band.probabilities, name, marker="").get_color()
            look: dict[str, Any] = {
                "color": colour,
                "alpha": 0.25,
                "linewidth": 0,
                "label": None if name else "95% band",
            }
            ax.fill_between(band.levels, band.low, band.high, **look)
            ax.plot(z, p, "o", color=colour)
        _intervals(report, ax, colour, named=band is None and not name)
        _data_intervals(report, ax, named=not name)
        doubtful = [level.status != "ok" for level in levels]
        if any(doubtful):
            key = None if "doubtful" in ax.get_legend_handles_labels()[1] else "doubtful"
            ax.plot(z[doubtful], p[doubtful], "x", color="black", markersize=8, label=key)
        if len(levels) == 1 and not name and p[0] > 0:
            ax.annotate(
                str(computed(levels[0], p[0])) if Question.of(report).forward else f"{p[0]:.3g}",
                (z[0], p[0]),
                (7, -11) if Question.of(report).sign == "≤" else (6, 6),
                textcoords="offset points",
                size=9,
            )
        _scale(ax, p)
        response = Question.of(report).response
        return finish(
            ax, label(f"level of {response}", report.units, response), plain(f"P({Question.of(report).event('level')})")
        )


def _level_label(report: Report[Result]) -> str:
    response = Question.of(report).response
    return label(f"level of {response}", report.units, response)


def _intervals(report: Report[Result], ax: Axes, colour: Any, named: bool) -> None:
    """An interval lies on whichever of the level and the probability was computed."""
    levels = [level for level in solved(report.result) if level.interval]
    if not levels:
        return
    low, high = np.array([numbers(level.interval or ()) for level in levels]).T
    look: dict[str, Any] = {"color": colour, "linewidth": 2.5, "alpha": 0.6, "label": "95% interval" if named else None}
    if Question.of(report).forward:
        ax.vlines(numbers(level.level for level in levels), low, high, **look)
    else:
        ax.hlines(numbers(level.probability for level in levels), low, high, **look)


def _data_intervals(report: Report[Result], ax: Axes, named: bool) -> None:
    levels = [level for level in solved(report.result) if level.data_interval]
    if not levels:
        return
    low, high = np.array([numbers(level.data_interval or ()) for level in levels]).T
    look: dict[str, Any] = {"color": COLOURS[1], "linewidth": 1, "label": "95% data interval" if named else None}
    if Question.of(report).forward:
        ax.vlines(numbers(level.level for level in levels), low, high, **look)
    else:
        ax.hlines(numbers(level.probability for level in levels), low, high, **look)


def _scale(ax: Axes, probabilities: np.ndarray) -> None:
    """Stretch the tail that the study is about. A distribution that runs from end to end keeps its familiar shape."""
    p, shared = probabilities[probabilities > 0], ax.get_yscale() == "log"
    if len(p) and p.min() < _FAR_TAIL and p.max() < _NEAR_END:
        ax.set_yscale("log", nonpositive="mask")
        ax.set_ylim(min(p.min() / 30, ax.get_ylim()[0] if shared else 1), 1.5)
    elif len(p) == 1 and ax.get_yscale() == "linear":
        ax.set_ylim(-0.03, 1.03)


def importance(report: Report[Result], ax: Axes | None = None) -> Axes:
    """Bars of the importance factors; or lines over the level, where they change along a distribution."""
    levels = [level for level in solved(report.result) if level.importance]
    factors = [level.importance or {} for level in levels]
    names = list(factors[0])
    shares = np.array([numbers(each[name] for name in names) for each in factors])  # (levels, inputs)
    ranked = np.argsort(-shares.max(axis=0), kind="stable")
    with drawing(ax) as ax:
        if len(levels) > 2 and np.ptp(shares, axis=0).max() > _VISIBLE_CHANGE:
            for i in ranked[: len(COLOURS)]:
                series(ax, numbers(level.level for level in levels), shares[:, i], names[i])
            ax.set_ylim(-0.03, 1.03)
            return finish(ax, _level_label(report), "importance factor")
        rarest = int(np.argmin(numbers(level.probability for level in levels)))
        shown = np.argsort(-shares[rarest], kind="stable")[:_MOST_BARS][::-1]
        bars = ax.barh([plain(names[i]) for i in shown], shares[rarest, shown], color=COLOURS[0], height=0.6)
        ax.bar_label(bars, fmt="%.3f", padding=3)
        ax.margins(x=0.12)
        ax.set_ylim(len(shown) - 0.5 - max(len(shown), _LEAST_BARS), len(shown) - 0.5)
        ax.grid(False, axis="y")
        return finish(
            ax, plain(f"importance factor for {Question.of(report).event(f'{levels[rarest].level:.4g}')}"), ""
        )


def _plane(report: Report[Result]) -> list[str]:
    """The two random inputs, if there are two and the method has explored their plane."""
    samples = getattr(report.raw, "samples", None)
    return list(samples.x) if samples and len(samples.x) == 2 else []


def limit_state(report: Report[Result], ax: Axes | None = None) -> Axes:
    """Over two inputs: the contour of each level, its most probable points, and the points where the model ran."""
    names, samples = _plane(report), report.raw.samples
    levels = solved(report.result)
    points = np.array([[point[name] for name in names] for level in levels for point in level.points or ()])
    with drawing(ax) as ax:
        _samples(report, ax, samples.x[names[0]], samples.x[names[1]], samples.values)
        _contours(report, ax, names, np.unique(numbers(level.level for level in levels)).tolist())
        if len(points):
            look: dict[str, Any] = {"color": "black", "markerfacecolor": "#F0E442", "markersize": 12, "zorder": 5}
            ax.plot(*points.T, "*", label="most probable points", **look)
        return finish(ax, *(label(name, report.units) for name in names))


def _samples(report: Report[Result], ax: Axes, x: np.ndarray, y: np.ndarray, values: np.ndarray) -> None:
    levels = solved(report.result)
    groups = {"model runs": np.isfinite(values)}
    if len(levels) == 1:
        above = values > levels[0].level
        question = Question.of(report)
        inside = np.isfinite(values) & (above if question.sign == ">" else ~above)
        groups = {
            "other runs": np.isfinite(values) & ~inside,
            Question.of(report).event(f"{levels[0].level:.4g}"): inside,
        }
    groups["failed runs"] = ~np.isfinite(values)
    size = 5 if len(values) < _MANY_SAMPLES else 2.5
    for (name, chosen), marker, colour in zip(groups.items(), "o^x", COLOURS, strict=False):
        if chosen.any():
            look: dict[str, Any] = {"color": colour, "markersize": size, "markeredgewidth": 0.7, "alpha": 0.8}
            ax.plot(
                x[chosen], y[chosen], marker, fillstyle="none" if marker == "o" else "full", label=plain(name), **look
            )


def _contours(report: Report[Result], ax: Axes, names: list[str], levels: list[float]) -> None:
    look: dict[str, Any] = {"levels": levels, "colors": "black", "linewidths": 1.1, "linestyles": "-", "zorder": 3}
    surface, samples = report.raw.surface, report.raw.samples
    lines: ContourSet
    if surface is not None and levels:
        lines = ax.contour(*(surface.x[name] for name in names), surface.values, **look)
    elif levels and np.isfinite(samples.values).sum() >= _LEAST_TO_CONTOUR:
        known = np.isfinite(samples.values)
        x, y = (samples.x[name][known] for name in names)
        lines = ax.tricontour(_tiling(x, y), samples.values[known], **look)
    else:
        return
    if len(levels) > 1:
        ax.clabel(lines, fmt="%.4g", fontsize=8)
    if any(len(path) for path in lines.get_paths()):
        ax.plot([], [], color="black", linewidth=1.1, label="limit state")


def _tiling(x: np.ndarray, y: np.ndarray) -> Triangulation:
    """Triangles between the samples, without the long ones, across which a contour would be made up."""
    scaled = np.column_stack([x / x.std(), y / y.std()])  # the inputs' scales may be decades apart
    triangles = Triangulation(scaled[:, 0], scaled[:, 1]).triangles
    sides = np.linalg.norm(scaled[triangles] - scaled[np.roll(triangles, 1, axis=1)], axis=2)
    return Triangulation(x, y, triangles, mask=sides.max(axis=1) > _LONGEST_SIDE)
