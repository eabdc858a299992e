"""What a design analysis returns. A number that does not exist is None."""

from dataclasses import dataclass, field

from reliability.results import Status


@dataclass(frozen=True)
class ConstraintResult:
    expression: str
    value: float | None
    lower: float | None
    upper: float | None
    satisfied: bool
    active: bool
    checked: float | None = None  # the value with every statistic taken from the independent check
    theory_error: float | None = None  # the estimated value by the full theory, minus `value`


@dataclass(frozen=True)
class StatisticResult:
    expression: str
    kind: str
    response: str  # the formula whose distribution the statistic describes
    level: float | None  # where on that distribution: an event's threshold, a quantile's value
    tail: str
    start: float | None
    value: float | None
    checked: float | None
    interval: tuple[float | None, float | None] | None  # 95%, of `checked`
    points: tuple[dict[str, float], ...]  # most probable points at the final design


@dataclass(frozen=True)
class StartResult:
    design: dict[str, float]
    objective: float | None
    constraints: tuple[float | None, ...]


@dataclass(frozen=True)
class DesignStep:
    """One design that the search tried."""

    iteration: int
    design: dict[str, float]
    objective: float | None  # None where the model failed
    violation: float | None  # of the worst constraint, as a distance in the scaled design space
    accepted: bool
    evaluations: int  # so far


@dataclass(frozen=True)
class DesignResult:
    """The design that was found, and how far it can be trusted. docs/design.md describes each field."""

    status: Status
    warnings: tuple[str, ...]
    summary: str
    strategy: str
    design: dict[str, float]
    objective: float | None
    objective_checked: float | None
    objective_error: float | None  # a finite-element model's estimate of exact minus uncorrected
    constraints: tuple[ConstraintResult, ...]
    feasible: bool
    blocking: tuple[str, ...]  # the constraints that the nearest design still breaks
    at_bounds: dict[str, str]  # "lower" or "upper"
    statistics: tuple[StatisticResult, ...]
    start: StartResult
    history: tuple[DesignStep, ...]
    evaluations: int
    check_evaluations: int
    objective_theory_error: float | None = None


@dataclass(frozen=True)
class TradeOffRow(DesignResult):
    """The design for one value of the constant that was varied."""

    inputs: dict[str, float] = field(default_factory=dict)  # that constant and its value


@dataclass(frozen=True)
class TradeOff:
    """A design for each value of a constant, in the order given. The status is that of the worst."""

    status: Status
    warnings: tuple[str, ...]
    rows: tuple[TradeOffRow, ...]
    evaluations: int
    check_evaluations: int
