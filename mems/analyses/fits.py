"""The table and the plots of the inputs that were fitted to measurements. They follow those of any analysis."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

from mems.analyses.base import Plot, Report, numbered
from mems.report.digits import rounded
from mems.report.tables import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def fit_table(report: Report[Any]) -> Table:
    rows = []
    for name, fit in report.fits.items():
        error = fit.std and fit.std / fit.count**0.5 / 10  # one digit past the standard error of the mean
        numbers = rounded(fit.mean, error), rounded(fit.std, error), rounded(fit.p_value, 0.01)
        source = f"{fit.file}, {fit.column}" if fit.file else None
        rows.append((report.heading(name), fit.distribution, fit.count, *numbers, source))
    columns = ("input", "distribution", "count", "mean", "std", "p-value", "from")
    return Table("fits", "Distributions fitted to measurements", columns, rows, brief=True)


def fit_plots(report: Report[Any]) -> Iterator[Plot]:
    caption = "A probability plot. Where the distribution describes the measurements, they follow the line."
    worst_first = sorted(report.fits, key=lambda name: report.fits[name].p_value)
    return numbered("fit", caption, [partial(probability_plot, report, name) for name in worst_first])


def probability_plot(report: Report[Any], name: str, ax: Axes | None = None) -> Axes:
    from mems.plots.style import GUIDE, drawing, finish, label, plain, series

    fit = report.fits[name]
    with drawing(ax) as ax:
        ends = (fit.expected[0], fit.expected[-1])
        ax.plot(ends, ends, color=GUIDE, linewidth=1)
        series(ax, fit.expected, fit.measured, linestyle="")
        ax.set_title(plain(f"{name}: {fit.distribution}, {fit.count:,} measurements, p-value {fit.p_value:.2g}"))
        return finish(ax, *(label(f"{name}, {kind}", report.units, name) for kind in ("fitted", "measured")))
