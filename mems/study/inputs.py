"""The inputs of a study: `[design]`, `[random]`, `[constants]` and the correlations."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mems.study.measured import fit_measured, typed_measured
from mems.study.typed import convert, within, word
from reliability.data.fit import Fitted
from reliability.errors import InputError, suggestion
from reliability.models.composed import InputFormulas
from reliability.models.language.tree import Node, names

if TYPE_CHECKING:
    from reliability.distributions import Distribution

MAX_INPUTS = 1000
TABLES = ("design", "random", "constants")  # in the order in which Dakota hands its variables to a solver

_TEXT = ("distribution",)  # the keys of a random input that hold no parameter
_LISTS = ("truncate", "values", "weights")
_OPEN_ENDS = ("inf", "+inf", "-inf")
_NUMBER = re.compile(r"\s*[-+]?[\d.,_]*([eE][-+]?\d+)?\s*")  # or an attempt at one, such as 0,5


@dataclass(frozen=True)
class DesignVariable:
    start: float
    lower: float
    upper: float

    def __post_init__(self) -> None:
        if self.lower > self.upper:
            raise InputError("lower", f"{self.lower:g} is above upper, {self.upper:g}. Are they the wrong way round?")
        if not self.lower <= self.start <= self.upper:
            bounds = f"lower = {self.lower:g} and upper = {self.upper:g}"
            raise InputError("start", f"{self.start:g} is outside its bounds. Move it between {bounds}.")


@dataclass(frozen=True)
class Inputs:
    correlations: Any = ()  # "data", or entries of two names, a number and perhaps its kind
    constants: Mapping[str, Any] = field(default_factory=dict)  # numbers, or formulas of other inputs
    random: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    design: Mapping[str, DesignVariable] = field(default_factory=dict)
    fitted: Mapping[str, Fitted] = field(default_factory=dict, metadata={"key": False})  # see `with_fits`

    def __post_init__(self) -> None:
        homes: dict[str, str] = {}
        for table in TABLES:
            for name in getattr(self, table):
                if homes.setdefault(name, table) != table:
                    raise InputError(f"{table}.{name}", f"is also in [{homes[name]}]. Keep it in one table only.")
            if len(homes) > MAX_INPUTS:
                raise InputError(table, f"brings the inputs to {len(homes):,}; the limit is {MAX_INPUTS:,}.")
        with within("constants"):
            object.__setattr__(self, "constants", {name: _constant(name, x) for name, x in self.constants.items()})
            _ = self.formulas  # refuses what does not parse, and circles
        with within("correlations"):
            object.__setattr__(self, "correlations", _typed_correlations(self.correlations))
        object.__setattr__(self, "random", {name: self._typed(name, table) for name, table in self.random.items()})

    @cached_property
    def formulas(self) -> InputFormulas:
        """The constants that are formulas. The model works them out at each point, so `at` leaves them out."""
        return InputFormulas({name: value for name, value in self.constants.items() if isinstance(value, str)})

    @property
    def keys(self) -> dict[str, str]:
        """The dotted key of each input, by name."""
        return {name: f"{table}.{name}" for table in TABLES for name in getattr(self, table)}

    @property
    def parameters(self) -> set[str]:
        """The constants and design variables that serve as parameters of distributions."""
        tables = (table for table in self.random.values() if "data" not in table)
        values = (
            item for table in tables for key, value in table.items() if key not in _TEXT for item in _items(value)
        )
        return self.formulas.behind(name for value in values if isinstance(value, str) for name in self._uses(value))

    def with_fits(self, folder: Path, units: Mapping[str, str]) -> Inputs:
        """With the measurements read from their files in `folder`, converted to the model's `units`, and fitted."""
        return replace(self, fitted=self.fitted or fit_measured(self.random, folder, units))

    def at(self, changed: Mapping[str, float]) -> dict[str, Distribution | float]:
        """Every input as a distribution or a number. Design variables stay at their start unless they are changed."""
        numbers = {name: variable.start for name, variable in self.design.items()} | {**self.constants, **changed}
        given = [name for name in self.keys if name not in self.formulas.texts]
        if self.formulas.texts:
            numbers = {name: x for name, x in numbers.items() if name not in self.formulas.texts}
            with within("constants"):
                numbers |= self.formulas.values(numbers, self.parameters)
        inputs = {name: numbers[name] if name in numbers else self._distribution(name, numbers) for name in given}
        return {**inputs, **changed}

    def means(self, changed: Mapping[str, float]) -> dict[str, float]:
        return {name: x if isinstance(x, int | float) else x.mean for name, x in self.at(changed).items()}

    def _distribution(self, name: str, numbers: Mapping[str, float]) -> Distribution | float:
        from reliability.distributions import make_distribution

        if "data" in self.random[name]:
            return self.fitted[name]
        table = dict(self.random[name])
        family = table.pop("distribution")
        for key, value in table.items():
            with within(f"random.{name}.{key}"):
                items = [_value(item, numbers) for item in _items(value)]
            table[key] = items if key in _LISTS else items[0]
        return make_distribution(family, table, key=f"random.{name}")

    def _typed(self, name: str, table: Mapping[str, Any]) -> dict[str, Any]:
        from reliability.distributions import FAMILIES

        with within(f"random.{name}"):
            if "data" in table:
                return typed_measured(table)
            if "column" in table or str(table.get("distribution")).lower() == "best":
                raise InputError("data", 'is missing. Name the file of measurements, as in data = "wafer.csv".')
            if "distribution" not in table:
                for slip in (key for key in table if key.startswith("dis")):
                    raise InputError(slip, "is not a key here. Did you mean 'distribution'?")
                raise InputError("distribution", f"is missing. Add it, with one of: {', '.join(FAMILIES)}.")
            typed: dict[str, Any] = {}
            for key, value in table.items():
                with within(key):
                    if key == "distribution":
                        typed[key] = word(value, FAMILIES)
                    elif key in _LISTS:
                        typed[key] = [self._parameter(item) for item in convert(tuple[Any, ...], value)]
                    else:
                        typed[key] = self._parameter(value)
        return typed

    def _parameter(self, value: Any) -> float | str:
        """A number, or the text of a formula of design variables and constants."""
        if str(value).strip() in _OPEN_ENDS:
            return str(value).strip()  # as text, since JSON has no infinity
        known = [*self.design, *self.constants]
        if not isinstance(value, str) or (value.strip() not in known and _NUMBER.fullmatch(value)):
            return float(convert(float, value))
        for name in self._uses(value.strip()):
            if name in self.random:
                raise InputError("", f"'{name}' is random. A parameter may use only design variables and constants.")
            for cause in sorted(self.formulas.behind([name]) & self.random.keys()):
                raise InputError("", f"'{name}' is random, since its formula uses '{cause}'. A parameter may not be.")
            if name not in known:
                hint = suggestion(name, known) if known else "Give a number, or add it to [constants]."
                raise InputError("", f"'{name}' is not a design variable or a constant. {hint}")
        return value.strip()

    def _uses(self, formula: str) -> tuple[str, ...]:
        if formula in self.design or formula in self.constants:
            return (formula,)  # a name need not be one that a formula could hold
        return () if formula in _OPEN_ENDS else names(_parsed(formula))


