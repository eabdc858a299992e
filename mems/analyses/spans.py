"""Evenly spaced values, as a study abbreviates them."""

import math
from dataclasses import dataclass

from reliability.errors import InputError

MAX_VALUES = 100_000
_SLACK = 1e-9  # of a step, so that round-off does not lose the last value
_DIGITS = 14  # after the leading one, that a double holds for certain


@dataclass(frozen=True, kw_only=True)
class Span:
    """From `start` to `stop`, by a `step` or in a `count` of values."""

    start: float = 0.0
    stop: float
    step: float | None = None
    count: int | None = None

    def __post_init__(self) -> None:
        if (self.step is None) == (self.count is None):
            raise InputError("", "needs one of `step` and `count`, as in { start = 0, stop = 9, step = 0.5 }.")
        if self.count is not None and not 1 <= self.count <= MAX_VALUES:
            raise InputError("count", f"must be from 1 to {MAX_VALUES:,}, not {self.count:,}.")
        if self.step is not None and (self.step == 0 or (self.stop - self.start) / self.step < 0):
            raise InputError(
                "step", f"{self.step:g} does not lead from {self.start:g} to {self.stop:g}. Mind its sign."
            )
        if self.step is not None and (self.stop - self.start) / self.step >= MAX_VALUES:
            raise InputError("step", f"{self.step:g} gives more than {MAX_VALUES:,} values. Take a larger one.")

    def values(self) -> tuple[float, ...]:
        length = self.stop - self.start
        if self.count is not None:
            count, step = self.count, length / max(self.count - 1, 1)
        else:
            step = self.step or length
            count = math.floor(length / step + _SLACK) + 1
        # Rounding gives the 0.3 that was meant, where three steps of 0.1 give 0.30000000000000004.
        digits = _DIGITS - math.floor(math.log10(max(abs(self.start), abs(self.stop)) or 1))
        return tuple(round(self.start + i * step, digits) + 0.0 for i in range(count))


def listed(values: tuple[float, ...] | Span) -> tuple[float, ...]:
    return values.values() if isinstance(values, Span) else values
