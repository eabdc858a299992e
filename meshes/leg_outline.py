"""The inputs and the outline of the tapered leg of SAND2006-6286. Units: µm, degrees."""

from collections.abc import Mapping

import numpy as np

from meshes.coarse import Array, MeshError

LENGTHS = ("L1", "L2", "L3", "L4")
ANGLES = ("theta1", "theta2", "theta3", "theta4")
WIDTHS = ("W0", "W1", "W2", "W3", "W4")

# Table 3.2 of the report, with the mean edge bias.
BASELINE = {
    **dict(zip(LENGTHS, (28.03411216948874, 24.41718869610307, 30.57800292245615, 30.55180849252218), strict=True)),
    **dict(zip(ANGLES, (4.200263518351102, 2.480682485407754, 2.464573895851033, 2.384172184484739), strict=True)),
    "W0": 1.355040383611968,
    "W1": 1.274677949068451,
    "W2": 3.480576539521997,
    "W3": 2.006017307477350,
    "W4": 1.332643531136223,
    "dW": -0.2,
    "fillet": 0.0,
}

OUTLINE_INPUTS = (*LENGTHS, *ANGLES, *WIDTHS, "dW")
_MOST_SLENDER = 3000  # length over least width; past it a joint is a hinge, and solves take minutes
_BEFORE = np.triu(np.ones((4, 5)), 1)  # which segments lie before each joint


def outline(inputs: Mapping[str, float]) -> tuple[Array, Array, Array]:
    """x, lower y and upper y at the five joints, anchor first. The shuttle is at x = 0, the anchor at y = 0."""
    x, lower, upper = outlines(np.array([[inputs[name] for name in OUTLINE_INPUTS]])).reshape(3, 5)
    return x, lower, upper


def outlines(values: Array) -> Array:
    """(legs, 15): the `outline` of each row of (legs, `OUTLINE_INPUTS`). Complex values pass through."""
    lengths, angles, half = values[:, :4], values[:, 4:8] * (np.pi / 180), (values[:, 8:13] + values[:, 13:]) / 2
    x, y = lengths * np.cos(angles) @ (_BEFORE - 1), lengths * np.sin(angles) @ _BEFORE
    return np.hstack([x, y - half, y + half])


def check_leg(inputs: Mapping[str, float]) -> None:
    """Raise `MeshError`, naming the input at fault, for a leg that cannot exist."""
    for name in LENGTHS:
        if not inputs[name] > 0:
            raise MeshError(name, f"a segment cannot be {inputs[name]:g} µm long. Give a positive length.")
    for name in ANGLES:
        if not abs(inputs[name]) < 80:
            raise MeshError(name, f"{inputs[name]:g}° is too steep. Give degrees from the horizontal, within ±80.")
    narrowest = min(WIDTHS, key=lambda name: inputs[name])
    least = sum(inputs[name] for name in LENGTHS) / _MOST_SLENDER
    if not (width := inputs[narrowest] + inputs["dW"]) > least:
        raise MeshError(
            "dW" if inputs[narrowest] + BASELINE["dW"] > least else narrowest,
            f"the leg has no width to speak of where {narrowest} + dW is {width:.3g} µm. Raise {narrowest} or dW, to "
            f"over 1/{_MOST_SLENDER} of the leg's length, {least:.3g} µm.",
        )
    if not inputs["fillet"] >= 0:
        raise MeshError("fillet", f"a radius cannot be {inputs['fillet']:g} µm. Give 0 for sharp corners, or more.")
