"""A shape on supports as a model: named inputs in, verified responses out."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from fem.problem import Problem, SolveError
from fem.unknowns import Supports
from mems.device import remarks
from mems.device.curve import RESPONSES, Curve
from mems.device.drawing_up import draw_up
from mems.device.settings import MOST_ELEMENTS, Verification
from mems.device.solution import Solution
from mems.device.specimen import MATERIAL_INPUTS, Specimen
from mems.device.start import Start
from meshes.coarse import Array, MeshError
from meshes.forest import Mesh
from meshes.shape import Drawing, Shape
from reliability.errors import InputError, suggestion
from reliability.model import Evaluation, Request, Traits

MOST_TRAVELS = 10_000
EXISTS_IF = {"E2": "F_min", "E3": "F_min"}  # only a bistable device has these positions


class Device:
    """Follows the protocol `reliability.model.Model`."""

    responses = RESPONSES
    input_rule = ""  # told to one who names an input that the device lacks

    def __init__(
        self,
        shape: Shape,
        *,
        fixed: Sequence[str],
        driven: Sequence[str],
        direction: Sequence[float],
        defaults: Mapping[str, float],
        units: Mapping[str, str],
        order: int,
        settings: Verification,
    ) -> None:
        if order not in MOST_ELEMENTS:
            raise InputError("order", f"is {order!r}. Give 1 for linear or 2 for quadratic elements.")
        if (settings.max_elements or 0) > MOST_ELEMENTS[order]:
            raise InputError("max_elements", f"is too many to hold. Give at most {MOST_ELEMENTS[order]} at this order.")
        if len(direction) != 2 or not 0 < (length := math.hypot(*direction)) < math.inf:
            raise InputError("direction", "needs two numbers that are not both zero, such as [0, -1].")
        self._shape, self._order, self._settings = shape, int(order), settings
        self._supports = Supports(tuple(fixed), tuple(driven), (direction[0] / length, direction[1] / length))
        self.inputs = (*shape.defaults, *MATERIAL_INPUTS)
        self.defaults, self.units = {**shape.defaults, **defaults}, dict(units)
        self.traits = Traits(
            gradients=True, errors=settings.estimator == "goal", starts=True, step=1e-3, exists_if=EXISTS_IF
        )

    def fingerprint(self) -> str:
        return repr((self._shape.fingerprint(), self._supports, self._order, self._settings, self.defaults))

    def check(self, inputs: Mapping[str, float]) -> None:
        self._sound_specimen(inputs)

    def draw(self, **inputs: float) -> Drawing:
        with refusals():
            return self._specimen(inputs).body.drawing

    def curve(
        self,
        travel: ArrayLike | None = None,
        *,
        gradients: bool = False,
        fields: bool = False,
        responses: bool = True,
        **inputs: float,
    ) -> Curve:
        """The force at each travel, by default to a little past the second stable position, and the responses.

        `gradients` adds each response's derivative by every input, and `fields` the solution at each travel.
        `responses=False` skips locating them. Inputs that are left out take their defaults.
        """
        specimen, stops = self._sound_specimen(inputs), None if travel is None else _travels(travel)
        by = self.inputs if gradients else ()
        with refusals():
            return draw_up(specimen, self._order, self._settings, stops, by=by, fields=fields, responses=responses)

    def evaluate(self, inputs: Mapping[str, Array], request: Request) -> Evaluation:
        count, wanted = max(map(len, inputs.values()), default=1), request.responses
        values, errors = ({name: np.full(count, np.nan) for name in wanted} for _ in range(2))
        gradients = {name: np.full((count, len(request.gradients)), np.nan) for name in wanted if request.gradients}
        failures, doubts, warnings = dict[int, str](), list[str](), list[str]()
        start, handed_on = Start.from_bytes(request.start) if request.start else None, request.start
        for row in range(count):
            try:
                specimen = self._specimen({name: column[row] for name, column in inputs.items()}, start)
                solution = Solution(specimen, self._order, self._settings, wanted, start, to_hold=True)
                found = {name: (solution.value(name), solution.assessment.error(name)) for name in wanted}
                slopes = solution.gradients(request.gradients) if request.gradients else {}
                doubts += solution.doubts()
                handed_on = solution.start().to_bytes()
            except (InputError, MeshError, SolveError) as error:
                failures[row] = str(error)
                continue
            for name in wanted:
                values[name][row], errors[name][row] = found[name]
            for name in slopes:
                gradients[name][row] = slopes[name]
            doubts += [remarks.SHARP] * ("S_max" in wanted and specimen.body.drawing.sharp)
            warnings += [remarks.SNAPS] * bool(solution.jumps)
        return Evaluation(
            values=values,
            gradients=gradients,
            errors=errors if self.traits.errors else {},
            failures=failures,
            doubts=tuple(dict.fromkeys(doubts)),
            warnings=tuple(dict.fromkeys(warnings)),
            start=handed_on,
        )

    def _specimen(self, given: Mapping[str, float], start: Start | None = None) -> Specimen:
        for name, value in given.items():
            if name not in self.inputs:
                hint = f"{suggestion(name, self.inputs)} {self.input_rule}".strip()
                raise InputError(name, f"is not an input of this device. {hint}")
            if not isinstance(value, Real):
                raise InputError(name, f"is {value!r}. Give one number.")
        known = {**self.defaults, **given}
        if missing := [name for name in self.inputs if name not in known]:
            raise InputError(missing[0], "has no value. This device has no default for it, so give one.")
        inputs = {name: float(known[name]) for name in self.inputs}
        return Specimen.made(self._shape, self._supports, inputs, (start.meshed_at or None) if start else None)

    def _sound_specimen(self, given: Mapping[str, float]) -> Specimen:
        with refusals():
            specimen = self._specimen(given)
            mesh, most = Mesh.unrefined(specimen.body.drawing.coarse), MOST_ELEMENTS[self._order]
            if len(mesh) > most:
                raise InputError("order", f"{len(mesh)} elements are too many at this order. Use at most {most}.")
            if self._settings.controls and len(mesh) > self._settings.cap(self._order, len(mesh)):
                raise InputError("max_elements", f"is fewer than the {len(mesh)} elements of the first mesh. Raise it.")
            try:
                Problem(specimen.body, mesh, self._order)
            except SolveError as error:
                raise InputError("order", f"{error} Mend the mesh, or try the other order.") from None
        return specimen


@contextmanager
def refusals() -> Iterator[None]:
    """A shape or mesh that cannot be used is bad input."""
    try:
        yield
    except MeshError as error:
        raise InputError(error.key, error.problem) from None


def _travels(travel: ArrayLike) -> Array:
    try:
        stops = np.array(travel, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        stops = np.array([np.nan])
    if stops.ndim != 1 or not np.isfinite(stops).all():
        raise InputError("travel", "needs a list of finite numbers, such as [0, 1, 2].")
    if len(stops) > MOST_TRAVELS:
        raise InputError("travel", f"has {len(stops)} values; the limit is {MOST_TRAVELS}. Take longer steps.")
    return stops
