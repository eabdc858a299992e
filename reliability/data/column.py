"""One column of measurements, from a table or from an array."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from reliability.data.units import conversion
from reliability.errors import InputError
from reliability.model import Array


@dataclass(frozen=True)
class Column:
    """One column's numbers. Columns with the same `origin` have their values row by row."""

    values: Array  # NaN in the rows that hold none
    name: str = ""
    unit: str = ""
    file: str = ""
    origin: str = ""  # the SHA-256 of the file, and the sheet of a workbook
    lines: Sequence[int] = ()  # the number of each row in the file
    notes: tuple[str, ...] = ()  # what was left out or converted

    @property
    def label(self) -> str:
        return f"the column '{self.name}' of {self.file}" if self.file else self.name or "the data"

    @property
    def sha256(self) -> str:
        return self.origin.split()[0] if self.file else ""

    def __array__(self, dtype: None = None, copy: None = None) -> Array:
        return self.values[~np.isnan(self.values)]

    def in_unit(self, unit: str | None) -> "Column":
        """Converted to the model's unit, where both are known."""
        factor = conversion(self.unit, unit) if unit and self.unit else 1.0
        if unit is None or factor == 1:
            return self
        if factor is None:
            note = f"The unit of {self.label} is {self.unit}, and the model expects {unit}. It was not converted."
            return replace(self, notes=(*self.notes, note))
        note = f"The values of {self.label} were converted from {self.unit} to {unit}."
        return replace(self, values=factor * self.values, unit=unit, notes=(*self.notes, note))


def as_column(values: object, name: str = "") -> Column:
    """A column as it is, or one made of a list or an array, in which NaN stands for a missing value."""
    if isinstance(values, Column):
        return values
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError):
        numbers = np.zeros(())
    if numbers.ndim != 1 or np.isinf(numbers).any():
        raise InputError("data", f"{name or 'it'} must be a list of finite numbers, or a column of `read_table`.")
    missing = int(np.isnan(numbers).sum())
    notes = (f"{missing} of the values of {name or 'the data'} are NaN, and were left out.",) if missing else ()
    return Column(numbers, name, origin=f"{len(numbers)} values", lines=range(1, len(numbers) + 1), notes=notes)
