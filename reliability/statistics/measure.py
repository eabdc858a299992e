"""A statistic by one whole run of a reliability method."""

import math
from dataclasses import replace

from reliability.analysis import run_method
from reliability.budget import BudgetSpent
from reliability.gaussian import index_of, probability_of
from reliability.local.mean_value import mean_value
from reliability.model import Array
from reliability.results import Level
from reliability.settings import Settings
from reliability.statistics.parametric import Configuration, NoStatisticError
from reliability.statistics.statistic import Measurement, Statistic
from reliability.targets import Targets

PRECISION = 0.02  # asked of `auto` on an expensive model, as a share of the probability: under 0.01 in β
FEWEST_RUNS = 10  # with fewer left in the budget, no sample or surrogate says anything
ROUGH_SAMPLES = 30_000  # about 10% of a probability


def has_moments(settings: Settings) -> bool:
    """Whether the method has moments of its own. Those that only look at a tail leave them to `MomentTracker`."""
    return settings.chosen.local or settings.chosen.sample_moments


def measure(at: Configuration, statistic: Statistic, settings: Settings, hints: Array | None = None) -> Measurement:
    """The statistic by the method in `settings`. `hints` (k, n) are points in u that are known to matter."""
    if statistic.is_moment:
        return _moment(at, statistic, settings)
    level = levels(at, statistic, settings, (statistic.at,), hints)[0]
    points = tuple(dict(point) for point in level.points)
    doubts = level.warnings if level.status == "doubtful" else ()
    if statistic.kind == "quantile":
        assert level.level is not None
        return Measurement(level.level, level.interval, points, doubts)
    index = _index(level.probability or 0.0) if level.generalized_beta is None else level.generalized_beta
    interval = (_index(level.interval[1]), _index(level.interval[0])) if level.interval else None
    return Measurement(index, interval, points, doubts, 1.0)


def rough(at: Configuration, settings: Settings) -> Settings:
    """Settings for a statistic that decides nothing, on which `auto` need not spend its million cheap runs."""
    is_lavish = settings.chosen.checks_itself and at.cheap and settings.samples is None
    return replace(settings, samples=ROUGH_SAMPLES) if is_lavish else settings


def levels(
    at: Configuration, statistic: Statistic, settings: Settings, where: tuple[float, ...], hints: Array | None = None
) -> tuple[Level, ...]:
    """The method's answers for an index or a quantile, with each of `where` in place of its `at`."""
    if statistic.kind == "index":
        targets = Targets("levels", where)
    else:
        targets = Targets("probabilities", tuple(map(probability_of, where)))
    if not settings.chosen.local and at.evaluator.remaining < FEWEST_RUNS:
        raise BudgetSpent("the budget has too few evaluations left. Raise `budget`.")
    targets = replace(targets, precision=None if at.cheap else PRECISION, hints=hints)
    result = run_method(at.limit(statistic.formula, settings.chosen.local), targets, settings)
    for level in result.levels:
        if level.status == "failed":
            at.evaluator.admit(1)  # a method that the budget cut short says nothing of the model
            raise NoStatisticError(next(iter(level.warnings), "the method gave no answer"))
    if not result.doubts:
        return result.levels
    return tuple(replace(level, status="doubtful", warnings=level.warnings + result.doubts) for level in result.levels)


def _moment(at: Configuration, statistic: Statistic, settings: Settings) -> Measurement:
    limit, median = at.limit(statistic.formula, False), Targets("betas", (0.0,))
    if settings.chosen.local:
        result = mean_value(settings.chosen.taylor_order, limit, median, settings)
    else:
        result = run_method(limit, median, settings)
    if result.moments is None:
        raise NoStatisticError(next(iter(result.warnings), "the model gave no finite answer"))
    return Measurement(result.moments.mean if statistic.kind == "mean" else result.moments.std, unit=result.moments.std)


def _index(probability: float) -> float:
    return index_of(probability) if 0 < probability < 1 else math.copysign(math.inf, 0.5 - probability)
