"""Second looks at a design: for most probable points that were not being followed, and at the method's own values."""

import math
from typing import Any

import numpy as np

from rbdo.evaluation import DesignEvaluator
from rbdo.iterate import Iterate
from reliability.budget import BudgetSpent
from reliability.model import Array
from reliability.settings import Settings
from reliability.statistics.measure import has_moments, measure, rough
from reliability.statistics.moments import MomentTracker
from reliability.statistics.mpp import MppTracker
from reliability.statistics.parametric import Configuration, NoStatisticError
from reliability.statistics.statistic import Linearization, Measurement, Statistic

# In β, or in standard deviations:
RELEVANT = 1.5  # a row further than this from its limit is not worth a close look
DECISIVE = 0.1  # and one this near decides the design
SETTLED = 0.005  # a change of a value that needs no further round
MOST_HINTS = 9  # the origin and eight directions; each hint costs the method a run
BUDGET_SHARE = 1 / 3  # of what is left, for one round of corrections; later ones need the rest


def with_rivals(designs: DesignEvaluator, current: Iterate) -> Iterate | None:
    """The design afresh if it has most probable points that were not being followed, or if it was flattered.

    A warm-started search stays with one point, and an optimiser left to it would push the risk onto another.
    """
    sharp, memories = designs.sharpened(current), dict[Statistic, Any]()
    for statistic, tracker in designs.trackers.items():
        if isinstance(tracker, MppTracker) and sharp.matters(statistic, RELEVANT):
            rivals = tracker.rivals(sharp.at, sharp.linearizations[statistic].memory)
            memories |= _including(designs, sharp, statistic, rivals)
    after = designs.revised(sharp, memories)
    return after if memories or any(_moved(current, after, s) for s in designs.trackers) else None


def corrected_to_method(designs: DesignEvaluator, current: Iterate) -> tuple[Iterate, bool, list[str]]:
    """The design with each tracker corrected to the method there, whether that had settled, and the method's doubts."""
    evaluator, at, settings = designs.model.evaluator, current.at, designs.settings
    statistics = [statistic for statistic in designs.trackers if statistic.kind != "nominal"]
    share = BUDGET_SHARE * evaluator.remaining / max(len(statistics), 1)
    measured, memories, doubts = dict[Statistic, Measurement](), dict[Statistic, Any](), list[str]()
    for statistic in statistics:
        is_relevant, hints = current.matters(statistic, RELEVANT), hints_of(current.linearizations[statistic])
        try:
            with evaluator.limited(int(share) if share < math.inf else None):
                found = by_method(designs, at, statistic, settings if is_relevant else rough(at, settings), hints)
        except (NoStatisticError, BudgetSpent) as error:
            found = Measurement(math.nan, doubts=(f"The method could not confirm the design: {error}",))
        doubts += found.doubts if current.matters(statistic, DECISIVE) else ()
        if math.isfinite(found.value):
            measured[statistic] = found
        if found.points and is_relevant:
            points = at.nataf.to_u(np.array([[point[name] for name in at.nataf.names] for point in found.points]))
            memories |= _including(designs, current, statistic, points)
    after = designs.revised(current, memories)
    for statistic, found in measured.items():
        correction = found.value - after.linearizations[statistic].value
        # Directional integration is sharper than sampling, so under `auto` it stands unless the sample refutes it.
        stands = settings.chosen.checks_itself and not isinstance(designs.trackers[statistic], MppTracker)
        designs.corrections[statistic] = 0.0 if stands and abs(correction) <= found.noise else correction
    after = designs.corrected(after)
    deciding = [s for s in measured if after.matters(s, DECISIVE) or current.matters(s, DECISIVE)]
    return after, not any(_moved(current, after, s, measured[s].noise) for s in deciding), doubts


def by_method(
    designs: DesignEvaluator, at: Configuration, statistic: Statistic, settings: Settings, hints: Array | None = None
) -> Measurement:
    """A statistic by the study's method. One that has no moments of its own takes the tracker's fine rule."""
    if statistic.kind == "nominal":
        return Measurement(at.nominal(statistic.formula))
    tracker = designs.trackers.get(statistic)
    if isinstance(tracker, MomentTracker) and not has_moments(settings):
        return tracker.measure(at)
    return measure(at, statistic, settings, hints)


def hints_of(found: Linearization) -> Array | None:
    """The points in u on which a quantile or an index leans, if they are few."""
    few = [each.u for each in found.influences if each.u is not None and len(each.u) <= MOST_HINTS]
    points = [u for group in few for u in group if u.any()]
    return np.array(points) if points else None


def _including(designs: DesignEvaluator, current: Iterate, statistic: Statistic, points: Array) -> dict[Statistic, Any]:
    """The statistic's new memory, if it follows most probable points and some of these are new to it."""
    tracker, followed = designs.trackers[statistic], current.linearizations[statistic].memory
    if isinstance(tracker, MppTracker) and len(more := tracker.including(current.at, followed, points)) > len(followed):
        return {statistic: more}
    return {}


def _moved(before: Iterate, after: Iterate, statistic: Statistic, noise: float = 0.0) -> bool:
    change = abs(after.value(statistic) - before.value(statistic))
    return change > max(SETTLED * after.linearizations[statistic].unit, noise)
