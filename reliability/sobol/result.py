"""What a sensitivity analysis returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from reliability.results import Moments, Status


@dataclass(frozen=True)
class SobolIntervals:
    """The 95% interval of each index, by input."""

    first: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    total: Mapping[str, tuple[float, float]] = field(default_factory=dict)


@dataclass(frozen=True)
class SensitivityResult:
    status: Status
    warnings: tuple[str, ...] = ()
    first: Mapping[str, float] = field(default_factory=dict)  # the share of the variance that an input causes alone
    total: Mapping[str, float] = field(default_factory=dict)  # and with all its interactions
    intervals: SobolIntervals = field(default_factory=SobolIntervals)
    moments: Moments | None = None
    surrogate_error: float | None = None  # on runs that it had not seen, as a share of the response's std
    summary: str = ""  # what was done, in a sentence
    evaluations: int = 0
    check_evaluations: int = 0  # of the full theory