def _constant(name: str, value: Any) -> float | str:
    if isinstance(value, str) and not _NUMBER.fullmatch(value) and value.strip().lower() not in (*_OPEN_ENDS, "nan"):
        return value.strip()
    with within(name):
        return float(convert(float, value))


@cache
def _parsed(formula: str) -> Node:
    from reliability.models.language.parser import parse

    return parse(formula, "")


def _items(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _value(parameter: float | str, numbers: Mapping[str, float]) -> float:
    if not isinstance(parameter, str) or parameter in _OPEN_ENDS:
        return float(parameter)
    if parameter in numbers:
        return numbers[parameter]
    from reliability.models.language.calculus import evaluate

    tree = _parsed(parameter)
    used = {name: numbers[name] for name in names(tree)}
    value = float(evaluate(tree, used))
    if not math.isfinite(value):
        where = ", ".join(f"{name} = {number:g}" for name, number in used.items())
        raise InputError("", f'"{parameter}" has no finite value{" at " if used else ""}{where}.')
    return value


def _typed_correlations(value: Any) -> str | tuple[tuple[Any, ...], ...]:
    if isinstance(value, str):
        return word(value, ["data"])
    entries = convert(tuple[tuple[Any, ...], ...], value)
    return tuple(
        convert(tuple[str, str, float, str] if entry[3:] else tuple[str, str, float], entry) for entry in entries
    )
