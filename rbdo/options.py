"""How the search over designs is made."""

from dataclasses import dataclass
from numbers import Real
from typing import Literal, get_args

from reliability.errors import InputError, suggestion

Strategy = Literal["bilevel", "sequential", "sora", "surface"]
Order = Literal["first", "second"]


@dataclass(frozen=True)
class DesignOptions:
    strategy: Strategy = "sequential"
    surrogate: Order = "second"  # the order of the sequential strategy's Taylor series
    iterations: int = 300  # most designs tried
    tolerance: float = 1e-4  # a relative gain in the objective that is not worth another step

    def __post_init__(self) -> None:
        for key, words in (("strategy", get_args(Strategy)), ("surrogate", get_args(Order))):
            if (word := getattr(self, key)) not in words:
                raise InputError(key, f"'{word}' is not known. {suggestion(str(word), words)}")
        for key in ("iterations", "tolerance"):
            if not isinstance(number := getattr(self, key), Real):
                raise InputError(key, f"must be a number, not {number!r}.")
        if not self.iterations >= 1:
            raise InputError("iterations", f"must be at least 1, not {self.iterations}.")
        if not 0 < self.tolerance < 1:
            raise InputError("tolerance", f"must lie between 0 and 1, not {self.tolerance}.")
