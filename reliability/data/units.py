"""The factor between two spellings of a unit, such as nm and µm."""

import re
import unicodedata

_PREFIXES = {"p": -12, "n": -9, "u": -6, "m": -3, "c": -2, "": 0, "k": 3, "M": 6, "G": 9}
_METRIC = re.compile(r"([pnumckMG]?)(m|N|Pa|Hz|s|g|V)")
_SPELLINGS = {"micron": "um", "microns": "um", "mpa": "MPa", "gpa": "GPa", "N/mm2": "MPa", "°": "deg", "degrees": "deg"}


def conversion(unit: str, wanted: str) -> float | None:
    """What a number in `unit` is multiplied by to be in `wanted`. None if they differ by more than a prefix."""
    unit, wanted = _spelt(unit), _spelt(wanted)
    if unit == wanted:
        return 1.0
    have, want = (_METRIC.fullmatch(name) for name in (unit, wanted))
    if not (have and want and have[2] == want[2]):
        return None
    return float(10.0 ** (_PREFIXES[have[1]] - _PREFIXES[want[1]]))


def is_unit(text: str) -> bool:
    """Whether this is surely a unit. A single letter may as well be the name of a column."""
    return len(_spelt(text)) > 1 and bool(_METRIC.fullmatch(_spelt(text)))


def _spelt(unit: str) -> str:
    plain = unicodedata.normalize("NFKC", unit).replace("μ", "u").replace(" ", "").replace("^", "")
    return _SPELLINGS.get(plain, _SPELLINGS.get(plain.lower(), plain) if plain != "mPa" else plain)
