"""The whole switch as a device: every leg, and an elastic shuttle that may drift and rock."""

from collections.abc import Mapping
from dataclasses import fields
from numbers import Real
from typing import Any

from fem.material import MaterialFunction
from fem.supports import Supports
from mems.device.device import Device, refusals
from mems.device.leg import FILM, checked_elements, leg_labels
from mems.device.settings import Mechanics, Verification
from meshes.switch import SHUTTLE, SwitchShape
from reliability.errors import InputError, suggestion

_KEYS = ("pairs", "elements", "order", "theory", "material", "assembly", "units")


class Switch(Device):
    """Pairs of mirrored legs on a shuttle that a probe pushes on its top face, in µm, µN, MPa and degrees.

    It has the inputs of `Leg` but for `legs`, and `spacing`, `shuttle_width`, `overhang` and `dW1`, `dW2`, ….

    Parameters:
        pairs: of legs.
        elements: of each leg's first mesh, 50 n²; by default a graded mesh of 46.
        order, theory, material, assembly, units: as for `Leg`.
        verification: the keys `verification`, `estimator`, `tolerance`, `marking`, `refine`, `coarsen` and
            `max_elements`, as for `Leg`.
    """

    def __init__(
        self,
        *,
        pairs: int = 2,
        elements: int | None = None,
        order: int = 2,
        theory: str | None = None,
        material: str | MaterialFunction = "neo-hookean",
        assembly: str = "compiled",
        units: Mapping[str, str] | None = None,
        **verification: Any,
    ) -> None:
        for key in verification.keys() - (keys := [field.name for field in fields(Verification)]):
            raise InputError(key, f"is not a setting of the switch. {suggestion(key, [*_KEYS, *keys])}")
        if not isinstance(pairs, Real) or pairs % 1:
            raise InputError("pairs", f"is {pairs!r}. Give a whole number, such as 2.")
        with refusals():
            shape = SwitchShape(int(pairs), checked_elements(elements, order))
        super().__init__(
            shape,
            Supports(drive="probe"),
            Mechanics(theory, material, assembly, units),
            Verification(**verification),
            order=order,
            defaults=FILM,
            units=leg_labels(units, (*SHUTTLE, *shape.biases)),
            coarsest=SwitchShape(int(pairs), None),
        )
        self.inputs = tuple(name for name in self.inputs if name != "legs")  # the mesh holds them all
