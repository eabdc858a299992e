"""Which plots a result has. Each is named as its PNG file is, and draws on the axes that it is given."""

from collections.abc import Callable, Iterator
from functools import partial

from matplotlib.axes import Axes

from mems.plots import curve, design, mesh, reliability, rows, style
from mems.result import Result
from reliability.errors import InputError, suggestion

Plot = Callable[..., Axes]  # of the axes to draw on, or None
_MOST_RESPONSES = 8  # that get a plot each


def plot(result: Result, which: str | None = None, ax: Axes | None = None, name: str | None = None) -> Axes:
    """Draw a result's first plot, or the one named. On shared axes, `name` tells its force curve or CDF from others."""
    plots = _plots(result)
    if not plots:
        raise InputError("which", "this result has no numbers to plot; its warnings say why.")
    if which is not None and which not in plots:
        raise InputError("which", f"this result has no plot '{which}'. {suggestion(which, plots)}")
    which = which or next(iter(plots))
    if name is None:
        return plots[which](ax)
    if which not in ("curve", "cdf"):
        raise InputError("name", f"labels the one line of 'curve' or 'cdf'; the plot '{which}' has its own labels.")
    return plots[which](ax, name=name)


def pictures(result: Result) -> dict[str, bytes]:
    """Every plot of a result, as PNG files by name."""
    return {name: _png(draw) for name, draw in _plots(result).items()}


def _png(draw: Plot) -> bytes:
    return style.png(lambda figure: draw(figure.subplots()))


def _plots(result: Result) -> dict[str, Plot]:
    kinds = {
        "curve": _curve,
        "convergence": _convergence,
        "sweep": _sweep,
        "reliability": _reliability,
        "design": _design,
    }
    return dict(kinds[result.kind](result))


def _curve(result: Result) -> Iterator[tuple[str, Plot]]:
    units = result.units
    if any(force is not None for force in result.curve.force):
        yield "curve", partial(curve.force, result.curve, responses=result.responses, units=units)
    if any(error is not None for error in result.curve.error):
        yield "curve-error", partial(curve.error, result.curve, units=units)
    if (frame := getattr(result.raw, "at_minimum", None)) is not None:
        length, stress = units.get("travel", ""), style.label("von Mises stress", units, like="S_max")
        yield "mesh", partial(mesh.mesh, frame, unit=length)
        yield "stress", partial(mesh.field, frame, frame.von_mises, name=stress, unit=length)


def _convergence(result: Result) -> Iterator[tuple[str, Plot]]:
    yield "convergence", partial(rows.convergence, result)
    if result.raw and (frame := result.raw[-1].at_minimum) is not None and result.rows[-1].tolerance is not None:
        yield "mesh", partial(mesh.mesh, frame, unit=result.units.get("travel", ""))


def _sweep(result: Result) -> Iterator[tuple[str, Plot]]:
    names = [name for name in result.rows[0].responses if any(row.responses[name] is not None for row in result.rows)]
    names.sort(key=lambda name: name != "F_min")
    yield from _numbered("sweep", [partial(rows.sweep, result, name) for name in names])


def _reliability(result: Result) -> Iterator[tuple[str, Plot]]:
    levels = reliability.solved(result)
    if levels:
        yield "cdf", partial(reliability.cdf, result)
    if any(level.importance for level in levels):
        yield "importance", partial(reliability.importance, result)
    if reliability.plane(result):
        yield "limit-state", partial(reliability.limit_state, result)


def _design(result: Result) -> Iterator[tuple[str, Plot]]:
    if result.objective is None:
        return
    if result.history:
        yield "history", partial(rows.history, result)
    if design.has_device(result):
        yield "shapes", partial(design.shapes, result)
        yield "curves", partial(design.curves, result)
    yield from _numbered("distribution", [partial(design.distributions, result, r) for r in design.uncertain(result)])


def _numbered(name: str, plots: list[Plot]) -> Iterator[tuple[str, Plot]]:
    """A response's name may not be fit for a file, so the second plot of a kind is `name-2`."""
    for count, draw in enumerate(plots[:_MOST_RESPONSES], start=1):
        yield (name if count == 1 else f"{name}-{count}"), draw
