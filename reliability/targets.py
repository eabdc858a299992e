"""What an analysis is asked for: the probabilities of levels, or the levels of probabilities or indices."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from reliability.distributions.base import LARGEST_SCORE, finite
from reliability.errors import InputError, choose
from reliability.gaussian import index_of, probability_of
from reliability.model import Array

TargetKind = Literal["levels", "probabilities", "betas"]
Numbers = float | Iterable[float]
MOST_TARGETS = 10_000


@dataclass(frozen=True)
class Targets:
    kind: TargetKind
    values: tuple[float, ...]
    tail: str = "cdf"  # the event is response <= level; for "ccdf", response > level
    # For a method that checks itself: the relative half-width to reach, and points (k, n) in u known to matter.
    precision: float | None = None
    hints: Array | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "tail", choose("tail", self.tail, ("cdf", "ccdf")))
        if not 0 < len(self.values) <= MOST_TARGETS:
            raise InputError(self.kind, f"must hold from 1 to {MOST_TARGETS} numbers, not {len(self.values)}.")
        object.__setattr__(self, "values", tuple(finite(self.kind, value) for value in self.values))
        for value in self.values:
            if self.kind == "probabilities" and not 0 < value < 1:
                raise InputError(self.kind, f"must lie strictly between 0 and 1, not at {value:g}. Write 5% as 0.05.")
            if self.kind == "betas" and abs(value) > LARGEST_SCORE:
                raise InputError(
                    self.kind, f"must lie between -{LARGEST_SCORE:g} and {LARGEST_SCORE:g}, not at {value:g}."
                )

    @property
    def forward(self) -> bool:
        return self.kind == "levels"

    @property
    def sign(self) -> int:
        """The event is sign · (response − level) <= 0."""
        return 1 if self.tail == "cdf" else -1

    @property
    def betas(self) -> tuple[float, ...]:
        """The inverse targets as generalised indices."""
        return tuple(map(index_of, self.values)) if self.kind == "probabilities" else self.values

    @property
    def probabilities(self) -> tuple[float, ...]:
        """The inverse targets as probabilities."""
        return tuple(map(probability_of, self.values)) if self.kind == "betas" else self.values

    def describe(self, i: int) -> str:
        """The start of a warning about one target."""
        word = {"levels": "level", "probabilities": "probability", "betas": "beta"}[self.kind]
        return f"At {word} {self.values[i]:.7g}"


def make_targets(
    levels: Numbers | None = None, probabilities: Numbers | None = None, betas: Numbers | None = None, tail: str = "cdf"
) -> Targets:
    """Targets from exactly one of the three kinds, each a number or a list."""
    offered: dict[TargetKind, Numbers | None] = {"levels": levels, "probabilities": probabilities, "betas": betas}
    given = [(kind, values) for kind, values in offered.items() if values is not None]
    if not given:
        raise InputError("levels", "is missing. Give one of levels, probabilities and betas.")
    if len(given) > 1:
        raise InputError(given[1][0], f"cannot be given together with {given[0][0]}. Keep one kind of target.")
    kind, values = given[0]
    return Targets(
        kind, tuple(values) if isinstance(values, Iterable) and not isinstance(values, str) else (values,), tail
    )
