"""The settings of a device: its mechanics, and how it treats the error of its mesh."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from reliability.errors import InputError, suggestion

CHOICES = {
    "verification": ("uncorrected", "corrected", "controlled", "controlled-corrected"),
    "estimator": ("goal", "zz", "none"),
    "marking": ("fraction", "maximum"),
}
REPORT_ELEMENTS = 200  # of the leg's first mesh in a plane
MOST_ELEMENTS = {1: 204_800, 2: 51_200}  # by order
_USUAL_CAP = {2: {1: 50_000, 2: 5_000}, 3: {1: 5_000, 2: 1_000}}  # by dimension and order
_LABELS = ("length", "force", "stress", "frequency", "mass")


def chosen(key: str, given: object, choices: Sequence[str]) -> str:
    """The choice that was meant: letter case, and spaces or _ for -, do not matter."""
    word = str(given).strip().lower().replace("_", "-").replace(" ", "-")
    spellings = {choice.replace("-", ""): choice for choice in choices}
    if word.replace("-", "") not in spellings:
        raise InputError(key, f"'{given}' is not known. {suggestion(word, choices)}")
    return spellings[word.replace("-", "")]


@dataclass(frozen=True)
class Mechanics:
    theory: str | None = None  # None is plane strain, with an estimate of its error
    material: Any = "neo-hookean"  # a name, or a function of the deformation gradient
    assembly: str = "compiled"
    units: Mapping[str, str] | None = None

    def __post_init__(self) -> None:
        if self.theory is not None:
            object.__setattr__(self, "theory", chosen("theory", self.theory, ("plane-strain", "plane-stress", "3d")))
        object.__setattr__(self, "assembly", chosen("assembly", self.assembly, ("compiled", "scikit-fem")))
        if not isinstance(self.units, Mapping | None):
            raise InputError("units", 'needs a table of labels, such as { length = "mm", force = "N" }.')
        for name, label in (self.units or {}).items():
            if name not in _LABELS:
                raise InputError(f"units.{name}", f"is not a kind of unit. {suggestion(name, _LABELS)}")
            if not isinstance(label, str):
                raise InputError(f"units.{name}", f'is {label!r}. Give a label, such as "mm": it converts nothing.')


@dataclass(frozen=True)
class Verification:
    verification: str = "controlled-corrected"
    estimator: str = "goal"
    tolerance: float | None = None  # a force for `goal`, relative for `zz`
    marking: str = "fraction"
    refine: float = 0.5
    coarsen: float = 0.01
    max_elements: int | None = None

    def __post_init__(self) -> None:
        for key, choices in CHOICES.items():
            object.__setattr__(self, key, chosen(key, getattr(self, key), choices))
        if self.corrects and self.estimator != "goal":
            raise InputError(
                "estimator",
                f"'{self.estimator}' cannot correct a force, which verification = '{self.verification}' does. Use the "
                f"estimator 'goal', or verification = '{'controlled' if self.estimator == 'zz' else 'uncorrected'}'.",
            )
        if self.controls and self.estimator == "none":
            raise InputError(
                "estimator", "'none' cannot control an error. Use 'goal', or verification = 'uncorrected'."
            )
        for key in "tolerance", "refine", "coarsen", "max_elements":
            value = getattr(self, key)
            if not isinstance(value, Real) and not (value is None and key in ("tolerance", "max_elements")):
                raise InputError(key, f"is {value!r}. Give a number, or leave it out.")
        if self.tolerance is not None and not 0 < self.tolerance < math.inf:
            raise InputError("tolerance", f"is {self.tolerance:g}. Give a positive number, or leave it out.")
        if not 0 < self.refine < 1:
            raise InputError("refine", f"is {self.refine:g}. Give a number between 0 and 1, such as 0.5.")
        if not 0 <= self.coarsen < min(self.refine, 1 - self.refine):
            raise InputError("coarsen", f"is {self.coarsen:g}. Give 0 or more, below refine and 1 − refine.")
        if self.max_elements is not None and not self.max_elements >= 1:
            raise InputError("max_elements", f"is {self.max_elements}. Give a positive number, or leave it out.")

    @property
    def controls(self) -> bool:
        return self.verification.startswith("controlled")

    @property
    def corrects(self) -> bool:
        return self.verification in ("corrected", "controlled-corrected")

    def cap(self, order: int, starting_cells: int, dimension: int) -> int:
        """The most elements that adaptation may reach."""
        return self.max_elements or min(max(_USUAL_CAP[dimension][order], 3 * starting_cells), MOST_ELEMENTS[order])

    def allowed_error(self, largest_force: float) -> float:
        if self.tolerance is not None:
            return self.tolerance
        return 0.0015 if self.estimator == "zz" else 1e-3 * largest_force
