"""Plots of a calibration: the fit and its residuals."""

import numpy as np
from matplotlib.axes import Axes

from mems.analyses.base import Report
from mems.plots.style import drawing, finish, guide, label, series
from reliability.calibration.result import CalibrationResult


def fit(report: Report[CalibrationResult], name: str, ax: Axes | None = None) -> Axes:
    one = report.result.responses[name]
    order = np.argsort(one.x, kind="stable")
    with drawing(ax) as ax:
        series(ax, one.x, one.measured, "measured", linestyle="", fillstyle="none")
        look = {"marker": "", "linestyle": "-"} if one.on_a_line else {"marker": "x", "linestyle": ""}
        series(ax, np.array(one.x)[order], np.array(one.predicted)[order], "fitted", **look)
        return finish(ax, label(one.against, report.units), label(name, report.units))


def residuals(report: Report[CalibrationResult], name: str, ax: Axes | None = None) -> Axes:
    one = report.result.responses[name]
    with drawing(ax) as ax:
        guide(ax, y=0)
        series(ax, one.x, np.subtract(one.measured, one.predicted), linestyle="")
        return finish(ax, label(one.against, report.units), label(f"residual of {name}", report.units, name))
