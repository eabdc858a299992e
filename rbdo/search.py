"""The whole search: find a design that can be evaluated, improve it, take second looks, start elsewhere if stuck."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rbdo.corrections import corrected_to_method, with_rivals
from rbdo.evaluation import DesignEvaluator
from rbdo.history import violation
from rbdo.iterate import Iterate
from rbdo.space import DesignSpace
from rbdo.strategies.bilevel import descend
from rbdo.strategies.sequential import Ending, SequentialSearch
from rbdo.strategies.surrogates import SERIES, DesignSurrogate, surrogate_for
from reliability.budget import BudgetSpent
from reliability.model import Array
from reliability.statistics.directional import DirectionalTracker
from reliability.statistics.mpp import MppTracker
from reliability.statistics.parametric import NoStatisticError

ROUNDS = 8  # of second looks; corrections usually settle in two
RESTARTS = 3  # before a problem is called infeasible
TRIES = 40  # designs looked at for one that can be evaluated
LEVEL = 1e-8  # a slope this small beside the objective is rounding
LATER_RADIUS = 0.25  # of the first trust region, once the search is near its optimum
# The share of a worthwhile gain that a step must promise. A first search goes on while it has momentum; one after a
# small correction, or after SLSQP, has only to confirm.
FIRST_PROMISE, LATER_PROMISE = 0.01, 0.3
UNBOUNDED = 2.0  # in the scaled design: stands in for a missing bound when starts are spread
TOWARD_MIDDLE = (0.3, 1.0)  # of the way from the user's start to the middle of the bounds: the next two starts
AT_MIDDLE = 0.05  # a start this near to the middle would only be repeated by those


@dataclass(frozen=True)
class DesignSearchEnd:
    best: Iterate | None  # None if no design could be evaluated
    ending: Ending
    doubts: tuple[str, ...] = ()


def search(designs: DesignEvaluator, first: Array | None = None) -> DesignSearchEnd:
    """The best design found from the user's start or, if given, from `first`."""
    ends: list[DesignSearchEnd] = []
    try:
        for y in _starts(designs.space, designs.space.origin if first is None else first):
            if len(ends) > RESTARTS or designs.history.steps_left < 1:
                break
            if (start := _first(designs, y)) is not None:
                designs.history.accept(start)
                ends.append(_from(designs, start))
                if ends[-1].ending != "infeasible" and not _is_stranded(start, ends[-1]):
                    break
    except BudgetSpent:
        return DesignSearchEnd(min(map(designs.corrected, designs.known()), key=_rank, default=None), "unfinished")
    nothing = DesignSearchEnd(None, "infeasible" if designs.failure else "unfinished")
    return min(ends, key=lambda end: _rank(end.best), default=nothing)


def _rank(found: Iterate | None) -> tuple[int, float]:
    """Sorts feasible designs by their objective, and after them the others by their violation."""
    assert found is not None
    return (0, found.objective) if found.feasible else (1, violation(found))


def _is_stranded(start: Iterate, end: DesignSearchEnd) -> bool:
    """Whether the search stayed at its start for want of any slope. That may be a peak, a saddle or a plateau."""
    has_stayed = end.best is not None and (end.best.y == start.y).all()
    return bool(has_stayed and np.linalg.norm(start.state.gradients[0]) <= LEVEL * abs(start.objective))


def _first(designs: DesignEvaluator, y: Array) -> Iterate | None:
    start = designs.evaluate(y)
    directional = {s: tracker for s, tracker in designs.trackers.items() if isinstance(tracker, DirectionalTracker)}
    if start is None and directional and not designs.archive:
        # Directional integration needs a safe origin, which a response that has its extreme there denies it.
        designs.trackers |= {statistic: MppTracker(statistic) for statistic in directional}
        if (start := designs.evaluate(y)) is None:
            designs.trackers |= directional
    return start


def _from(designs: DesignEvaluator, current: Iterate) -> DesignSearchEnd:
    surrogate, doubts = surrogate_for(designs.options), list[str]()
    near = SERIES if designs.options.strategy == "sora" else surrogate
    near = replace(near, radius=LATER_RADIUS * near.radius)
    ending: Ending = "unfinished"
    try:
        current = with_rivals(designs, current) or current
        if designs.options.strategy == "bilevel":
            current = descend(designs, current)
        else:
            current, ending = SequentialSearch(designs, surrogate, FIRST_PROMISE).improve(current)
        if designs.options.strategy in ("bilevel", "sora") or ending == "noisy":
            # SLSQP gives up at a kink. The series confirm the optimum, at no cost if it is one, or else take over.
            current, ending = _again(designs, near, current, ending)
        for _ in range(ROUNDS):
            if designs.needs_corrections:
                current, settled, doubts = corrected_to_method(designs, current)
                if settled and current.feasible and not any(designs.corrections.values()):
                    break
            elif revised := with_rivals(designs, current):
                current, settled = revised, False
            else:
                break
            current, ending = _again(designs, near, current, ending)
            if settled:
                break
        else:
            doubts.append("The statistics were still being corrected when the search ended.")
    except NoStatisticError as error:
        doubts.append(f"A second look at the final design failed: {error}")
    return DesignSearchEnd(current, ending, tuple(doubts))


def _again(
    designs: DesignEvaluator, surrogate: DesignSurrogate, current: Iterate, before: Ending
) -> tuple[Iterate, Ending]:
    """A further search. Where an obstacle ended the one before, only a gain shows that this one got past it."""
    reached, ending = SequentialSearch(designs, surrogate, LATER_PROMISE).improve(current)
    has_gained = current.objective - reached.objective > designs.options.tolerance * abs(current.objective)
    is_stuck = before in ("noisy", "blocked") and ending == "converged" and not has_gained
    return reached, before if is_stuck else ending


def _starts(space: DesignSpace, first: Array) -> Iterator[Array]:
    """The first start, two designs on the way to the middle of the bounds, and then designs all over them."""
    lower, upper = space.box(space.origin, UNBOUNDED)
    middle = (lower + upper) / 2
    yield first
    yield from (share * middle for share in TOWARD_MIDDLE if np.abs(middle).max() > AT_MIDDLE)
    from scipy.stats import qmc  # slow to import, and seldom reached

    yield from lower + (upper - lower) * qmc.Halton(len(middle), seed=0).random(TRIES)
