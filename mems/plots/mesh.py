"""Pictures of meshes, of fields on them and of shapes."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import Rectangle
from matplotlib.tri import Triangulation

from mems.device.curve import Frame
from mems.plots.style import COLOURS, FIELD_COLOURS, drawing, legend, plain, series
from meshes.boundary import side_points
from meshes.coarse import SIDES, Array, Index
from meshes.shape import Drawing, cartesian

# By the number of a cell's nodes: those around it, and the triangles that tile it.
_RIM = {4: [0, 1, 3, 2], 9: [0, 1, 2, 5, 8, 7, 6, 3]}
_TRIANGLES = {4: [[0, 1, 3], [0, 3, 2]], 9: [[4, a, b] for a, b in zip(_RIM[9], np.roll(_RIM[9], -1), strict=True)]}
_BODY, _EDGES = "#DCEBF5", "#123"
_CELLS_IN_A_CLOSE_UP = (12, 250)  # fewer show nothing of the mesh, and more cannot be told apart
_MOST_STRETCH = 5  # of the drawing, in which a beam should still look like one
_ARROW = 36  # points
_FARTHEST = 0.04  # of the body's length, from the middle of a close-up to the cells in it
_STRETCHES = (1, 2, 5, 10, 20, 50, 100)
_TALLEST = 0.7  # height over width, up to which a slender device is stretched
# How each kind of support is drawn: its words, colour and marker.
_SUPPORTS = {
    "fixed": ("fixed", "black", "s"),
    "pinned": ("pinned", COLOURS[2], "^"),
    "sliding": ("sliding", COLOURS[4], "o"),
    "driven": ("driven", COLOURS[1], "D"),
}


def mesh(
    frame: Frame,
    ax: Axes | None = None,
    *,
    unit: str = "µm",
    window: tuple[float, float] | None = None,
    stretch: int | None = None,
) -> Axes:
    """The undeformed cells, or only those that reach into a `window` of x."""
    rims = frame.points[frame.cells[:, _RIM[frame.cells.shape[1]]]]
    if window:
        rims = rims[(rims[..., 0].max(axis=1) > window[0]) & (rims[..., 0].min(axis=1) < window[1])]
    with drawing(ax) as ax:
        ax.add_collection(PolyCollection(list(rims), facecolors=_BODY, edgecolors=_EDGES, linewidths=0.3))
        _frame(ax, rims.reshape(-1, 2), unit, stretch)
        if window:
            ax.set_xlim(*window)
    return ax


def close_ups(frame: Frame, ax: Axes | None = None, *, unit: str = "µm") -> Axes:
    """The whole body, and below it three places to scale: the cells of a slender body merge into one dark band."""
    rims = frame.points[frame.cells[:, _RIM[frame.cells.shape[1]]]]  # (cells, nodes around, 2)
    centres = rims.mean(axis=1)
    along = centres[:, np.ptp(centres, axis=0).argmax()]
    places = [np.abs(along - place).argmin() for place in np.linspace(along.min(), along.max(), 3)]
    shown = min(int(np.clip(len(rims) / 20, *_CELLS_IN_A_CLOSE_UP)), len(rims))
    with drawing(ax) as ax:
        ax.set_axis_off()
        whole = ax.inset_axes((0, 0.6, 1, 0.4))
        whole.add_collection(PolyCollection(list(rims), facecolors="#9DBFD9", edgecolors="#9DBFD9", linewidths=0.3))
        for i, (letter, place) in enumerate(zip("ABC", places, strict=True)):
            distances = np.abs(centres - centres[place]).max(axis=1)
            reach = min(np.sort(distances)[shown - 1], _FARTHEST * np.ptp(along))
            near = rims[distances <= reach].reshape(-1, 2)
            side = 1.1 * np.ptp(near, axis=0).max()
            x, y = (near.min(axis=0) + near.max(axis=0) - side) / 2
            whole.add_patch(Rectangle((x, y), side, side, fill=False, edgecolor=COLOURS[1], linewidth=0.8))
            whole.annotate(letter, (x + side / 2, y + side), (0, 3), textcoords="offset points", ha="center")
            close = ax.inset_axes(
                (0.35 * i, 0, 0.3, 0.42), title=f"{letter}: {side:.2g} {plain(unit)}".rstrip() + " across"
            )
            inside = np.abs(centres - (x + side / 2, y + side / 2)).max(axis=1) < 2 * side
            close.add_collection(
                PolyCollection(list(rims[inside]), facecolors=_BODY, edgecolors=_EDGES, linewidths=0.4)
            )
            close.set(xlim=(x, x + side), ylim=(y, y + side), aspect=1, xticks=[], yticks=[])
            close.spines[:].set(visible=True, color=COLOURS[1])
        _frame(whole, frame.points, unit, stretch=1)
    return ax


def supports(
    shape: Drawing, direction: Sequence[float], drive: str, ax: Axes | None = None, *, unit: str = "µm"
) -> Axes:
    """The body with its supports, and an arrow for the push along `direction`."""
    points = cartesian(shape.points)
    with drawing(ax) as ax:
        ax.add_collection(PolyCollection(list(points[shape.coarse.cells[:, _RIM[9]]]), color=_BODY, linewidths=0.5))
        ax.add_collection(LineCollection(list(points[_boundary(shape.coarse.cells)]), colors=_EDGES, linewidths=0.6))
        width, height = np.ptp(points, axis=0)
        stretch = min(_stretch(width, height), _MOST_STRETCH)
        for kind, (words, colour, marker) in _SUPPORTS.items():
            names = [name for name in shape.coarse.boundaries if name.partition(":")[0] == kind]
            if not names:
                continue
            sides = np.vstack([points[side_points(shape.coarse, name)] for name in names])  # (sides, 3, 2)
            ax.add_collection(LineCollection(list(sides), colors=colour, linewidths=3, capstyle="round"))
            # An anchor's side may be too short to see, so each separate stretch gets a marker too.
            middles = np.array([chain[len(chain) // 2] for chain in _chains(sides)])
            name = f"{words} ({drive})" if kind == "driven" else words
            ax.plot(*middles.T, marker, color=colour, markerfacecolor="white", markersize=6, label=name, zorder=4)
            if kind == "driven":
                _push(
                    ax,
                    middles[np.linalg.norm(middles - middles.mean(axis=0), axis=1).argmin()],
                    np.multiply(direction, (1, stretch)),
                    colour,
                )
        ax.margins(0.06, 0.18)
        _frame(ax, points, unit, stretch)
        legend(ax)
    return ax


def _push(ax: Axes, at: Array, direction: Array, colour: str) -> None:
    """An arrow that ends on the driven boundary."""
    tail = tuple(-_ARROW * direction / np.linalg.norm(direction))
    arrow = {"arrowstyle": "-|>", "color": colour, "linewidth": 1.5, "shrinkB": 4}
    ax.annotate("push", tuple(at), tail, textcoords="offset points", ha="center", va="center", arrowprops=arrow)


def stress(frame: Frame, ax: Axes | None = None, *, name: str, unit: str = "µm") -> Axes:
    """The von Mises stress on the deformed shape, with a ring where it is largest."""
    with drawing(ax) as ax:
        field(frame, frame.von_mises, ax, name=name, unit=unit)
        peak = (frame.points + frame.displacement)[frame.von_mises.argmax()]
        words = plain(f"largest stress, at travel {frame.travel:.3g} {unit}".rstrip())
        ax.plot(*peak, "o", color=COLOURS[1], fillstyle="none", markersize=13, markeredgewidth=1.5, label=words)
        legend(ax)
    return ax


def field(
    frame: Frame,
    values: Array,
    ax: Axes | None = None,
    *,
    name: str = "von Mises stress (MPa)",
    unit: str = "µm",
    stretch: int | None = None,
) -> Axes:
    """Nodal values in colour, on the deformed shape over the outline of the undeformed one."""
    points = frame.points + frame.displacement
    triangles = frame.cells[:, _TRIANGLES[frame.cells.shape[1]]].reshape(-1, 3)
    with drawing(ax) as ax:
        rims = frame.points[frame.cells[:, _RIM[frame.cells.shape[1]]]]
        ax.add_collection(PolyCollection(list(rims), facecolors="#DDD", edgecolors="#DDD", linewidths=0.3))
        tiling = Triangulation(points[:, 0], points[:, 1], triangles)
        colours = ax.tripcolor(tiling, values, shading="gouraud", cmap=FIELD_COLOURS, zorder=2)
        ax.figure.colorbar(colours, cax=ax.inset_axes((1.03, 0.0, 0.025, 1.0)), label=plain(name))
        _frame(ax, np.vstack([frame.points, points]), unit, stretch)
    return ax


def outline(shape: Drawing, ax: Axes | None = None, *, name: str | None = None, unit: str = "µm") -> Axes:
    """The boundary of a shape."""
    points = cartesian(shape.points)
    sides = points[_boundary(shape.coarse.cells)]
    with drawing(ax) as ax:
        key = series(ax, [], [], name, marker="")
        look: dict[str, Any] = {"colors": key.get_color(), "linestyles": key.get_linestyle(), "linewidths": 1.2}
        ax.add_collection(LineCollection(_chains(sides), **look))
        _frame(ax, points, unit)
        legend(ax)
    return ax


def _boundary(cells: Index) -> Index:
    """The (sides, 3) points of the sides that belong to one cell only, which shows in their middle points."""
    sides = cells[:, SIDES].reshape(-1, 3)
    uses = Counter(sides[:, 1].tolist())
    return np.array([side for side in sides if uses[side[1]] == 1])


def _chains(sides: Array) -> list[Array]:
    """Sides joined end to end, so that a dash pattern runs on from one to the next."""
    left = list(sides)
    chains = []
    while left:
        chain = list(left.pop())
        for _ in range(2):  # from each end
            while left:
                gaps = np.abs(np.array(left)[:, [0, 2]] - chain[-1]).sum(axis=2)
                nearest, end = np.unravel_index(gaps.argmin(), gaps.shape)
                if gaps[nearest, end] > 0:
                    break
                side = left.pop(int(nearest))
                chain.extend(side[1::-1] if end else side[1:])
            chain.reverse()
        chains.append(np.array(chain))
    return chains


def _frame(ax: Axes, points: Array, unit: str, stretch: int | None = None) -> None:
    """Fit the axes to the points. A slender device is stretched by a round factor, which the label states."""
    ax.update_datalim(points)
    ax.autoscale_view()
    stretch = stretch or _stretch(ax.dataLim.width, ax.dataLim.height)
    ax.set_aspect(stretch)
    ax.grid(False)
    units = f" ({plain(unit)})" if unit else ""
    ax.set(xlabel=f"x{units}", ylabel=f"y{units}" + (f", stretched {stretch} times" if stretch > 1 else ""))


def _stretch(width: float, height: float) -> int:
    return max(factor for factor in _STRETCHES if factor == 1 or factor * height <= _TALLEST * width)
