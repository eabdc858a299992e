"""The tapered leg of SAND2006-6286: four straight segments between an anchor and a shuttle. Units: µm, degrees."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from meshes.coarse import Array, CoarseMesh, MeshError
from meshes.shape import Drawing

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


_NAMES = (*LENGTHS, *ANGLES, *WIDTHS, "dW")
_MOST_SLENDER = 3000  # length over least width; past it a joint is a hinge, and solves take minutes
_BEFORE = np.triu(np.ones((4, 5)), 1)  # which segments lie before each joint


def outline(inputs: Mapping[str, float]) -> tuple[Array, Array, Array]:
    """x, lower y and upper y at the five joints, anchor first. The shuttle is at x = 0, the anchor at y = 0."""
    x, lower, upper = _outlines(np.array([[inputs[name] for name in _NAMES]])).reshape(3, 5)
    return x, lower, upper


def _outlines(values: Array) -> Array:
    """(legs, 15) from (legs, inputs)."""
    lengths, angles, half = values[:, :4], values[:, 4:8] * (np.pi / 180), (values[:, 8:13] + values[:, 13:]) / 2
    x, y = lengths * np.cos(angles) @ (_BEFORE - 1), lengths * np.sin(angles) @ _BEFORE
    return np.hstack([x, y - half, y + half])


def _check(inputs: Mapping[str, float]) -> None:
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


@dataclass(frozen=True)
class LegShape:
    """The leg in 50n columns of n cells each, with the boundaries `anchor` and `shuttle`."""

    elements: int

    def __post_init__(self) -> None:
        if self.elements <= 0 or 50 * math.isqrt(self.elements // 50) ** 2 != self.elements:
            raise MeshError("elements", f"{self.elements} is not 50 n². Give 200, 800, 3200 or 12800, for example.")

    @property
    def defaults(self) -> Mapping[str, float]:
        return BASELINE

    def fingerprint(self) -> str:
        return f"leg of {self.elements} elements"

    def draw(self, inputs: Mapping[str, float], meshed_at: Mapping[str, float] | None = None) -> Drawing:
        _check(inputs)
        if inputs["fillet"] > 0:
            from meshes.fillet import draw_filleted

            return draw_filleted(inputs, meshed_at, self.elements)
        coarse, blend = _grid(math.isqrt(self.elements // 50))
        points = (np.ravel(outline(inputs)) @ blend).reshape(-1, 3)
        points[:, 2] = 1
        return Drawing(coarse, points, partial(_derivatives, dict(inputs), blend), meshed_at={}, sharp=True)


def _derivatives(inputs: Mapping[str, float], blend: Array, names: Sequence[str]) -> Array:
    """By a complex step, which is exact to rounding."""
    nudges = np.equal.outer(np.array(names, str), _NAMES) * 1e-30j
    by_name = 1e30 * _outlines(np.array([inputs[name] for name in _NAMES]) + nudges).imag
    return (by_name @ blend).reshape(len(names), blend.shape[1] // 3, 3)


@lru_cache(maxsize=8)
def _grid(rows: int) -> tuple[CoarseMesh, Array]:
    """The cells, and the matrix (15, points · 3) that takes the outline to the x and y of their points."""
    columns, height = 50 * rows, 2 * rows + 1
    outer = -(-columns // 4)  # for odd n the end segments get a column more, which keeps a symmetric leg's mesh so
    joints = 2 * np.array([0, outer, columns // 2, columns - outer, columns])
    along = np.array([np.interp(np.arange(2 * columns + 1), joints, one) for one in np.eye(5)])[:, :, None]
    up = np.linspace(0, 1, height)
    blend = np.zeros((3, 5, 2 * columns + 1, height, 3))
    blend[0, ..., 0], blend[1, ..., 1], blend[2, ..., 1] = along, along * (1 - up), along * up

    column, row = np.divmod(np.arange(columns * rows), rows)
    eta, xi = np.divmod(np.arange(9), 3)
    cells = (2 * column[:, None] + xi) * height + 2 * row[:, None] + eta
    end = np.arange(rows)
    boundaries = {
        "anchor": np.column_stack([end, np.full(rows, 3)]),
        "shuttle": np.column_stack([len(cells) - rows + end, np.full(rows, 1)]),
    }
    return CoarseMesh(cells, boundaries), blend.reshape(15, -1)
