"""What the analyses of a finite-element device share."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, cast

from mems.analyses.base import Plot, Report
from mems.device import messages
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
_THEORIES = {"plane-strain": "Plane strain", "plane-stress": "Plane stress", "3d": "Three dimensions"}
_MATERIALS = {"neo-hookean": "neo-Hookean material", "cubic": "cubic crystal"}
_DRIVES = {"guided": "a guided shuttle", "sliding": "a sliding shuttle", "probe": "a probe"}


def device_table(setup: Setup, analysis: str) -> DeviceTable:
    """The study's `[model]`, which has to be a device for the kind of `analysis` named."""
    if not isinstance(setup.study.model, DeviceTable):
        fix = "To evaluate this model at chosen inputs, use kind = 'sweep'."
        raise InputError("analysis.kind", f"'{analysis}' needs a device as its model, such as 'leg' or 'mesh'. {fix}")
    return setup.study.model


def description(model: Mapping[str, Any]) -> str:
    """The theory, material and drive of a resolved `[model]` table, in a sentence. Empty unless it is a device."""
    if "verification" not in model:
        return ""
    material = str(model.get("material") or "neo-hookean")
    drive = str(model.get("drive") or ("probe" if model["kind"] == "switch" else "guided")).strip().lower()
    theory = _THEORIES[model.get("theory") or "plane-strain"]
    return (
        f"{theory}, {_MATERIALS.get(material.lower(), f'material {material}')}, pushed by {_DRIVES.get(drive, drive)}."
    )


def device_plots(report: Report[Any]) -> Iterator[Plot]:
    """The drawing with its supports, which every analysis of a device has."""
    setup = report.setup
    if setup is None or not isinstance(setup.study.model, DeviceTable):
        return
    from mems.plots.mesh import supports

    device = cast("Device", setup.base)
    held, unit = device.supports, report.units.get("travel", "")

    def draw(ax: Any = None) -> Any:
        return supports(device.draw(**setup.base_inputs()), held.direction, held.drive, ax, unit=unit)

    if mask := getattr(device.shape, "layout", None):
        from mems.plots.layout import layout

        yield Plot("layout", "The mask, by what each part of its structure does.", partial(layout, mask))
    where = "the start values of the design variables" if setup.study.inputs.design else "its nominal inputs"
    yield Plot("device", f"The device at {where}. {description(report.study['model'])}", draw)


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
    inputs: dict[str, Any] = {name: x for name, x in {**setup.nominal, **formulas.texts}.items() if name in used}
    return cast("Device", device).curve(travel, gradients=gradients, fields=fields, **inputs)


def stress_footnotes(warnings: Sequence[str], responses: Sequence[str]) -> tuple[Footnote, ...]:
    """The footnote for a table of these responses, if a stress among them is singular."""
    return (_SINGULAR,) if any(stress_mark(warnings, name) for name in responses) else ()


def stress_mark(warnings: Sequence[str], response: str) -> str:
    """The mark beside a response, if it is a singular stress."""
    return _SINGULAR.mark if response in _STRESSES and _SINGULAR.warning in warnings else ""
