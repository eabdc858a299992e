"""The whole search: find a design that can be assessed, improve it, take second looks, and start elsewhere if stuck."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rbdo.assessment import Assessment
from rbdo.assessor import Assessor
from rbdo.review import Reviewer
from rbdo.space import Space, UnusableDesignError
from rbdo.statistics.choice import STEERING
from rbdo.statistics.points import Points
from rbdo.strategies import surrogates
from rbdo.strategies.bilevel import descend
from rbdo.strategies.surrogates import Region
from rbdo.strategies.trust import Ending, TrustRegion
from reliability.budget import BudgetSpent
from reliability.model import Array

ROUNDS = 8  # of second looks
RESTARTS = 3  # before a problem is called infeasible
TRIES = 40  # designs looked at for one that can be assessed
FIRST_RADIUS = 0.2
LEVEL = 1e-8  # a slope this small beside the objective is rounding


@dataclass(frozen=True)
class Found:
    best: Assessment | None  # None if no design could be assessed
    ending: Ending
    doubts: tuple[str, ...] = ()


def search(assessor: Assessor) -> Found:
    ends: list[Found] = []
    try:
        for y in _starts(assessor.space):
            if len(ends) > RESTARTS or assessor.steps_left < 1:
                break
            if (start := _first(assessor, y)) is None:
                continue
            ends.append(_from(assessor, start))
            if ends[-1].ending != "infeasible" and not _is_stranded(start, ends[-1]):
                break
    except BudgetSpent:
        return Found(assessor.best(), "unfinished")
    nothing = Found(None, "infeasible" if assessor.failure else "unfinished")
    return min(ends, key=lambda end: assessor.rank(end.best) if end.best else (2, 0.0), default=nothing)


def _is_stranded(start: Assessment, end: Found) -> bool:
    """Whether the search stayed at its start for want of any slope. That may be a peak, a saddle or a plateau."""
    if end.best is None or (end.best.y != start.y).any():
        return False
    return bool(np.linalg.norm(start.state.gradients[0]) <= LEVEL * abs(start.objective))


def _first(assessor: Assessor, y: Array) -> Assessment | None:
    start = assessor.assess(y)
    if start is None and assessor.guided and not assessor.known():
        # Rays need a safe origin, which a response that has its extreme there denies them. Points do not.
        rays = {term: tracker for term, tracker in assessor.trackers.items() if term.kind == "quantile"}
        assessor.trackers |= {term: Points(term, STEERING) for term in rays}
        if (start := assessor.assess(y)) is None:
            assessor.trackers |= rays
    if start is not None:
        assessor.accept(start)
    return start


def _from(assessor: Assessor, current: Assessment) -> Found:
    reviewer, radius = Reviewer(assessor), FIRST_RADIUS
    ending: Ending = "unfinished"
    try:
        current = reviewer.scout(current) or current
        current, ending = _optimise(assessor, current, reviewer, radius, first=True)
        for _ in range(ROUNDS):
            if assessor.guided:
                current, settled = reviewer.calibrate(current)
                if settled and current.feasible and not any(assessor.corrections.values()):
                    break
            elif scouted := reviewer.scout(current):
                current, settled = scouted, False
            else:
                break
            current, ending = _optimise(assessor, current, reviewer, radius / 4, first=False)
            if settled:
                break
        else:
            reviewer.doubts.append("The statistics were still being corrected when the search ended.")
    except UnusableDesignError as error:
        reviewer.doubts.append(f"A second look at the final design failed: {error}")
    return Found(current, ending, tuple(reviewer.doubts))


def _optimise(
    assessor: Assessor, current: Assessment, reviewer: Reviewer, radius: float, first: bool
) -> tuple[Assessment, Ending]:
    options = assessor.options
    finesse = 0.01 if first else 0.3
    if options.strategy == "surface":
        region = Region(surrogates.response_surface, 2 * radius, resolution=0.1)
    elif options.strategy == "sora":
        region = Region(surrogates.frozen_points, 2 * radius, dear=True)
    elif options.strategy == "sequential" and options.surrogate == "first":
        region = Region(surrogates.first_order, radius)
    else:
        region = Region(surrogates.second_order, radius, shaped=True)
    if options.strategy == "bilevel" and first:
        # The trust region then confirms the optimum, at no cost if it is one, or takes over where SLSQP gave up.
        current = descend(assessor, current, reviewer)
        region, finesse = Region(surrogates.second_order, radius / 4, shaped=True), 1.0
    return TrustRegion(assessor, reviewer, region, finesse).improve(current)


def _starts(space: Space) -> Iterator[Array]:
    """The user's start, designs on the way from it to the middle of the bounds, and then designs all over them."""
    lower, upper = space.box(space.origin, 2.0)
    middle = (lower + upper) / 2
    yield space.origin
    yield from (share * middle for share in (0.3, 1.0) if np.abs(middle).max() > 0.05)
    from scipy.stats import qmc

    yield from lower + (upper - lower) * qmc.Halton(len(middle), seed=0).random(TRIES)
