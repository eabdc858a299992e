"""The keys that tune a reliability method."""

from dataclasses import dataclass
from numbers import Real

from reliability.errors import InputError, choose

MOST_SAMPLES = 10**10

WORDS = {
    "space": ("x", "u"),
    "integration": ("first", "breitung", "hohenbichler-rackwitz", "hong"),
    "hessian": ("exact", "differences", "sr1", "bfgs"),
    "optimizer": ("sqp", "nip", "hlrf"),
    "on_failure": ("fail", "skip", "stop"),
}


@dataclass(frozen=True, kw_only=True)
class MethodOptions:
    """All that a method is told. Its own name is not among them."""

    space: str = "x"
    integration: str = "first"
    hessian: str | None = None  # exact where the model has it, else sr1
    optimizer: str = "sqp"
    warm_start: bool = True
    samples: int | None = None
    budget: int | None = None
    seed: int = 0
    on_failure: str = "fail"

    def __post_init__(self) -> None:
        for key, words in WORDS.items():
            if key != "hessian" or self.hessian is not None:
                object.__setattr__(self, key, choose(key, getattr(self, key), words))
        for key, least, most in (("samples", 1, MOST_SAMPLES), ("budget", 1, 10**18), ("seed", 0, 2**64 - 1)):
            if key == "seed" or getattr(self, key) is not None:
                object.__setattr__(self, key, _whole(key, getattr(self, key), least, most))
        if self.warm_start not in (True, False):
            raise InputError("warm_start", f"must be true or false, not {self.warm_start!r}.")


def _whole(key: str, value: object, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Real) or value < least or not value <= most or value % 1:
        raise InputError(key, f"must be a whole number from {least} to {most:.0e}, not {value!r}.")
    return int(value.__floor__())
