"""How a device treats the error of its mesh."""

import math
from dataclasses import dataclass

from reliability.errors import InputError, suggestion

CHOICES = {
    "verification": ("uncorrected", "corrected", "controlled", "controlled-corrected"),
    "estimator": ("goal", "zz", "none"),
    "marking": ("fraction", "maximum"),
}
MOST_ELEMENTS = {1: 204_800, 2: 51_200}  # by order
_USUAL_CAP = {1: 50_000, 2: 5_000}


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
            word = str(getattr(self, key)).strip().lower().replace("_", "-").replace(" ", "-")
            if word not in choices:
                raise InputError(key, f"'{getattr(self, key)}' is not known. {suggestion(word, choices)}")
            object.__setattr__(self, key, word)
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

    def cap(self, order: int, starting_cells: int) -> int:
        """The most elements that adaptation may reach."""
        return self.max_elements or min(max(_USUAL_CAP[order], 3 * starting_cells), MOST_ELEMENTS[order])

    def allowed_error(self, largest_force: float) -> float:
        if self.tolerance is not None:
            return self.tolerance
        return 0.0015 if self.estimator == "zz" else 1e-3 * largest_force
