"""Areas on numbered layers as a GDSII, OASIS or DXF file."""

import io
import tempfile
from collections.abc import Mapping
from pathlib import Path

import shapely

from meshes.files.masks.layers import Geometry

_GRID = 1e-3  # µm
_MOST_VERTICES = 4000  # of a polygon in GDSII, whose records some programs take to end at 32 kB
_MICROMETRES = 13  # as DXF numbers its units


def mask_bytes(layers: Mapping[int, Geometry], suffix: str) -> bytes:
    """The file for areas in micrometres."""
    polygons = [
        (layer, [shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(part)])
        for layer, area in layers.items()
        for part in shapely.get_parts(area)
    ]
    if suffix == ".dxf":
        from ezdxf.filemanagement import new

        document, text = new("R2000", units=_MICROMETRES), io.StringIO()
        for layer in layers:
            document.layers.add(str(layer), color=layer)
        for layer, rings in polygons:
            for ring in rings:
                document.modelspace().add_lwpolyline(ring.round(6), close=True, dxfattribs={"layer": str(layer)})
        document.write(text)
        return text.getvalue().encode()

    import gdstk

    library = gdstk.Library(unit=1e-6, precision=1e-6 * _GRID)
    cell = library.new_cell("DEVICE")
    for layer, (shell, *holes) in polygons:
        cell.add(*gdstk.boolean([shell.tolist()], [hole.tolist() for hole in holes], "not", _GRID, layer))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "mask")
        if suffix == ".oas":
            library.write_oas(path)
        else:
            library.write_gds(path, max_points=_MOST_VERTICES)
        return path.read_bytes()
