"""From a device's named inputs to a body that can be solved, and from the body's sensitivities back to the names."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fem.body import Body
from fem.material import Material
from fem.unknowns import Supports
from meshes.coarse import Array
from meshes.shape import Shape
from reliability.errors import InputError

MATERIAL_INPUTS = ("Sr", "E", "nu", "thickness", "legs")


@dataclass(frozen=True)
class Specimen:
    """A device at one value of all its inputs."""

    shape: Shape
    inputs: Mapping[str, float]
    body: Body

    @classmethod
    def made(
        cls, shape: Shape, supports: Supports, inputs: Mapping[str, float], meshed_at: Mapping[str, float] | None = None
    ) -> "Specimen":
        _check(inputs)
        return cls(shape, inputs, Body(shape.draw(inputs, meshed_at), _material(inputs), supports, _depth(inputs)))

    def tangents(self, names: Sequence[str]) -> Array:
        """(names, ...): the change of all that `force_sensitivity` differentiates by, for a unit of each input."""
        E, nu, drawing = self.inputs["E"], self.inputs["nu"], self.body.drawing
        mu, lam, _ = self.body.material
        by_name = {
            "E": (mu / E, lam / E, 0, 0),
            "nu": (-mu / (1 + nu), E * (1 + 2 * nu**2) / ((1 + nu) * (1 - 2 * nu)) ** 2, 0, 0),
            "Sr": (0, 0, 1, 0),
            "thickness": (0, 0, 0, self.inputs["legs"]),
            "legs": (0, 0, 0, self.inputs["thickness"]),
        }
        tangents = np.zeros((len(names), 4 + drawing.points.size))
        tangents[:, :4] = [by_name.get(name, (0, 0, 0, 0)) for name in names]
        if moving := [row for row, name in enumerate(names) if name not in by_name]:
            tangents[moving, 4:] = drawing.derivatives([names[row] for row in moving]).reshape(len(moving), -1)
        return tangents

    def nudged(self, tangent: Array, size: float) -> tuple[Body, float]:
        """The body a step along one of the `tangents`, and that step, which changes it by about `size`, relatively."""
        body, scales = self.body, self.body.scales
        yardsticks = body.material.mu, body.material.mu, body.buckling_stress, body.depth
        moves = tangent[4:].reshape(-1, 3)
        weights = body.drawing.points[:, 2:]
        motion = (moves[:, :2] - moves[:, 2:] * body.drawing.points[:, :2] / weights) / weights
        change = max(np.abs(tangent[:4] / yardsticks).max(), np.abs(motion).max() / scales.width)
        step = size / float(change) if change else 1.0
        mu, lam, Sr, depth = (np.array([*body.material, body.depth]) + step * tangent[:4]).tolist()
        drawing = replace(body.drawing, points=body.drawing.points + step * moves)
        return Body(drawing, Material(mu, lam, Sr), body.supports, depth), step


def _material(inputs: Mapping[str, float]) -> Material:
    return Material.from_moduli(inputs["E"], inputs["nu"], inputs["Sr"])


def _depth(inputs: Mapping[str, float]) -> float:
    return inputs["thickness"] * inputs["legs"]


def _check(inputs: Mapping[str, float]) -> None:
    for name, value in inputs.items():
        if not math.isfinite(value):
            raise InputError(name, f"is {value}. Give a finite number.")
    for name in "E", "thickness", "legs":
        if not inputs[name] > 0:
            raise InputError(name, f"is {inputs[name]:g}. Give a positive number.")
    if not -1 < inputs["nu"] < 0.5:
        raise InputError("nu", f"is {inputs['nu']:g}. Give a Poisson's ratio above −1 and below 0.5.")
    if not abs(inputs["Sr"]) < inputs["E"] / 10:
        raise InputError("Sr", f"is {inputs['Sr']:g}, over a tenth of E. Give both in the same unit.")
