"""A device's force curve as a model of its own, which a calibration fits to a measured one."""

import hashlib
from collections.abc import Callable, Mapping

import numpy as np

from mems.device.curve import Curve
from reliability.errors import InputError
from reliability.model import Array, Evaluation, Model, Request, Traits
from reliability.models.pointwise import failure, joined, points_of


class Forces:
    """Its responses are the forces at the travels, on the way out. One run is one curve, which `trace` follows."""

    def __init__(self, device: Model, trace: Callable[..., Curve], travel: Array) -> None:
        self._device, self._trace, self._travel = device, trace, travel
        self.inputs, self.defaults, self.units = device.inputs, device.defaults, device.units
        self.optional = getattr(device, "optional", ())
        self.responses = tuple(f"force_{i + 1}" for i in range(len(travel)))
        self.traits = Traits(gradients=True, errors=device.traits.errors)

    def fingerprint(self) -> str:
        return f"forces at {hashlib.sha256(self._travel.tobytes()).hexdigest()} of {self._device.fingerprint()}"

    def check(self, inputs: Mapping[str, float]) -> None:
        self._device.check(inputs)

    def evaluate(self, inputs: Mapping[str, Array], request: Request) -> Evaluation:
        return joined([self._curve(point, request) for point in points_of(inputs)])

    def _curve(self, point: Mapping[str, float], request: Request) -> Evaluation:
        try:
            curve = self._trace(self._travel, gradients=request.gradients, responses=False, **point)
        except InputError as error:
            return failure(str(error), request)
        if curve.status == "failed":
            return failure(curve.warnings[0], request)

        def by_response(rows: Array) -> dict[str, Array]:
            every = dict(zip(self.responses, rows[:, None], strict=True))
            return {name: every[name] for name in request.responses}

        slopes = np.array([curve.force_gradients[name] for name in request.gradients]).T
        doubtful = curve.status == "doubtful"
        return Evaluation(
            values=by_response(curve.force),
            gradients=by_response(slopes) if request.gradients else {},
            errors=by_response(curve.error) if self.traits.errors else {},
            doubts=curve.warnings if doubtful else (),
            warnings=() if doubtful else curve.warnings,
        )
