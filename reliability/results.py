"""What a reliability analysis returns."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

from reliability.data.fit import Fit
from reliability.deciding import DecidingPoints
from reliability.model import Array

Status = Literal["ok", "doubtful", "failed"]
_BEST_FIRST: tuple[Status, ...] = ("ok", "doubtful", "failed")
_NUMBER = re.compile(r"-?\d[\d.]*(e[-+]\d+)?")
MATERIAL = 0.1  # a local method that has seen reason to be off by more than this share of the probability is doubtful


def worst(statuses: Iterable[Status]) -> Status:
    return max(statuses, key=_BEST_FIRST.index, default="ok")


@dataclass(frozen=True)
class Level:
    """The answer for one target."""

    requested: float  # the level, probability or index that was asked for
    level: float | None = None  # of the response; None, like the numbers below, where there is no answer
    probability: float | None = None  # of the tail that was asked for
    beta: float | None = None  # local methods: the distance, signed so that first order gives Φ(−β)
    generalized_beta: float | None = None  # the β with Φ(−β) = probability
    status: Status = "ok"
    points: tuple[Mapping[str, float], ...] = ()  # the most probable points, nearest first
    importance: Mapping[str, float] | None = None  # squared direction cosines
    interval: tuple[float, float] | None = None  # 95%, on whichever of level and probability was computed
    discretization_error: float | None = None  # on the same quantity
    warnings: tuple[str, ...] = ()
    data_interval: tuple[float, float] | None = None  # 95%, likewise: what the number of measurements leaves open
    gradient: tuple[float, ...] = field(default=(), repr=False)  # local methods: ∇G by u at the point; not stored
    theory_error: float | None = None  # on the same quantity: the full theory's minus this

    @classmethod
    def failed(cls, requested: float, why: str) -> "Level":
        return cls(requested, status="failed", warnings=(why,))

    def doubted(self, *why: str) -> "Level":
        status = worst([self.status, "doubtful"]) if why else self.status
        return replace(self, status=status, warnings=(*self.warnings, *why))


@dataclass(frozen=True)
class Moments:
    mean: float
    std: float


@dataclass(frozen=True)
class Samples:
    """Some of the points that a method drew, for plots."""

    x: Mapping[str, Array]
    values: Array


@dataclass(frozen=True)
class WeightedPoints:
    """A method's sample, as far as its points were kept. The event is value ≤ sign · level."""

    u: Array  # (m, n)
    values: Array  # (m,): the response, times −1 for the upper tail
    weights: Array  # (m,)


@dataclass(frozen=True)
class Surface:
    """The response on a grid over two inputs, for plots."""

    x: Mapping[str, Array]
    values: Array


@dataclass(frozen=True)
class Band:
    """The whole distribution with its 95% band, for plots."""

    levels: Array
    probabilities: Array
    low: Array
    high: Array


@dataclass(frozen=True)
class Result:
    """The answer of a reliability analysis: a `Level` for each target, and how far to trust it."""

    levels: tuple[Level, ...]
    method: str = ""
    summary: str = ""  # what was done, in a sentence
    moments: Moments | None = None
    notes: tuple[str, ...] = ()  # warnings that leave the status alone
    doubts: tuple[str, ...] = ()  # warnings that make the result doubtful
    evaluations: int = 0  # distinct points at which the model ran
    reused: int = 0  # of those, the ones that came from the store
    samples: Samples | None = None
    distribution: Band | None = None
    surface: Surface | None = None
    fits: Mapping[str, Fit] = field(default_factory=dict)  # of the inputs that were fitted to measurements
    weighted: WeightedPoints | None = field(default=None, repr=False)
    check_evaluations: int = 0  # further ones, that checked the model itself
    deciding: tuple[DecidingPoints | None, ...] = field(default=(), repr=False, compare=False)  # by level

    @classmethod
    def failed(cls, requested: Iterable[float], why: str) -> "Result":
        return cls(tuple(Level.failed(value, why) for value in requested))

    @property
    def status(self) -> Status:
        return worst(["doubtful" if self.doubts else "ok", *(level.status for level in self.levels)])

    @property
    def warnings(self) -> tuple[str, ...]:
        """All of them. One that several levels share, but for its numbers, is given for the first of those levels."""
        alike: dict[str, list[str]] = {}
        for warning in dict.fromkeys(warning for level in self.levels for warning in level.warnings):
            alike.setdefault(_NUMBER.sub("", warning), []).append(warning)
        of_levels = (
            f"{first} Likewise at {len(rest)} more of the levels." if rest else first for first, *rest in alike.values()
        )
        return tuple(dict.fromkeys((*self.doubts, *of_levels, *self.notes)))

    def as_dict(self) -> dict[str, Any]:
        """The result as strict JSON data: a number that does not exist is None."""
        keys = ("status", "warnings", "evaluations", "check_evaluations", "reused", "method", "summary")
        data = {key: getattr(self, key) for key in keys}
        data["levels"] = [{k: v for k, v in vars(level).items() if k != "gradient"} for level in self.levels]
        data["moments"] = self.moments and asdict(self.moments)
        if self.fits:
            data["fits"] = {name: vars(fit) for name, fit in self.fits.items()}
        return {key: _plain(value) for key, value in data.items()}


def _plain(value: object) -> object:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value
