"""A device as a mask: the structure on layer 1, its anchors on 2, its shuttle on 3, and sliding walls on 4."""

from collections.abc import Mapping

import shapely

from mems.device.device import Device
from mems.device.leg import Leg
from mems.device.switch import Switch
from meshes.files.masks.layers import Geometry
from meshes.files.masks.pads import outline_of, support_areas
from meshes.files.masks.shape import MaskShape
from meshes.files.masks.write import mask_bytes
from meshes.leg_outline import WIDTHS
from meshes.switch import MOST_PAIRS, SHUTTLE, SwitchShape
from reliability.errors import InputError

_LAYERS = {"fixed": 2, "driven": 3, "sliding": 4}
_MICROMETRES = {"": 1.0, "nm": 1e-3, "µm": 1.0, "μm": 1.0, "um": 1.0, "mm": 1e3, "cm": 1e4, "m": 1e6}
_SIZES = (1.0, 1e6)  # µm; nanometre steps cannot draw a smaller device, nor 32-bit coordinates a larger one


def mask(device: Device, inputs: Mapping[str, float], suffix: str) -> tuple[bytes, str]:
    """The file's contents, and how to read it back."""
    unit, legs = device.units.get("dW") or device.units.get("travel_max", ""), inputs.get("legs", 1)
    if unit not in _MICROMETRES:
        raise InputError("model.units", f"a mask needs a known unit of length, and not '{unit}'. Use nm, µm, mm or m.")
    if device.supports.drive == "probe" and not isinstance(device, Switch):
        raise InputError(
            "model.drive", "a mask has a rigid shuttle, and cannot say 'probe'. Export a .msh file instead."
        )
    if isinstance(device.shape, MaskShape) and not inputs["dW"]:
        structure, supports = shapely.union_all(device.shape.layout.structure), dict(device.shape.layout.supports)
    else:
        scale = 1.0 if isinstance(device.shape, MaskShape) else _MICROMETRES[unit]
        if isinstance(device, Switch) or (isinstance(device, Leg) and legs % 2 == 0 and legs <= 2 * MOST_PAIRS):
            (body, supports), legs = _switch(device, inputs, scale), 1
        else:
            drawing = device.draw(**inputs)
            body = outline_of(drawing, scale)
            supports = support_areas(drawing, scale, body, list(drawing.coarse.boundaries))
        structure = shapely.union_all([body, *supports.values()])
    low_x, low_y, high_x, high_y = structure.bounds
    if not _SIZES[0] < (size := max(high_x - low_x, high_y - low_y)) or max(map(abs, structure.bounds)) > _SIZES[1]:
        raise InputError(
            "model.units",
            f'the mask would be {size:.3g} µm across. Say the drawing\'s unit, as in units = {{ length = "m" }}.',
        )
    keys = ", ".join(f"{kind} = {layer}" for kind, layer in _LAYERS.items() if kind in supports)
    note = f"To read it back, use layer = 1, {keys} and legs = {legs:g}. Its lengths are micrometres."
    if isinstance(device, Switch):
        note += " Its shuttle is then rigid and guided."
    return mask_bytes({1: structure, **{_LAYERS[kind]: area for kind, area in supports.items()}}, suffix), note


def _switch(device: Device, inputs: Mapping[str, float], scale: float) -> tuple[Geometry, dict[str, Geometry]]:
    """The legs with their shuttle, and the areas of the supports."""
    shape = device.shape if isinstance(device.shape, SwitchShape) else SwitchShape(int(inputs["legs"]) // 2)
    root = max(inputs[name] for name in WIDTHS) + inputs["dW"] + 2 * inputs["fillet"]
    room = {"spacing": max(SHUTTLE["spacing"], 4 * root), "overhang": max(SHUTTLE["overhang"], root)}
    values = {**shape.defaults, **room, **inputs}
    drawing = shape.draw(values)
    body, half = outline_of(drawing, scale), scale * values["shuttle_width"] / 2
    _, low, _, high = body.intersection(shapely.box(-half / 2, body.bounds[1], half / 2, body.bounds[3])).bounds
    return body, {**support_areas(drawing, scale, body, ["fixed"]), "driven": shapely.box(-half, low, half, high)}
