"""Draw the mask of the built-in study `mask`: `python scripts/draw_mask.py mems/examples/mask.dxf`."""

import sys

import numpy as np
from ezdxf.filemanagement import new

HALF_SPAN, RISE, WIDTH = 100.0, 6.0, 2.4  # µm
SHUTTLE = 10.0  # half of its width


def box(layout, layer, left, bottom, right, top):
    corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
    layout.add_lwpolyline(corners, close=True, dxfattribs={"layer": layer})


mask = new("R2000", units=13)  # micrometres
for colour, name in enumerate(("POLY", "ANCHOR", "SHUTTLE"), start=1):
    mask.layers.add(name, color=colour)

# One side: half of a cosine arch, which runs 2 µm into the shuttle and into the anchor's pad.
side, pad = mask.blocks.new("SIDE"), SHUTTLE + HALF_SPAN
x = np.concatenate([[-2], np.linspace(0, HALF_SPAN, 81), [HALF_SPAN + 2]])
y = RISE / 2 * (1 + np.cos(np.pi * np.clip(x / HALF_SPAN, 0, 1)))
lower, upper = (np.column_stack([SHUTTLE + x, y + half]).round(3) for half in (-WIDTH / 2, WIDTH / 2))
side.add_lwpolyline([*lower, *upper[::-1]], close=True, dxfattribs={"layer": "POLY"})
for layer in ("POLY", "ANCHOR"):
    box(side, layer, pad, -15, pad + 30, 15)

top = mask.modelspace()
top.add_blockref("SIDE", (0, 0))
top.add_blockref("SIDE", (0, 0), dxfattribs={"xscale": -1})
for layer in ("POLY", "SHUTTLE"):
    box(top, layer, -SHUTTLE, -19, SHUTTLE, 29)
mask.blocks.new("HOLE").add_circle((0, 0), 2, dxfattribs={"layer": "POLY"})
top.add_blockref("HOLE", (-4.5, -13)).grid(size=(5, 2), spacing=(9, 9))
mask.saveas(sys.argv[1])
