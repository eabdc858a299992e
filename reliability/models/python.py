"""A model that is a Python function, given as a callable or as `file.py:function`."""

import functools
import hashlib
import importlib.util
import inspect
import json
import math
import numbers
import sys
import traceback
import types
import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from reliability.errors import InputError, suggestion
from reliability.model import Array, Evaluation, Request, Traits
from reliability.models.pointwise import checked_responses, checked_step, failure, joined, points_of
from reliability.models.sources import digest, listed_files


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
        self._function = _read(function, folder) if isinstance(function, str) else function
        if isinstance(self._function, _Source):
            self._identity = [self._function.name, digest([self._function.path, *listed_files(files, folder)])]
        else:  # nothing shows what a callable depends on, so its answers are never reused by another run
            self._identity = [uuid.uuid4().hex]
        self.inputs, self._required, self.defaults = _signature(self._callable())

    def _callable(self) -> Callable[..., Any]:
        return _load(self._function) if isinstance(self._function, _Source) else self._function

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
            raise InputError("function", f"{_described(error, function)}. Mend the function.") from error
        except (Exception, SystemExit) as error:
            numerical = isinstance(error, ArithmeticError | ValueError)
            return failure(f"{_described(error, function)}.", request, repeatable=numerical)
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


def _described(error: BaseException, function: Callable[..., Any] | Path) -> str:
    """The exception, after the last line of the user's own code that it passed through."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    code = getattr(inspect.unwrap(function), "__code__", None) if callable(function) else None
    own = str(function) if isinstance(function, Path) else code.co_filename if code else None
    text = f"{type(error).__name__}: {error.msg if isinstance(error, SyntaxError) else error}"[:500].rstrip(". ")
    places = [(frame.filename, frame.lineno) for frame in frames]
    if isinstance(error, SyntaxError) and error.filename:
        places.append((error.filename, error.lineno))
    if not places:
        return text
    in_own_file = [place for place in places if place[0] == own] or places[:1]
    shown = [in_own_file[-1]]
    beside = [place for place in places if Path(place[0]).parent == Path(shown[0][0]).parent]
    if beside[-1] != shown[0]:
        shown.append(beside[-1])
    return ", in ".join(f"{Path(file).name}, line {line}" for file, line in shown) + f": {text}"


@dataclass(frozen=True)
class _Source:
    """A function's file with its text, which travels to workers that cannot see the file."""

    path: Path
    text: str
    name: str


def _read(reference: str, folder: Path) -> _Source:
    file, _, name = (part.strip() for part in reference.rpartition(":"))
    if not file or not name.isidentifier():
        raise InputError("function", f"'{reference}' does not name a file and a function. Write \"model.py:respond\".")
    path = (folder / file.replace("\\", "/")).absolute()
    try:
        content = path.read_bytes()
    except (OSError, ValueError) as error:
        near = [p.name for p in path.parent.glob("*.py")] if isinstance(error, FileNotFoundError) else []
        hint = suggestion(path.name, near) if near else "Paths are relative to the study file."
        raise InputError("function", f"cannot read {path}: {getattr(error, 'strerror', error)}. {hint}") from error
    try:
        utf16 = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        return _Source(path, content.decode("utf-16") if utf16 else importlib.util.decode_source(content), name)
    except (UnicodeError, SyntaxError) as error:
        raise InputError("function", f"{path.name} is not in UTF-8, so Python cannot read it. Save it so.") from error


@functools.cache
def _load(source: _Source) -> Callable[..., Any]:
    """Run the file as a module, once in each process. Its `if __name__ == "__main__"` block is not run."""
    module = types.ModuleType("user_model_" + hashlib.sha256(f"{source.path} {source.text}".encode()).hexdigest()[:12])
    module.__file__ = str(source.path)
    sys.modules[module.__name__] = module  # dataclasses and pickle look their module up
    if str(source.path.parent) not in sys.path:
        sys.path.append(str(source.path.parent))  # last, so that a file beside it cannot hide a library from us
    try:
        exec(compile(source.text, str(source.path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError("function", f"{_described(error, source.path)}. Mend the file.") from error
    function: Callable[..., Any] | None = vars(module).get(source.name)
    if function is None or not callable(function):
        defined = [name for name, f in vars(module).items() if getattr(f, "__module__", "") == module.__name__]
        hint = suggestion(source.name, defined) if defined else "It defines none."
        raise InputError("function", f"{source.path.name} has no function '{source.name}'. {hint}")
    return function
