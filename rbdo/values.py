"""The user's own statistics at one design: by the study's method, and by an independent one."""

import math
from dataclasses import replace

import numpy as np

from rbdo.assessment import Assessment
from rbdo.assessor import Assessor
from rbdo.review import hints_of
from rbdo.space import UnusableDesignError
from rbdo.statistics.direct import Measurement, lean, measure
from rbdo.statistics.points import Plane, Points
from rbdo.statistics.terms import Term
from reliability.budget import BudgetSpent
from reliability.gaussian import probability_of
from reliability.settings import Settings

NEAR = 0.05  # within this of its limit, an index follows from the limit's quantile to first order
CHECK_EVENTS = 4000  # failures expected in the check's sample: ±3% of the probability
MOST_CHECK_SAMPLES = 4_000_000

Values = dict[Term, Measurement]


def stated_terms(assessor: Assessor) -> list[Term]:
    programme = assessor.programme
    return list(dict.fromkeys(programme.readings[text].term for text in programme.problem.statistics))


def values_at(assessor: Assessor, current: Assessment, corrected: bool = True) -> Values:
    """`corrected` says that the trackers' corrections hold at this design. A value that cannot be had is NaN."""
    values: Values = {}
    for term in (*(t for t in assessor.programme.terms if t.kind == "nominal"), *stated_terms(assessor)):
        try:
            values[term] = _value(assessor, current, term, corrected or not assessor.guided)
        except (UnusableDesignError, BudgetSpent):
            values[term] = Measurement(math.nan)
    return values


def contradictions(assessor: Assessor, current: Assessment, values: Values) -> list[Term]:
    """The indices that lie on the other side of a limit than the quantile through which it was held.

    A local method's quantile sees only the surface of a sphere, and misses a failure region that lies inside it.
    """
    return [
        term
        for term, inverses in assessor.programme.inverses.items()
        for bound, reading in inverses
        if np.sign(reading.of(_tracked(assessor, current, reading.term).value)[0]) * (values[term].value - bound)
        < -NEAR
    ]


def checks_at(assessor: Assessor, current: Assessment, values: Values) -> Values:
    """Each statistic by sampling with fresh random numbers, which are told nothing of the points that were followed."""
    return values | {term: _check(assessor, current, term, values[term]) for term in stated_terms(assessor)}


def _check(assessor: Assessor, current: Assessment, term: Term, own: Measurement) -> Measurement:
    seed = (assessor.settings.seed + 1_000_003) % 2**64
    automatic = Settings(seed=seed, on_failure=assessor.settings.on_failure)
    if assessor.programme.is_certain(term.formula):
        return _check_certain(current, term, own, automatic)
    if not _is_close(assessor, current, term):
        return _attempt(current, term, lean(current.site, automatic))
    samples = CHECK_EVENTS / max(probability_of(abs(term.at if term.kind == "quantile" else own.value)), 1e-300)
    if not (current.site.cheap and term.kind in ("quantile", "index") and samples <= MOST_CHECK_SAMPLES):
        return _attempt(current, term, automatic)
    # Plain sampling has no blind spots. It judges a design made by `auto`, and any at which `auto` doubts itself.
    if assessor.settings.method != "auto" and not (found := _attempt(current, term, automatic)).doubts:
        return found
    return _attempt(current, term, replace(automatic, method="monte-carlo", samples=max(int(samples), 200_000)))


def _check_certain(current: Assessment, term: Term, own: Measurement, settings: Settings) -> Measurement:
    """A formula that was taken to feel no scatter must still feel none at the final design."""
    if current.site.is_certain(term.formula, settings.seed):
        return own
    return replace(own, doubts=("it showed no scatter at the start, but does at this design. Run again from it.",))


def _attempt(current: Assessment, term: Term, settings: Settings) -> Measurement:
    try:
        return measure(current.site, term, settings, fineness=2)
    except UnusableDesignError as error:
        return Measurement(math.nan, doubts=(str(error),))


def _is_close(assessor: Assessor, current: Assessment, term: Term) -> bool:
    """Whether a statistic is in the objective or near a limit, so that its last digits matter."""
    behind = [reading.term for _, reading in assessor.programme.inverses.get(term, [])]
    return any(
        current.matters(assessor.programme.terms.index(t), 1.0) for t in (term, *behind) if t in current.estimates
    )


def _value(assessor: Assessor, current: Assessment, term: Term, trusted: bool) -> Measurement:
    if term in current.estimates and (trusted or term.kind == "nominal"):
        return _tracked(assessor, current, term)
    if term.kind == "index" and assessor.programme.is_certain(term.formula):
        margin = current.site.values([term.formula], current.site.nataf.means[None])[0, 0]
        return Measurement(math.inf if margin > term.at else -math.inf, unit=1.0)
    settings = (
        assessor.settings if trusted and _is_close(assessor, current, term) else lean(current.site, assessor.settings)
    )
    if term.kind != "index" or not (inverses := assessor.programme.inverses.get(term)):
        return measure(current.site, term, settings)
    # The limit on this index was held through a quantile. Take the one nearest to its limit.
    offers = [(bound, reading, _tracked(assessor, current, reading.term)) for bound, reading in inverses]
    bound, reading, quantile = min(offers, key=lambda offer: abs(offer[2].value) / (offer[2].unit or 1.0))
    excess = reading.of(quantile.value)[0] / quantile.unit if quantile.unit else math.inf
    if trusted and abs(excess) < NEAR and not quantile.doubts:
        return replace(quantile, value=bound + excess, unit=1.0)
    tracker, estimate = assessor.trackers[reading.term], current.estimates[reading.term]
    if assessor.guided or not isinstance(tracker, Points):
        return measure(current.site, term, settings, hints_of(estimate))
    if reading.form != "same":
        forward = Points(term, assessor.settings).estimate(current.site, None)
    else:
        planes = current.estimates[_worst(assessor, current, reading.term)].memory
        forward = Points(term, assessor.settings).estimate(current.site, [p.starting_at(p.point.u) for p in planes])
    if all(plane.far for plane in forward.memory):  # no search reached the event
        return Measurement(math.copysign(math.inf, forward.value), unit=1.0)
    return _from_planes(Measurement(forward.value, unit=1.0), forward.memory)


def _worst(assessor: Assessor, current: Assessment, term: Term) -> Term:
    family = [t for t in assessor.programme.terms if replace(t, branch=0) == term]
    return min(family, key=lambda t: current.estimates[t].value)


def _tracked(assessor: Assessor, current: Assessment, term: Term) -> Measurement:
    term = _worst(assessor, current, term)
    estimate = current.estimates[term]
    found = Measurement(float(current.values[assessor.programme.terms.index(term)]), unit=estimate.unit)
    if isinstance(assessor.trackers[term], Points):
        found = _from_planes(found, sorted(estimate.memory, key=lambda plane: plane.index))
        if all(plane.far for plane in estimate.memory):
            why = "no search reached the event, which may be impossible. The index is beyond what can be measured."
            return Measurement(math.copysign(math.inf, found.value), doubts=(why,), unit=1.0)
        return replace(found, doubts=()) if assessor.guided else found
    return found


def _from_planes(found: Measurement, planes: list[Plane]) -> Measurement:
    levels = [plane.solution.level for plane in planes if plane.solution and not plane.far]
    doubts = tuple(warning for level in levels if level.status == "doubtful" for warning in level.warnings)
    return replace(found, points=tuple(dict(level.points[0]) for level in levels), doubts=doubts)


def finite(number: float | None) -> float | None:
    return float(number) if number is not None and np.isfinite(number) else None
