"""Pictures of meshes, of fields on them and of shapes."""

from collections import Counter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.tri import Triangulation

from mems.device.curve import Frame
from mems.plots.style import FIELD_COLOURS, drawing, plain, series
from meshes.coarse import SIDES, Array, Index
from meshes.shape import Drawing, cartesian

# By the number of a cell's nodes: those around it, and the triangles that tile it.
_RIM = {4: [0, 1, 3, 2], 9: [0, 1, 2, 5, 8, 7, 6, 3]}
_TRIANGLES = {4: [[0, 1, 3], [0, 3, 2]], 9: [[4, a, b] for a, b in zip(_RIM[9], np.roll(_RIM[9], -1), strict=True)]}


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
        ax.add_collection(PolyCollection(list(rims), facecolors="#DCEBF5", edgecolors="#123", linewidths=0.3))
        _frame(ax, rims.reshape(-1, 2), unit, stretch)
        if window:
            ax.set_xlim(*window)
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
        if name:
            ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False)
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
        while left:
            gaps = np.abs(np.array(left)[:, [0, 2]] - chain[-1]).sum(axis=2)
            nearest, end = np.unravel_index(gaps.argmin(), gaps.shape)
            if gaps[nearest, end] > 0:
                break
            side = left.pop(int(nearest))
            chain.extend(side[1::-1] if end else side[1:])
        chains.append(np.array(chain))
    return chains


def _frame(ax: Axes, points: Array, unit: str, stretch: int | None = None) -> None:
    """Fit the axes to the points. A slender device is stretched by a round factor, which the label states."""
    ax.update_datalim(points)
    ax.autoscale_view()
    width, height = ax.dataLim.width, ax.dataLim.height
    stretch = stretch or max(
        factor for factor in (1, 2, 5, 10, 20, 50, 100) if factor == 1 or factor * height <= 0.7 * width
    )
    ax.set_aspect(stretch)
    ax.grid(False)
    units = f" ({plain(unit)})" if unit else ""
    ax.set(xlabel=f"x{units}", ylabel=f"y{units}" + (f", stretched {stretch} times" if stretch > 1 else ""))
