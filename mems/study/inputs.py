"""The inputs of a study: `[design]`, `[random]`, `[constants]` and the correlations."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from mems.study.typed import convert, within, word
from reliability.errors import InputError, suggestion

if TYPE_CHECKING:
    from reliability.distributions import Distribution

MAX_INPUTS = 1000
TABLES = ("design", "random", "constants")  # in the order in which Dakota hands its variables to a solver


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
    correlations: tuple[tuple[str, str, float], ...] = ()
    constants: Mapping[str, float] = field(default_factory=dict)
    random: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    design: Mapping[str, DesignVariable] = field(default_factory=dict)

    def __post_init__(self) -> None:
        homes: dict[str, str] = {}
        for table in TABLES:
            for name in getattr(self, table):
                if homes.setdefault(name, table) != table:
                    raise InputError(f"{table}.{name}", f"is also in [{homes[name]}]. Keep it in one table only.")
            if len(homes) > MAX_INPUTS:
                raise InputError(table, f"brings the inputs to {len(homes):,}; the limit is {MAX_INPUTS:,}.")
        object.__setattr__(self, "random", {name: self._typed(name, table) for name, table in self.random.items()})

    @property
    def keys(self) -> dict[str, str]:
        """The dotted key of each input, by name."""
        return {name: f"{table}.{name}" for table in TABLES for name in getattr(self, table)}

    @property
    def parameters(self) -> set[str]:
        """The constants and design variables that serve as parameters of distributions."""
        values = (value for table in self.random.values() for key, value in table.items() if key != "distribution")
        return {value for value in values if isinstance(value, str)}

    def at(self, changed: Mapping[str, float]) -> dict[str, Distribution | float]:
        """Every input as a distribution or a number. Design variables stay at their start unless they are changed."""
        numbers = {name: variable.start for name, variable in self.design.items()} | {**self.constants, **changed}
        inputs = {name: numbers[name] if name in numbers else self._distribution(name, numbers) for name in self.keys}
        return {**inputs, **changed}

    def means(self, changed: Mapping[str, float]) -> dict[str, float]:
        return {name: x if isinstance(x, int | float) else x.mean for name, x in self.at(changed).items()}

    def _distribution(self, name: str, numbers: Mapping[str, float]) -> Distribution | float:
        from reliability.distributions import make_distribution

        table = dict(self.random[name])
        family = table.pop("distribution")
        parameters = {key: numbers[value] if isinstance(value, str) else value for key, value in table.items()}
        return make_distribution(family, parameters, key=f"random.{name}")

    def _typed(self, name: str, table: Mapping[str, Any]) -> dict[str, Any]:
        from reliability.distributions import FAMILIES

        with within(f"random.{name}"):
            if "distribution" not in table:
                for slip in (key for key in table if key.startswith("dis")):
                    raise InputError(slip, "is not a key here. Did you mean 'distribution'?")
                raise InputError("distribution", f"is missing. Add it, with one of: {', '.join(FAMILIES)}.")
            typed = {}
            for key, value in table.items():
                with within(key):
                    typed[key] = word(value, FAMILIES) if key == "distribution" else self._parameter(value)
        return typed

    def _parameter(self, value: Any) -> float | str:
        known = [*self.design, *self.constants]
        if isinstance(value, str) and value.strip() in known:
            return value.strip()
        if isinstance(value, str) and value.isidentifier() and known:
            raise InputError("", f"'{value}' is not a design variable or a constant. {suggestion(value, known)}")
        return float(convert(float, value))
