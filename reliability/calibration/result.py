"""What a calibration returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from reliability.results import Status


@dataclass(frozen=True)
class FittedResponse:
    """One measured response beside the model's, in the order of the table; thinned if there are thousands."""

    rms: float  # of the residuals, in the response's unit
    count: int
    against: str  # what `x` is: travel, the input that varies most, or the row
    x: tuple[float, ...]
    measured: tuple[float, ...]
    predicted: tuple[float, ...]
    on_a_line: bool = True  # whether nothing else varies between the rows


@dataclass(frozen=True)
class CalibrationResult:
    """By variable. One that the data cannot tell from another has None for its value."""

    status: Status
    warnings: tuple[str, ...] = ()
    design: Mapping[str, float | None] = field(default_factory=dict)
    std: Mapping[str, float | None] = field(default_factory=dict)  # standard errors; None also on a bound
    correlation: Mapping[str, Mapping[str, float | None]] = field(default_factory=dict)  # of those errors
    rms: float | None = None  # of all residuals
    discretization_error: Mapping[str, float | None] = field(default_factory=dict)  # on an exact mesh minus uncorrected
    responses: Mapping[str, FittedResponse] = field(default_factory=dict)
    sha256: str = ""  # of the data file
    summary: str = ""  # what was done, in a sentence
    evaluations: int = 0
    check_evaluations: int = 0  # of the full theory
