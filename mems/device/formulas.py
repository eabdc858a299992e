"""A device's curve where some inputs are formulas of others."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from mems.device.curve import Curve
from reliability.errors import InputError, suggestion
from reliability.model import Model
from reliability.models.composed import InputFormulas


def resolved(device: Model, inputs: Mapping[str, Any]) -> tuple[InputFormulas, dict[str, float]]:
    """The formulas among the inputs, and the numbers of all inputs, the defaults and the formulas' included."""
    formulas = InputFormulas({name: x for name, x in inputs.items() if isinstance(x, str)})
    numbers = {name: x for name, x in {**device.defaults, **inputs}.items() if name not in formulas.texts}
    formulas.check_names(numbers)
    own = device.inputs or ()
    for name in inputs.keys() - formulas.behind(own):
        raise InputError(name, f"is not an input of this device, nor of a formula of one. {suggestion(name, own)}")
    return formulas, numbers | formulas.values({name: numbers[name] for name in formulas.free})


def curve_with_formulas(
    device: Model, trace: Callable[..., Curve], gradients: bool | Sequence[str], inputs: Mapping[str, Any]
) -> Curve:
    """The curve that `trace(gradients=..., **numbers)` gives, with its gradients carried through the formulas.

    A gradient by an input includes what that input does by way of the formulas.
    """
    formulas, numbers = resolved(device, inputs)
    own = {name: numbers[name] for name in device.inputs or () if name in numbers}
    by = tuple({**own, **numbers}) if gradients is True else tuple(gradients or ())
    for name in (name for name in by if name not in numbers):
        raise InputError("gradients", f"'{name}' is not an input. {suggestion(name, numbers)}")
    jets = formulas.jets({name: x for name, x in numbers.items() if name not in formulas.texts}, by)
    moving = tuple(name for name in own if jets[name].gradient)
    curve = trace(gradients=moving, **own)

    def chained(slopes: Mapping[str, Any]) -> dict[str, Any]:
        total: dict[str, Any] = {}
        for i, name in enumerate(by):
            terms = [(slopes[x], float(jets[x].gradient[i])) for x in moving if i in jets[x].gradient]
            exists = all(outer is not None for outer, _ in terms)
            total[name] = sum(outer * inner for outer, inner in terms) if exists else None
        return total

    by_response = {response: chained(slopes) for response, slopes in curve.gradients.items()}
    by_travel = chained(curve.force_gradients) if curve.force_gradients else {}
    forces = {name: slopes + 0 * curve.force for name, slopes in by_travel.items()}
    return replace(curve, inputs={**curve.inputs, **numbers}, gradients=by_response, force_gradients=forces)
