"""The statistics that the user wrote, at one design: by the study's method, and by an independent one."""

import contextlib
import math
from dataclasses import replace

import numpy as np

from rbdo.corrections import by_method, hints_of
from rbdo.evaluation import DesignEvaluator
from rbdo.iterate import Iterate
from reliability.budget import BudgetSpent
from reliability.events import negated
from reliability.gaussian import probability_of
from reliability.settings import Settings
from reliability.statistics.measure import measure, rough
from reliability.statistics.moments import MomentCheck, MomentTracker, agrees, check_moment
from reliability.statistics.mpp import MppTracker
from reliability.statistics.parametric import NoStatisticError
from reliability.statistics.statistic import LARGEST_INDEX, Measurement, Statistic

NEAR = 0.05  # within this of its limit, an index follows from the limit's quantile to first order
CLOSE = 1.0  # standard deviations from a limit, within which a statistic's last digits matter
CHECK_EVENTS = 4000  # failures expected in the check's sample: ±3% of the probability
FEWEST_CHECK_SAMPLES, MOST_CHECK_SAMPLES = 200_000, 4_000_000  # of a formula: a moment's work, and a second's
CHECK_SEED = 1_000_003  # added to the study's, so that the check shares no random numbers with it
MISJUDGED = 3  # a moment that its rule got wrong matters within this many times that error of a limit

Measurements = dict[Statistic, Measurement]


def stated_values(designs: DesignEvaluator, current: Iterate | None, corrected: bool = True) -> Measurements:
    """`corrected` says that the trackers' corrections hold at this design. A value that cannot be had is NaN."""
    values: Measurements = {}
    if current is None:
        return values
    for statistic in designs.program.formulation.stated:
        try:
            values[statistic] = _value(designs, current, statistic, corrected or designs.settings.chosen.local)
        except (NoStatisticError, BudgetSpent):
            values[statistic] = Measurement(math.nan)
    return values


def checked_values(designs: DesignEvaluator, current: Iterate, values: Measurements, attempt: int) -> Measurements:
    """Each statistic again, with fresh random numbers that are told nothing of the points that were followed."""
    seed = (designs.settings.seed + (attempt + 1) * CHECK_SEED) % 2**64
    automatic, checks = Settings(seed=seed, on_failure=designs.settings.on_failure), {}
    with (evaluator := designs.model.evaluator).checking():
        for statistic, own in values.items():
            failed = evaluator.failed
            try:
                found = _check(designs, current, statistic, own, automatic)
                checks[statistic] = replace(found, met_failures=evaluator.failed > failed)
            except NoStatisticError as error:
                checks[statistic] = Measurement(math.nan, doubts=(str(error),))
    return checks


def is_contradicted(current: Iterate, values: Measurements) -> bool:
    """Whether an index lies on the other side of a limit than the quantile through which that was held.

    A local method's quantile sees only the surface of a sphere, and misses a failure region that lies inside it.
    """
    return any(
        np.sign(sign * current.value(quantile)) * (found.value - sign * quantile.at) < -NEAR
        for index, found in values.items()
        for quantile, sign in quantiles_behind(current, index)
    )


def misjudged_moments(designs: DesignEvaluator, current: Iterate, checks: Measurements) -> dict[Statistic, MomentCheck]:
    """The checks of those moments that need a finer rule: theirs disagrees with the check, and that matters."""
    misjudged = {}
    for moment, check in checks.items():
        if isinstance(check, MomentCheck) and isinstance(designs.trackers.get(moment), MomentTracker):
            own = current.linearizations[moment].value
            if not agrees(own, check) and current.matters(moment, 0.0, MISJUDGED * abs(own - check.value)):
                misjudged[moment] = check
    return misjudged


def quantiles_behind(current: Iterate, index: Statistic) -> list[tuple[Statistic, int]]:
    """The quantiles through which an index is held, each with a sign: the index is sign × its `at` where it is zero."""
    signs = {index.formula: 1, negated(index.formula): -1} if index.kind == "index" else {}
    return [(s, signs[s.formula]) for s in current.linearizations if s.kind == "quantile" and s.formula in signs]


def _check(
    designs: DesignEvaluator, current: Iterate, statistic: Statistic, own: Measurement, automatic: Settings
) -> Measurement:
    at = current.at
    if statistic.kind == "nominal":
        if statistic.formula in designs.program.formulation.certain and not at.is_certain(
            statistic.formula, automatic.seed
        ):
            return Measurement(
                math.nan, doubts=("it showed no scatter at the start, but does here. Run again from here.",)
            )
        return own
    if statistic.is_moment:
        return check_moment(at, statistic, automatic.seed)
    if not _is_close(current, statistic):
        return measure(at, statistic, rough(at, automatic))
    index = statistic.at if statistic.kind == "quantile" else own.value
    samples = CHECK_EVENTS / probability_of(min(abs(index), LARGEST_INDEX))
    if not (at.cheap and samples <= MOST_CHECK_SAMPLES):
        return measure(at, statistic, automatic)
    # Plain sampling has no blind spots. It judges a design made by `auto`, and any at which `auto` doubts itself.
    with contextlib.suppress(NoStatisticError):
        if not designs.settings.chosen.checks_itself and not (found := measure(at, statistic, automatic)).doubts:
            return found
    plain = replace(automatic, method="monte-carlo", samples=max(int(samples), FEWEST_CHECK_SAMPLES))
    return measure(at, statistic, plain)


def _is_close(current: Iterate, statistic: Statistic) -> bool:
    behind = (statistic, *(quantile for quantile, _ in quantiles_behind(current, statistic)))
    return any(current.matters(each, CLOSE) for each in behind if each in current.linearizations)


def _value(designs: DesignEvaluator, current: Iterate, statistic: Statistic, trusted: bool) -> Measurement:
    if statistic in current.linearizations and trusted:
        return _tracked(designs, current, statistic)
    at, settings = current.at, designs.settings
    effort = settings if trusted and _is_close(current, statistic) else rough(at, settings)
    if not (behind := quantiles_behind(current, statistic)):
        return by_method(designs, at, statistic, effort)

    def distance(quantile: Statistic) -> float:
        """Of the index from the one at which the quantile is zero, to first order."""
        return current.value(quantile) / unit if (unit := current.linearizations[quantile].unit) else math.inf

    quantile, sign = min(behind, key=lambda pair: abs(distance(pair[0])))
    tracked, followed = _tracked(designs, current, quantile), current.linearizations[quantile]
    if trusted and abs(distance(quantile)) < NEAR and not tracked.doubts:
        return replace(tracked, value=sign * (quantile.at + distance(quantile)), unit=1.0)
    if not (settings.chosen.search and isinstance(designs.trackers[quantile], MppTracker)):
        return by_method(designs, at, statistic, effort, hints_of(followed))
    found = MppTracker(statistic, settings).measure(at, followed.memory if sign > 0 else None)
    return found if math.isfinite(found.value) else replace(found, doubts=())  # its limit is met all the same


def _tracked(designs: DesignEvaluator, current: Iterate, statistic: Statistic) -> Measurement:
    tracker, found = designs.trackers[statistic], current.linearizations[statistic]
    if isinstance(tracker, MppTracker):
        return tracker.describe(current.value(statistic), found)
    return Measurement(current.value(statistic), unit=found.unit)
