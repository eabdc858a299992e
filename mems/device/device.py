"""A shape on supports as a model: named inputs in, verified responses out."""

import copy
import hashlib
import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fem import progress
from fem.body import Body
from fem.path import Paths
from fem.problem import Problem
from fem.responses import RESPONSES as DEFINITIONS
from fem.supports import Supports
from mems.device import messages
from mems.device.batch import Answer, point_by_point
from mems.device.build_curve import CurveRequest, build_curve
from mems.device.control import first_discretisation, first_problem
from mems.device.curve import FIRST_RESPONSES, RESPONSES, Curve
from mems.device.forces import Forces
from mems.device.formulas import curve_with_formulas
from mems.device.materials import material_of
from mems.device.parameterisation import FURTHER_INPUTS, Parameterisation
from mems.device.settings import MOST_ELEMENTS, Mechanics, Verification
from mems.device.solution import Solution
from mems.device.start import Start
from mems.device.theory_error import TheoryCheck, theory_errors
from meshes.coarse import Array, MeshError
from meshes.shape import Drawing, Shape
from reliability.errors import InputError, suggestion
from reliability.model import Evaluation, Model, Request, Traits
from reliability.results import worst

MOST_TRAVELS = 10_000
EXISTS_IF = dict.fromkeys(("E2", "E3", "K3", "f3"), "F_min")  # only a bistable device has these
NEEDS = {**dict.fromkeys(("f1", "f3"), "density"), **dict.fromkeys(("F_stroke", "K_stroke", "S_stroke"), "stroke")}
_RESERVED = ("Sr", "thickness", "legs", "travel", "gradients", "fields", "responses")


class _Defaults(dict[str, float]):
    """An input that may be left out has the default None, so that every input of a leg can be looked up."""

    def __missing__(self, name: str) -> None:
        if name not in NEEDS.values():
            raise KeyError(name)


