"""The force-displacement curve of a device."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

from mems.analyses.base import Analysis, Outcome
from mems.analyses.spans import Span, listed
from mems.setup import Setup
from mems.study.devices import DeviceTable
from reliability.errors import InputError
from reliability.evaluation.evaluator import Evaluator
from reliability.model import Model

if TYPE_CHECKING:
    from mems.device.curve import Curve
    from mems.device.device import Device


@dataclass(frozen=True)
class CurveAnalysis(Analysis):
    travel: tuple[float, ...] | Span | None = None
    gradients: bool = False
    fields: bool = False

    def check(self, setup: Setup) -> None:
        device_table(setup, "curve")
        if self.travel == ():
            raise InputError("analysis.travel", "is empty. List the travels, or leave the key out for the whole curve.")

    def run(self, setup: Setup, evaluator: Evaluator) -> Outcome:
        travel = None if self.travel is None else listed(self.travel)
        with self.own_keys():
            curve = trace(setup.model, setup.nominal, travel, self.gradients, self.fields)
        data = {
            "evaluations": 1,
            "inputs": curve.inputs,
            "responses": curve.responses,
            "errors": curve.errors,
            "bistable": curve.bistable,
            "gradients": curve.gradients,
            "curve": {key: getattr(curve, key) for key in ("travel", "force", "error", "elements", "nodes")},
        }
        return Outcome(curve.status, curve.warnings, data, curve)


def device_table(setup: Setup, analysis: str) -> DeviceTable:
    if not isinstance(setup.study.model, DeviceTable):
        mend = "To evaluate this model at chosen inputs, use kind = 'sweep'."
        raise InputError("analysis.kind", f"'{analysis}' needs a model of kind 'leg' or 'mesh'. {mend}")
    return setup.study.model


def trace(
    model: Model,
    nominal: Mapping[str, float],
    travel: tuple[float, ...] | None = None,
    gradients: bool = False,
    fields: bool = False,
) -> Curve:
    inputs = {name: nominal[name] for name in model.inputs or ()}
    return cast("Device", model).curve(travel, gradients=gradients, fields=fields, responses=True, **inputs)
