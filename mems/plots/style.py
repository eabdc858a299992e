"""The one plot style. Series differ in dash and marker as well as in colour, so they can be told apart in grey."""

import io
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike, NDArray

# Okabe and Ito's colours, which colour-blind readers can tell apart, without the yellow that fades on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9")
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">", "*", "h")
FIELD_COLOURS = "viridis"  # its lightness rises steadily
GUIDE = "#666666"  # zero lines, tolerances, reference slopes
SIZE = (6.4, 4.4)  # inches

_SETTINGS: dict[Any, Any] = {
    "figure.figsize": SIZE,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 130,
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 6),
    "grid.color": "#E6E6E6",
    "lines.linewidth": 1.5,
    "lines.markersize": 4,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "legend.handlelength": 3,
    "text.usetex": False,
}
_SERIES = "series"
_BELOW_THE_LABEL = 3.9  # font sizes from the axes down to the legend, which clears the ticks and the label
_LETTERS_PER_INCH = 14  # of a legend
_HANDLE = 7  # letters that an entry's line and spacing take


@contextmanager
def drawing(ax: Axes | None = None) -> Iterator[Axes]:
    """The caller's axes, or those of a new pyplot figure, with the style in force."""
    with mpl.rc_context(_SETTINGS):
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots()[1]
        yield ax


def png(paint: Callable[[Figure], object], size: tuple[float, float] = SIZE) -> bytes:
    """What `paint` puts on a new figure, as a PNG file. It leaves pyplot alone, so it needs no screen."""
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing")  # a name in a script that the font lacks
        figure = Figure(figsize=size)
        paint(figure)
        file = io.BytesIO()
        figure.savefig(file, format="png", metadata={"Software": None})
    return file.getvalue()


def png_of_axes(draw: Callable[[Axes], object]) -> bytes:
    """What `draw` puts on one pair of axes, as a PNG file."""
    return png(lambda figure: draw(figure.subplots()))


def plain(text: str) -> str:
    """Text that Matplotlib will not take for mathematics."""
    return text.replace("$", r"\$")


def numbers(values: Iterable[float | None]) -> NDArray[np.float64]:
    """An array with NaN, which plots leave out, for each number that does not exist."""
    return np.array(list(values), dtype=float)


def label(name: str, units: Mapping[str, str], like: str | None = None) -> str:
    """An axis label: `name` with its unit, or with that of the quantity `like`, where one is known."""
    unit = units.get(like or name)
    return plain(f"{name} ({unit})" if unit else name)


def series(ax: Axes, x: ArrayLike, y: ArrayLike, name: str | None = None, **changes: Any) -> Line2D:
    """Draw a line in the next look that these axes have not used. `changes` go to `Axes.plot`."""
    drawn = sum(line.get_gid() == _SERIES for line in ax.lines)
    look: dict[str, Any] = {
        "color": COLOURS[drawn % len(COLOURS)],
        "linestyle": DASHES[drawn % len(DASHES)],
        "marker": MARKERS[drawn % len(MARKERS)],
    }
    (line,) = ax.plot(x, y, gid=_SERIES, label=plain(_short(name)) if name else None, **(look | changes))
    return line


def guide(ax: Axes, *, x: float | None = None, y: float | None = None, name: str | None = None) -> None:
    """A thin line across the axes, at `x` or at `y`."""
    look: dict[str, Any] = {"color": GUIDE, "linewidth": 0.8, "zorder": 1}
    if name:
        look |= {"label": plain(name), "linestyle": "--"}
    if x is not None:
        ax.axvline(x, **look)
    if y is not None:
        ax.axhline(y, **look)


def finish(ax: Axes, x: str, y: str) -> Axes:
    """Label the axes, and add a legend if anything on them has a name."""
    ax.set(xlabel=_short(x), ylabel=_short(y))
    legend(ax)
    return ax


def legend(ax: Axes) -> None:
    """Put the names of what is on the axes below them, where they cover no data, in as many columns as fit."""
    if not (names := ax.get_legend_handles_labels()[1]):
        return
    inches = ax.get_position(original=True).width * ax.figure.bbox.width / ax.figure.dpi
    columns = max(1, int(inches * _LETTERS_PER_INCH) // (max(map(len, names)) + _HANDLE))
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=_BELOW_THE_LABEL, ncols=columns)


def _short(text: str, most: int = 50) -> str:
    """A response may be a long formula. Its middle is left out, so that the unit at its end stays."""
    return text if len(text) <= most else f"{text[: most - 16]}…{text[-15:]}"
