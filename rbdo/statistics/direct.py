"""A term by one whole run of a reliability method, and the trackers that need nothing more."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rbdo.space import Site, UnusableDesignError
from rbdo.statistics.moments import moments
from rbdo.statistics.terms import Estimate, Probes, Term
from reliability.analysis import run_method
from reliability.budget import BudgetSpent
from reliability.gaussian import index_of, probability_of
from reliability.model import Array
from reliability.results import Level
from reliability.settings import LOCAL_METHODS, Settings
from reliability.targets import Targets

PRECISION = 0.02  # asked of `auto`, as a share of the probability: under 0.01 in β
FEWEST_RUNS = 10
DIFFERENCE_STEP = 1e-4  # in the scaled space


@dataclass(frozen=True)
class Measurement:
    value: float
    interval: tuple[float, float] | None = None
    points: tuple[dict[str, float], ...] = ()
    doubts: tuple[str, ...] = ()
    unit: float = 0.0  # as in `Estimate`, where it is known

    @property
    def noise(self) -> float:
        half = (self.interval[1] - self.interval[0]) / 2 if self.interval else 0.0
        return half if math.isfinite(half) else 0.0


def measure(site: Site, term: Term, settings: Settings, hints: Array | None = None, fineness: int = 1) -> Measurement:
    """The term by the method in `settings`. `hints` (k, n) are points in u that are known to matter."""
    if term.kind in ("mean", "std"):
        return _moment(site, term, settings, fineness)
    level = _levels(site, term, settings, (term.at,), hints)[0]
    points = tuple(dict(point) for point in level.points)
    doubts = level.warnings if level.status == "doubtful" else ()
    if term.kind == "quantile":
        assert level.level is not None
        return Measurement(level.level, level.interval, points, doubts)
    index = _index(level.probability or 0.0) if level.generalized_beta is None else level.generalized_beta
    interval = (_index(level.interval[1]), _index(level.interval[0])) if level.interval else None
    return Measurement(index, interval, points, doubts, 1.0)


def lean(site: Site, settings: Settings) -> Settings:
    """Settings for a statistic that decides nothing, on which `auto` need not spend its million cheap runs."""
    is_lavish = settings.method == "auto" and site.cheap and settings.samples is None
    return replace(settings, samples=30_000) if is_lavish else settings


class Nominal:
    def __init__(self, term: Term) -> None:
        self.term = term

    def estimate(self, site: Site, memory: None) -> Estimate:
        probes = Probes.at(site, self.term.formula, None, np.ones(1))
        return Estimate.through([probes], float(probes.values[0]), 0.0)


class Measured:
    """Values alone, for a response surface. Every design gets the same random numbers, so the noise varies slowly."""

    def __init__(self, term: Term, settings: Settings) -> None:
        self.term, self.settings = term, settings

    def estimate(self, site: Site, memory: None) -> Estimate:
        term, flat = self.term, np.zeros(len(site.y))
        if term.kind == "nominal":
            return Estimate(float(site.values([term.formula], site.nataf.means[None])[0, 0]), flat)
        if term.kind == "quantile":
            level, nearer = _levels(site, term, self.settings, (term.at, term.at - 0.5))
            assert level.level is not None and nearer.level is not None
            found = Measurement(level.level, level.interval, unit=2 * abs(nearer.level - level.level))
        else:
            found = measure(site, term, self.settings, fineness=0)
        if not math.isfinite(found.value):  # no sample failed, or all did: the interval's end is all that is known
            ends = [end for end in found.interval or () if math.isfinite(end)]
            found = replace(found, value=ends[0] if ends else math.copysign(8.0, found.value))
        return Estimate(found.value, flat, found.unit, noise=found.noise)


class Differenced:
    """For mean-value methods, which end at no most probable point, so that eqs. 2.77 to 2.84 do not hold."""

    def __init__(self, term: Term, settings: Settings) -> None:
        self.term, self.settings = term, settings

    def estimate(self, site: Site, memory: None) -> Estimate:
        space, value = site.space, self._value(site)
        gradient = np.zeros(len(site.y))
        for j in np.flatnonzero(space.upper - space.lower > 2 * DIFFERENCE_STEP):
            step = DIFFERENCE_STEP if site.y[j] + DIFFERENCE_STEP <= space.upper[j] else -DIFFERENCE_STEP
            gradient[j] = (self._value(Site(space, site.y + step * np.eye(len(site.y))[j])) - value) / step
        if self.term.kind == "index":
            return Estimate(value, gradient, 1.0)
        std = _moment(site, replace(self.term, kind="std"), replace(self.settings, method="mv"), 0).value
        nominal = Probes.at(site, self.term.formula, None, np.array([0.0 if self.term.kind == "std" else 1.0]))
        return Estimate(value, gradient, std, (nominal,))

    def _value(self, site: Site) -> float:
        value = measure(site, self.term, self.settings).value
        if not math.isfinite(value):
            raise UnusableDesignError(f"{self.term.formula} does not feel the scatter at the means")
        return value


def moment_method(settings: Settings) -> str:
    """Local methods have the moments of a Taylor series at the means, of second order where their name says so."""
    return "mv2" if "2" in settings.method else "mv"


def _moment(site: Site, term: Term, settings: Settings, fineness: int) -> Measurement:
    if settings.method in (*LOCAL_METHODS, "monte-carlo", "lhs"):
        if settings.method in LOCAL_METHODS:
            settings = replace(settings, method=moment_method(settings), integration="first")
        result = run_method(site.limit(term.formula, False), Targets("betas", (0.0,)), settings)
        if result.moments is None:
            raise UnusableDesignError(next(iter(result.warnings), "the model gave no finite answer"))
        mean, std = result.moments.mean, result.moments.std
    else:  # the methods for tails have no moments of their own
        mean, std = moments(site, term, fineness)
    return Measurement(mean if term.kind == "mean" else std, unit=std)


def _levels(
    site: Site, term: Term, settings: Settings, at: tuple[float, ...], hints: Array | None = None
) -> tuple[Level, ...]:
    if term.kind == "index":
        targets = Targets("levels", at)
    else:
        targets = Targets("probabilities", tuple(map(probability_of, at)))
    limit = site.limit(term.formula, settings.method in LOCAL_METHODS)
    if settings.method not in LOCAL_METHODS and limit.evaluator.remaining < FEWEST_RUNS:
        raise BudgetSpent("the budget has too few evaluations left. Raise `budget`.")
    if settings.method == "auto":
        result = run_method(limit, replace(targets, precision=None if site.cheap else PRECISION, hints=hints), settings)
    else:
        result = run_method(limit, targets, settings)
    for level in result.levels:
        if level.status == "failed":
            limit.evaluator.admit(1)  # a method that the budget cut short says nothing of the design
            raise UnusableDesignError(next(iter(level.warnings), "the method gave no answer"))
    if result.doubts:
        return tuple(
            replace(level, status="doubtful", warnings=level.warnings + result.doubts) for level in result.levels
        )
    return result.levels


def _index(probability: float) -> float:
    return index_of(probability) if 0 < probability < 1 else math.copysign(math.inf, 0.5 - probability)
