"""What the analyses of a finite-element device share."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, cast

from mems.device import messages
from mems.device.formulas import curve_with_formulas
from mems.report.tables import Footnote
from mems.setup import Setup
from mems.study.devices import DeviceTable
from reliability.errors import InputError
from reliability.model import Model

if TYPE_CHECKING:
    from mems.device.curve import Curve
    from mems.device.device import Device

_SINGULAR = Footnote("*", "grows as the mesh is refined, at a sharp corner; a fillet cures that", messages.SHARP)
_STRESSES = ("S_max", "S_stroke")


def device_table(setup: Setup, analysis: str) -> DeviceTable:
    """The study's `[model]`, which has to be a device for the kind of `analysis` named."""
    if not isinstance(setup.study.model, DeviceTable):
        fix = "To evaluate this model at chosen inputs, use kind = 'sweep'."
        raise InputError("analysis.kind", f"'{analysis}' needs a device as its model, such as 'leg' or 'mesh'. {fix}")
    return setup.study.model


def trace(
    device: Model,
    setup: Setup,
    travel: tuple[float, ...] | None = None,
    gradients: bool = False,
    fields: bool = False,
) -> Curve:
    """A device's curve at the study's nominal inputs."""
    formulas = setup.study.inputs.formulas
    used = formulas.behind(device.inputs or ())
    inputs = {name: x for name, x in {**setup.nominal, **formulas.texts}.items() if name in used}
    curve = partial(cast("Device", device).curve, travel, fields=fields)
    return curve_with_formulas(device, curve, gradients, inputs)


def stress_footnotes(warnings: Sequence[str], responses: Sequence[str]) -> tuple[Footnote, ...]:
    """The footnote for a table of these responses, if a stress among them is singular."""
    return (_SINGULAR,) if any(stress_mark(warnings, name) for name in responses) else ()


def stress_mark(warnings: Sequence[str], response: str) -> str:
    """The mark beside a response, if it is a singular stress."""
    return _SINGULAR.mark if response in _STRESSES and _SINGULAR.warning in warnings else ""
