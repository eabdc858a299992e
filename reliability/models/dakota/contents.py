"""What Dakota's two files hold, whatever their format."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

VALUE, GRADIENT, HESSIAN = 1, 2, 4  # summed, they are a response's request number in the active set vector
EVERYTHING = VALUE | GRADIENT | HESSIAN

_NUMBER = re.compile(
    r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[ed][-+]?[0-9]+)?|inf(?:inity)?|nan(?:\(\w*\))?)", re.I
)
# Fortran drops the E from an exponent of three digits.
_BARE_EXPONENT = re.compile(r"([-+]?[0-9]*\.[0-9]+)([-+][0-9]{3})")


class FormatError(ValueError):
    """A file does not follow Dakota's format. The message completes a sentence that starts with the file's name."""


@dataclass(frozen=True)
class Parameters:
    """A parameters file: one point, and what is wanted there."""

    variables: Mapping[str, float]
    requests: Mapping[str, int]  # by response, in order
    derivatives: Sequence[str]  # the variables to differentiate by
    number: int = 1  # Dakota's eval_id

    def wanting(self, part: int) -> list[str]:
        """The responses of which any of this part, such as `GRADIENT`, is requested."""
        return [name for name, request in self.requests.items() if request & part]

    def gradient_from(self, vector: Sequence[float]) -> list[float]:
        """The gradient by the derivative variables, from that or, as many drivers write, from one by all variables."""
        by = list(self.variables) if len(vector) == len(self.variables) > len(self.derivatives) else self.derivatives
        if len(vector) != len(by):
            raise FormatError(f"holds a gradient of {len(vector)} numbers, not {len(by)} ({', '.join(by)})")
        return [vector[by.index(variable)] for variable in self.derivatives]


@dataclass(frozen=True)
class Results:
    """A results file. Each part is by response."""

    values: Mapping[str, float]
    gradients: Mapping[str, Sequence[float]] = field(default_factory=dict)
    hessians: Mapping[str, Sequence[Sequence[float]]] = field(default_factory=dict)


def parse_number(text: str) -> float | None:
    """A number as C or Fortran prints it, or None."""
    if bare := _BARE_EXPONENT.fullmatch(text):
        text = "e".join(bare.groups())
    return float(text.lower().replace("d", "e").partition("(")[0]) if _NUMBER.fullmatch(text) else None