class Device:
    """Follows the protocols `reliability.model.Model` and `Approximate`."""

    input_rule = ""  # told to one who names an input that the device lacks

    def __init__(
        self,
        shape: Shape,
        supports: Supports,
        mechanics: Mechanics,
        settings: Verification,
        *,
        order: int,
        defaults: Mapping[str, float],
        units: Mapping[str, str],
        coarsest: Shape | None = None,
    ) -> None:
        """`coarsest` is the same shape with fewer cells, if there is one, on which to check the theory."""
        if order not in tuple(MOST_ELEMENTS):
            raise InputError("order", f"is {order!r}. Give 1 for linear or 2 for quadratic elements.")
        if (settings.max_elements or 0) > MOST_ELEMENTS[order]:
            raise InputError("max_elements", f"is too many to hold. Give at most {MOST_ELEMENTS[order]} at this order.")
        if mechanics.theory == "3d" and settings.estimator == "zz":
            raise InputError("estimator", "'zz' sees nothing through the thickness. Use 'goal' with theory = '3d'.")
        material = material_of(mechanics.material)
        if taken := [name for name in material.constants if name in (*_RESERVED, *FURTHER_INPUTS, *RESPONSES)]:
            raise InputError(
                "material", f"has a constant '{taken[0]}', which the device uses for something else. Rename it."
            )
        self.supports, self.theory, self.material = supports, mechanics.theory or "plane-strain", material.name
        self._bodies = Parameterisation(shape, supports, material, self.theory, mechanics.assembly)
        self._order, self._settings = int(order), settings
        is_checked = mechanics.theory is None and settings.estimator != "none"
        self._check_on = replace(self._bodies, shape=coarsest or shape) if is_checked else None

        drawn = shape.defaults
        for name in drawn:
            if name in _RESERVED or (name in material.constants and name not in material.defaults):
                raise InputError(
                    "file", f"has a parameter '{name}', which the model uses for something else. Rename it."
                )
        self.inputs = self._bodies.names
        self.optional = tuple(sorted({*NEEDS.values()} - {*drawn}))  # inputs that may be left out
        self.responses = tuple(name for name in RESPONSES if name not in drawn and NEEDS.get(name) not in drawn)
        further = {name: value for name, value in FURTHER_INPUTS.items() if not math.isnan(value)}
        known = {**further, **defaults, **material.defaults, **drawn}
        self.defaults = _Defaults({name: known[name] for name in self.inputs if name in known})
        self.units = {name: label for name, label in units.items() if name in (*self.inputs, *self.responses)}
        self.traits = Traits(
            gradients=True, errors=settings.estimator == "goal", starts=True, step=1e-3, exists_if=EXISTS_IF
        )

    def fingerprint(self) -> str:
        bodies = self._bodies
        mechanics = bodies.supports, bodies.material.fingerprint(), bodies.theory, bodies.assembly
        return repr(
            (_solver_digest(), bodies.shape.fingerprint(), mechanics, self._order, self._settings, self.defaults)
        )

    def check(self, inputs: Mapping[str, float]) -> None:
        self._checked_problem(self._completed(inputs))

    @property
    def shape(self) -> Shape:
        return self._bodies.shape

    def body(self, **inputs: float) -> Body:
        with refusals():
            return self._bodies.body(self._completed(inputs))

    def draw(self, **inputs: float) -> Drawing:
        return self.body(**inputs).drawing

    def responses_with(self, inputs: Collection[str]) -> tuple[str, ...]:
        """Those that can be found with these inputs: some need a `stroke` or a `density`."""
        return tuple(name for name in self.responses if name not in NEEDS or NEEDS[name] in inputs)

    def giving_way_to(self, inputs: Collection[str]) -> "Device":
        """This device without those of its later responses whose names a study uses for inputs of its own."""
        device = copy.copy(self)
        device.responses = tuple(name for name in self.responses if name in FIRST_RESPONSES or name not in inputs)
        gone = {*self.responses} - {*device.responses}
        device.units = {name: label for name, label in self.units.items() if name not in gone}
        exists_if = {name: other for name, other in self.traits.exists_if.items() if name not in gone}
        device.traits = replace(self.traits, exists_if=exists_if)
        return device

    def theory_error(self) -> Model | None:
        """A model whose values are those in three dimensions less ours; None if a theory was named."""
        return TheoryCheck(self, self._check_on, self._possible, self._completed) if self._check_on else None

    def forces_at(self, travel: Array) -> Model:
        """A model whose responses are the forces at these travels, for a calibration."""
        return Forces(self, self.curve, _travels(travel))

    def curve(
        self,
        travel: ArrayLike | None = None,
        *,
        gradients: bool | Sequence[str] = False,
        fields: bool = False,
        responses: bool = True,
        **inputs: Any,
    ) -> Curve:
        """The force against the travel, with the responses.

        Parameters:
            travel: where to give the force; by default, 30 to 60 steps to a little past the second stable position.
            gradients: True for the derivatives of the responses and the forces by every input, or the names of some.
            fields: whether to keep the solution at each travel, as `frames`.
            responses: False skips locating them, and the check of the theory.
            inputs: numbers, or formulas of other inputs. Those that are left out take their defaults.
        """
        gradients = _names_or_all(gradients)
        if any(isinstance(value, str) for value in inputs.values()):
            return curve_with_formulas(
                self, partial(self.curve, travel, fields=fields, responses=responses), gradients, inputs
            )
        known, stops = self._completed(inputs), None if travel is None else _travels(travel)
        by = tuple(known) if gradients is True else gradients or ()
        for name in (name for name in by if name not in known):
            raise InputError("gradients", f"'{name}' is not an input with a value. {suggestion(name, known)}")
        problem, wanted = self._checked_problem(known), self.responses_with(known) if responses else ()
        body = problem.body
        progress.begin()
        with refusals():
            request = CurveRequest(stops, wanted, by, self._bodies.variations(body, known, by) if by else None, fields)
            curve = build_curve(problem, known, self._settings, request)
        curve = replace(curve, warnings=(*curve.warnings, *self._ignored(known)))
        return (
            self._with_theory_errors(curve, body) if self._check_on and wanted and curve.status != "failed" else curve
        )

    def _with_theory_errors(self, curve: Curve, body: Body) -> Curve:
        assert self._check_on
        singular = [name for name in RESPONSES if DEFINITIONS[name].quantity == "stress" and body.drawing.sharp]
        wanted = [name for name, value in curve.responses.items() if value is not None and name not in singular]
        found = theory_errors(self._check_on, curve.inputs, wanted, curve.responses["F_min"], curve.travel.tolist())
        errors = {name: None if name in found.absent else found.errors.get(name) for name in RESPONSES}
        return replace(
            curve,
            theory_errors=errors if found.errors else {},
            check_evaluations=int(bool(found.errors)),
            status=worst([curve.status, "doubtful" if found.doubts else "ok"]),
            warnings=(*found.doubts, *curve.warnings, *found.warnings),
        )

    def evaluate(self, inputs: Mapping[str, Array], request: Request) -> Evaluation:
        wanted = self._possible(request.responses, inputs)
        return point_by_point(partial(self._answer_at, wanted, request), inputs, request, self.traits.errors)

    def _possible(self, wanted: tuple[str, ...], inputs: Mapping[str, Array]) -> tuple[str, ...]:
        """Refuse a response that lacks its input. A caller that asks for everything gets NaN for those."""
        possible = self.responses_with({name for name in self.optional if None not in inputs.get(name, [None])})
        for name in () if wanted == self.responses else (name for name in wanted if name not in possible):
            raise InputError(NEEDS.get(name, name), f"has no value, and {name} needs one. Give it among the constants.")
        return tuple(name for name in wanted if name in possible)

    def _answer_at(self, wanted: Sequence[str], request: Request, given: Mapping[str, float]) -> Answer:
        inputs, start = self._completed(given), Start.from_bytes(request.start) if request.start else None
        body = self._bodies.body(inputs, (start.meshed_at or None) if start else None)
        first = first_discretisation(body, self._order)
        solution = Solution(
            Paths(Problem(body, start.held(body, first) if start else first)), self._settings, wanted, start
        )
        values, errors = ({name: read(name) for name in wanted} for read in (solution.value, solution.assessment.error))
        variations = self._bodies.variations(body, inputs, request.gradients) if request.gradients else None
        gradients = solution.gradients(variations, wanted) if variations else {}
        is_singular = body.drawing.sharp and any(DEFINITIONS[name].quantity == "stress" for name in wanted)
        doubts = solution.doubts() + [messages.SHARP] * is_singular
        warnings = [messages.SNAPS] * bool(solution.jumps) + self._ignored(inputs)
        return Answer(values, errors, gradients, doubts, warnings, solution.start().to_bytes())

    def _ignored(self, inputs: Mapping[str, float]) -> list[str]:
        leans = "sidewall" not in self._bodies.shape.defaults and inputs["sidewall"] != 0
        return [*getattr(self.shape, "warnings", ()), *[messages.UPRIGHT] * (leans and self.theory != "3d")]

    def _completed(self, given: Mapping[str, float]) -> dict[str, float]:
        """With the defaults filled in."""
        given = {name: value for name, value in given.items() if value is not None or name not in self.optional}
        for name, value in given.items():
            if name not in self.inputs:
                hint = f"{suggestion(name, self.inputs)} {self.input_rule}".strip()
                raise InputError(name, f"is not an input of this device. {hint}")
            if not isinstance(value, Real):
                raise InputError(name, f"is {value!r}. Give one number.")
        known = {**self.defaults, **given}
        if missing := [name for name in self.inputs if name not in known and name not in self.optional]:
            raise InputError(missing[0], "has no value. This device has no default for it, so give one.")
        return {name: float(known[name]) for name in self.inputs if name in known}

    def _checked_problem(self, inputs: Mapping[str, float]) -> Problem:
        with refusals():
            return first_problem(self._bodies.body(inputs), self._order, self._settings)


@cache
def _solver_digest() -> str:
    """So that a store never serves the values of another version of the solver."""
    here = Path(__file__).parent
    folders = here, *(here.parents[1] / name for name in ("meshes", "fem", "errest"))
    files = sorted(path for folder in folders for path in folder.rglob("*.py"))
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in files)).hexdigest()


@contextmanager
def refusals() -> Iterator[None]:
    """A shape or mesh that cannot be used is bad input."""
    try:
        yield
    except MeshError as error:
        raise InputError(error.key, error.problem) from None


def _names_or_all(gradients: object) -> bool | tuple[str, ...]:
    if isinstance(gradients, Iterable):
        return (gradients,) if isinstance(gradients, str) else tuple(gradients)
    if gradients not in (True, False, None):
        raise InputError("gradients", f"is {gradients!r}. Give True, or the names of some inputs.")
    return bool(gradients)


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
