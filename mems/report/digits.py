"""Numbers with only the digits that their errors support."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

MOST_DIGITS = 6  # of any number shown; the CSV files and result.json have them all
_LEAST_DIGITS = 2  # even where the error is as large as the number
UNKNOWN_DIGITS = 4  # of an approximate number whose error is not known


@dataclass(frozen=True)
class Rounded:
    """An approximate number. It prints down to the leading digit of its error, and a CSV file gets every digit."""

    value: float
    error: float | None = None
    mark: str = ""  # of a footnote

    def __str__(self) -> str:
        return number_text(self.value, self.error) + self.mark


def rounded(value: float | None, *errors: float | None, mark: str = "") -> Rounded | None:
    """`value`, to be shown as far as the largest of its known `errors` allows. None stays None."""
    known = [abs(error) for error in errors if error is not None]
    return None if value is None else Rounded(value, max(known, default=None), mark)


def rounded_error(error: float | None) -> Rounded | None:
    """An error, to be shown to its own two digits."""
    return None if error is None else Rounded(error, error / 10)


def steadied(errors: Sequence[float | None]) -> list[float | None]:
    """The errors to round a column by. Where an estimate passes through zero, the value is no better than elsewhere."""
    known = [error for error in errors if error is not None and math.isfinite(error)]
    if not known or min(known) * max(known) > 0:
        return list(errors)
    typical = statistics.median(map(abs, known))
    return [None if error is None else max(abs(error), typical) for error in errors]


def half_width(interval: tuple[float | None, float | None] | None) -> float | None:
    """The error that an interval stands for, if it has both ends."""
    low, high = interval or (None, None)
    return None if low is None or high is None else (high - low) / 2


def number_text(value: float, error: float | None) -> str:
    if error is None or not math.isfinite(error + value):
        return _without_needless_exponent(f"{value + 0.0:.{UNKNOWN_DIGITS}g}")
    if value == 0 or error == 0:
        return f"{value + 0.0:.{MOST_DIGITS}g}"
    digits = min(_exponent(value) - _exponent(error) + 1, MOST_DIGITS)
    # A final zero is a digit like any other, if the error supports it.
    text = f"{value:#.{digits}g}" if digits >= _LEAST_DIGITS else f"{value:.{_LEAST_DIGITS}g}"
    return _without_needless_exponent(text.replace(".e", "e").removesuffix("."))


def _without_needless_exponent(text: str) -> str:
    """1200 reads better than 1.2e+03."""
    return f"{float(text):.0f}" if "e+" in text and abs(float(text)) < 10**MOST_DIGITS else text


def _exponent(number: float) -> int:
    return math.floor(math.log10(abs(number)))
