"""Numbers as they are written in tables: with a decimal point or comma, and perhaps marks between thousands."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from reliability.model import Array

_TYPOGRAPHY = str.maketrans("−–－＋．，’\u00a0\u202f\u2009", "---+.,'   ")


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{grouping} ']\d{{3}})+|\d+"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


_WRITTEN = {".": _pattern(".", ","), ",": _pattern(",", ".")}  # by decimal mark
_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def marks_of(cell: str) -> str:
    """The decimal marks with which a cell is a number: none, one, or both as for 12 and 1,234."""
    text = cell.translate(_TYPOGRAPHY).strip()
    return "".join(mark for mark, pattern in _WRITTEN.items() if pattern.fullmatch(text))


def is_number(cell: str) -> bool:
    return bool(marks_of(cell))


def shown_mark(cells: Iterable[str]) -> str:
    """The decimal mark that most of these cells prove, or nothing if each could be read either way."""
    marks = list(map(marks_of, cells))
    points, commas = marks.count("."), marks.count(",")
    return "," if commas > points else "." if points else ""


def read_numbers(cells: Sequence[str], mark: str) -> Array:
    """The cells' values with this decimal mark; NaN for each that is not a finite number."""
    text = "\0".join(cells)
    if "_" not in text and (mark == "." or "." not in text):
        try:  # the usual case, at NumPy's speed
            values = np.array(text.replace(mark, ".").split("\0"), dtype=float)
            return np.where(np.isfinite(values), values, np.nan)
        except ValueError:
            pass
    written, plain = _WRITTEN[mark].fullmatch, _PLAIN[mark]
    tidy = text.translate(_TYPOGRAPHY).split("\0")
    values = np.array([float(cell.translate(plain)) if written(cell) else math.nan for cell in tidy])
    return np.where(np.isfinite(values), values, np.nan)
