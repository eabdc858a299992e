"""From a device's named inputs to a body that can be solved, and to its variation by each of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from fem.body import Body
from fem.law import law_of
from fem.material import Material
from fem.sensitivity import Variations
from fem.supports import Supports
from fem.theory import THEORIES
from mems.device.materials import check_constants, check_stiffness, check_symmetries
from meshes.coarse import Array
from meshes.shape import Drawing, Shape, cartesian
from reliability.errors import InputError

# A drawing's own parameter of one of these names keeps it, and the device then goes by the value here. NaN is "none".
FURTHER_INPUTS = {"sidewall": 0.0, "shuttle_mass": 0.0, "stroke": math.nan, "density": math.nan}
_STEEPEST_WALL = 45.0  # degrees


@dataclass(frozen=True)
class Parameterisation:
    shape: Shape
    supports: Supports
    material: Material
    theory: str
    assembly: str

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Of all inputs."""
        own = "Sr", *self.material.constants, "thickness", "legs", *FURTHER_INPUTS
        return tuple(dict.fromkeys((*self.shape.defaults, *own)))

    def body(self, inputs: Mapping[str, float], meshed_at: Mapping[str, float] | None = None) -> Body:
        """Raises `InputError` or `MeshError` for one that cannot exist."""
        for name, value in inputs.items():
            if not math.isfinite(value):
                raise InputError(name, f"is {value}. Give a finite number.")
        values = self._values(inputs)
        _check(values)
        check_constants(self.material, values)
        drawing = self.shape.draw(inputs, meshed_at)
        body = self._body(values, drawing, self._bias_direction(drawing, values))
        check_stiffness(self.material, body)
        check_symmetries(self.material, body, self.theory)
        if body.lean is not None:
            self._check_walls(inputs, body)
        return body

    def _values(self, inputs: Mapping[str, float]) -> dict[str, float]:
        """Of the inputs that are not the shape's."""
        given = {name: value for name, value in inputs.items() if name not in self._drawn}
        return {"legs": 1.0, **self.material.defaults, **FURTHER_INPUTS, **given}

    @cached_property
    def _drawn(self) -> frozenset[str]:
        return frozenset(self.shape.defaults)

    def _bias_direction(self, drawing: Drawing, values: Mapping[str, float]) -> Array | None:
        """Walls lean as the edge bias moves them."""
        return drawing.derivatives(["dW"])[0] if self.theory == "3d" and values["sidewall"] else None

    def _body(
        self, values: Mapping[str, float], drawing: Drawing, bias: Array | None, varied_from: Body | None = None
    ) -> Body:
        return Body(
            drawing,
            law_of(self.material, THEORIES[self.theory]),
            tuple(values[name] for name in (*self.material.constants, "Sr")),
            self.supports,
            thickness=values["thickness"],
            copies=values["legs"],
            lean=None
            if bias is None
            else -2 * math.tan(math.radians(values["sidewall"])) * bias,  # dW moves an edge by ½
            stroke=values["stroke"],
            density=values["density"],
            shuttle_mass=values["shuttle_mass"],
            assembly=self.assembly,
            varied_from=varied_from,
        )

    def _check_walls(self, inputs: Mapping[str, float], body: Body) -> None:
        """The film's top and bottom are shapes of their own."""
        taper = body.thickness * math.tan(math.radians(inputs["sidewall"]))
        for face, change in ("top", -taper), ("bottom", taper):
            try:
                self.shape.draw({**inputs, "dW": inputs["dW"] + change}, body.drawing.meshed_at or None)
            except ValueError:
                raise InputError(
                    "sidewall",
                    f"at {inputs['sidewall']:g}° the walls change the width at the film's {face} by {change:+.3g}, "
                    "which removes a feature or closes a gap. Give a smaller angle.",
                ) from None

    def variations(self, body: Body, inputs: Mapping[str, float], names: Sequence[str]) -> Variations:
        """Of the body at these inputs, by some of them. The mesh keeps its connectivity."""
        values, drawing, scales = self._values(inputs), body.drawing, body.scales
        drawn = [name for name in names if name in self._drawn]
        motions = dict(zip(drawn, drawing.derivatives(drawn), strict=True)) if drawn else {}
        bias, places = self._bias_direction(drawing, values), cartesian(drawing.points)
        natural = {"Sr": body.buckling_stress, "stroke": scales.width, "nu": 1.0, "orientation": 57.0, "sidewall": 5.0}

        @cache
        def speed(name: str) -> float:
            """Of the fastest point."""
            (x, y, weight), (X, Y) = motions[name].T, places.T
            return float((np.maximum(abs(x - weight * X), abs(y - weight * Y)) / drawing.points[:, 2]).max())

        def perturbed(name: str, size: float) -> tuple[Body, float] | None:
            if name not in motions:
                step = size * (natural.get(name) or abs(values[name]) or self._unit_at_zero(name, body))
                changed = values | {name: values[name] + step}
                its_bias = self._bias_direction(drawing, changed) if bias is None else bias
                return self._body(changed, drawing, its_bias, body), step
            if not math.isfinite(speed(name)):
                return None
            step = size * scales.width / speed(name) if speed(name) else size
            moved, its_bias = replace(drawing, points=drawing.points + step * motions[name]), bias
            if bias is not None:
                redrawn = self.shape.draw({**inputs, name: inputs[name] + step}, drawing.meshed_at or None)
                its_bias = self._bias_direction(redrawn, values) if redrawn.coarse is drawing.coarse else bias
            return self._body(values, moved, its_bias, body), step

        return Variations(body, [partial(perturbed, name) for name in names])

    def _unit_at_zero(self, name: str, body: Body) -> float:
        mass = body.density * body.scales.area * body.depth
        return mass if name == "shuttle_mass" and mass > 0 else 1.0


def _check(values: Mapping[str, float]) -> None:
    for name in "thickness", "legs", "density":
        if values[name] <= 0:
            raise InputError(name, f"is {values[name]:g}. Give a positive number.")
    if values["shuttle_mass"] < 0:
        raise InputError("shuttle_mass", f"is {values['shuttle_mass']:g}. Give 0 or more.")
    if not abs(values["sidewall"]) < _STEEPEST_WALL:
        raise InputError(
            "sidewall", f"is {values['sidewall']:g}. Give the degrees from the vertical, within ±{_STEEPEST_WALL:g}."
        )
