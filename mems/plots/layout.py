"""The picture of a mask."""

from collections.abc import Sequence

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from mems.plots.style import COLOURS, drawing, legend
from meshes.files.masks.layers import Geometry
from meshes.files.masks.layout import Layout

_SUPPORTS = {
    "fixed": ("anchors", "#444444", "////"),
    "driven": ("shuttle", COLOURS[5], ""),
    "sliding": ("sliding walls", COLOURS[4], "...."),
}
_MARGIN = 0.5  # of the body's size, which is as much as is shown of what lies around it


def layout(mask: Layout, ax: Axes | None = None) -> Axes:
    """The structure to scale, coloured by what each part of it does, and the outlines of the supports' layers."""
    with drawing(ax) as ax:
        for kind, area in mask.supports.items():
            words, colour, hatch = _SUPPORTS[kind]
            whole = shapely.covers(area, mask.structure)
            under = [*mask.structure[whole], *shapely.intersection(area, mask.structure[~whole])]
            _fill(ax, under, facecolor=colour, hatch=hatch, edgecolor="white", linewidth=0, label=words)
            _fill(ax, [area], fill=False, edgecolor=colour, linewidth=0.6, linestyle="--")
        _fill(ax, [mask.idle], facecolor="#CCCCCC", linewidth=0, label="left out: carries no force")
        _fill(ax, [mask.body], color=COLOURS[0], linewidth=0.4, label="elastic body")
        # A chip may hold other devices, which would leave this one a speck.
        low, high = np.reshape(mask.body.bounds, (2, 2))
        reach, everything = _MARGIN * (high - low).max(), np.reshape(shapely.total_bounds(mask.structure), (2, 2))
        low, high = (
            np.maximum(low - reach, everything[0]) - reach / 20,
            np.minimum(high + reach, everything[1]) + reach / 20,
        )
        ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect=1, xlabel="x (µm)", ylabel="y (µm)")
        ax.grid(False)
        legend(ax)
    return ax


def _fill(ax: Axes, areas: Sequence[Geometry], **look: object) -> None:
    parts = shapely.get_parts(shapely.get_parts(areas))
    rings = shapely.get_rings(shapely.orient_polygons(parts[shapely.area(parts) > 0]))
    if len(rings):
        paths = [Path(shapely.get_coordinates(ring), closed=True) for ring in rings]
        ax.add_artist(PathPatch(Path.make_compound_path(*paths), **look))
