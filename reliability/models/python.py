"""A model that is a Python function, given as a callable or as `file.py:function`."""

import inspect
import json
import math
import numbers
import uuid
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from reliability.errors import InputError, suggestion
from reliability.model import Array, Evaluation, Request, Traits
from reliability.models.pointwise import checked_responses, checked_step, failure, joined, points_of
from reliability.models.python_file import FunctionSource, described, load, read


class PythonModel:
    """The function takes the inputs as keyword floats, and returns a number or a dict of numbers by response."""

    def __init__(
        self,
        function: Callable[..., Any] | str,
        responses: Sequence[str] | None = None,
        *,
        folder: Path = Path(),
        files: Sequence[str | Path] = (),
        step: float | None = None,
    ) -> None:
        self.responses = ("response",) if responses is None else checked_responses(responses)
        self.traits = Traits(step=checked_step(step, Traits.step))
        self.units: Mapping[str, str] = {}
        self._function = read(function, folder, files) if isinstance(function, str) else function
        if isinstance(self._function, FunctionSource):
            self._identity = [self._function.name, self._function.digest]
        else:  # nothing shows what a callable depends on, so its answers are never reused by another run
            self._identity = [uuid.uuid4().hex]
        self.inputs, self._required, self.defaults = _signature(self._callable())

    def _callable(self) -> Callable[..., Any]:
        return load(self._function) if isinstance(self._function, FunctionSource) else self._function

    def fingerprint(self) -> str:
        return json.dumps(["python", *self._identity, self.responses])

    def check(self, inputs: Mapping[str, float]) -> None:
        for name in inputs:
            if self.inputs is not None and name not in self.inputs:
                raise InputError(name, f"the function has no such argument. {suggestion(name, self.inputs)}")
        for name in self._required:
            if name not in inputs:
                raise InputError("function", f"its argument '{name}' has no value. Define it as an input.")

    def evaluate(self, inputs: Mapping[str, Array], request: Request) -> Evaluation:
        function = self._callable()
        return joined([self._answer(function, point, request) for point in points_of(inputs)])

    def _answer(self, function: Callable[..., Any], point: dict[str, float], request: Request) -> Evaluation:
        # A default such as `terms=10` is passed as it was written: range(10.0) would fail.
        arguments = {name: x for name, x in point.items() if x != self.defaults.get(name)}
        try:
            returned = function(**arguments)
        except (NameError, ImportError, SyntaxError) as error:  # a slip in the code, not trouble at this point
            raise InputError("function", f"{described(error, function)}. Fix the function.") from error
        except (Exception, SystemExit) as error:
            numerical = isinstance(error, ArithmeticError | ValueError)
            return failure(f"{described(error, function)}.", request, repeatable=numerical)
        return Evaluation({name: np.array([x]) for name, x in self._values(returned).items()})

    def _values(self, returned: Any) -> dict[str, float]:
        if returned is None:
            return dict.fromkeys(self.responses, math.nan)
        if not isinstance(returned, Mapping):
            if len(self.responses) > 1:
                wanted = ", ".join(self.responses)
                raise InputError("function", f"it returned {returned!r:.60}. Return a dict with the keys {wanted}.")
            return {self.responses[0]: _number(returned)}
        if self.responses == ("response",) and len(returned) == 1:
            return {"response": _number(*returned.values())}
        for name in self.responses:
            if name not in returned:
                hint = suggestion(name, map(str, returned))
                raise InputError("responses", f"the function's dict has no '{name}'. {hint}")
        return {name: _number(returned[name]) for name in self.responses}


def _number(value: Any) -> float:
    """A returned value as a float. None and complex numbers, such as (-1)**0.5, mean that there is no answer."""
    if isinstance(value, float):
        return value
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    if value is None or isinstance(value, complex):
        return value.real if value is not None and value.imag == 0 else math.nan
    try:
        if not isinstance(value, str | bytes):
            return float(value)
    except OverflowError:
        return math.nan
    except (TypeError, ValueError):
        pass
    raise InputError(
        "function", f"it returned {value!r:.60}, which is not a number. Return a number or a dict of them."
    )


def _signature(function: Callable[..., Any]) -> tuple[tuple[str, ...] | None, list[str], dict[str, float]]:
    """The names that the function accepts (None: any), those that it needs, and its numeric defaults."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return None, [], {}
    for p in parameters:
        if p.kind == p.POSITIONAL_ONLY and p.default is p.empty:
            raise InputError("function", f"its argument '{p.name}' is positional only. Inputs are passed by name.")
    named = [p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    accepts_any = any(p.kind == p.VAR_KEYWORD for p in parameters)
    numeric = [p for p in named if isinstance(p.default, numbers.Real) and math.isfinite(p.default)]
    return (
        None if accepts_any else tuple(p.name for p in named),
        [p.name for p in named if p.default is p.empty],
        {p.name: float(p.default) for p in numeric},
    )
