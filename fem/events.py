"""What happens to the force along a path, and which of those events are a device's landmarks.

The choice is a pure function of the list of events, so it can be read and tested with no solver.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

from fem.critical import CriticalPoint, force_of, locate, slope_of
from fem.path import Step, sharpened
from fem.problem import Problem, State

# A local maximum or minimum of the force along the way, or a zero at which it rises or falls with the travel.
Role = Literal["maximum", "minimum", "stable", "unstable"]
_TO_THE_FOLD = 4  # the force changes as a square root there: by twice what its slope says, and this leaves a margin


@dataclass(frozen=True, eq=False)
class Event:
    role: Role
    travel: float  # roughly
    force: float
    locate: Callable[[], CriticalPoint]  # exactly


def first(role: Role, events: Sequence[Event]) -> Event | None:
    return next((event for event in events if event.role == role), None)


def reset_force(way_out: Sequence[Event], way_back: Sequence[Event]) -> Event | None:
    """The lowest force on the way back from the second stable position; if there is none, the lowest dip."""
    dips = (event for event in way_back or way_out if event.role == "minimum")
    return min(dips, key=lambda event: event.force, default=None)


def set_force(way_out: Sequence[Event]) -> Event | None:
    """The largest force before the unstable position; if there is none, before the lowest dip."""
    last = first("unstable", way_out) or reset_force(way_out, ())
    peaks = (event for event in way_out[: way_out.index(last) if last else 0] if event.role == "maximum")
    return max(peaks, key=lambda event: event.force, default=None)


def events_on(problem: Problem, step: Step) -> Iterator[Event]:
    """In the order of the step. A turn is located at once, since the zeros around it depend on its force."""
    before, after = step.before, step.after
    rises_before, rises_after = (state.slope * step.length > 0 for state in (before, after))
    if step.kind == "jump":
        if before.force * (before.force + _TO_THE_FOLD * before.slope * step.length) < 0:  # it may yet pass zero
            edge = sharpened(problem, step).before
            yield from _zero(problem, Step(before, edge))
            before, step = edge, Step(edge, after, "jump")
        leaps_up = after.force > before.force
        if rises_before != leaps_up:
            yield _extreme(rises_before, before, lambda: CriticalPoint.at("jump", sharpened(problem, step).before))
        yield from _zero(problem, step)
        if leaps_up != rises_after:
            yield _extreme(leaps_up, after, lambda: CriticalPoint.at("jump", sharpened(problem, step).after))
    elif rises_before == rises_after:
        yield from _zero(problem, step)
    else:
        is_smooth = step.kind == "smooth"
        turn = (
            locate(problem, "turn", slope_of, step, not rises_before)
            if is_smooth
            else CriticalPoint.at_kink(problem, step)
        )
        yield from _zero(problem, Step(before, turn.state, step.kind))
        yield _extreme(rises_before, turn, lambda: turn)
        yield from _zero(problem, Step(turn.state, after, step.kind))


def _extreme(is_maximum: bool, at: State | CriticalPoint, exactly: Callable[[], CriticalPoint]) -> Event:
    return Event("maximum" if is_maximum else "minimum", at.travel, at.force, exactly)


def _zero(problem: Problem, step: Step) -> Iterator[Event]:
    """On a step along which the force only rises or only falls. A body cannot rest in the middle of a jump."""
    before, after = step.before, step.after
    if (before.force < 0) != (after.force < 0):
        rising = (after.force - before.force) * step.length > 0
        travel = before.travel + step.length * before.force / (before.force - after.force)
        if not (rising and step.kind == "jump"):
            yield Event("stable" if rising else "unstable", travel, 0.0, partial(_located_zero, problem, step, rising))


def _located_zero(problem: Problem, step: Step, rising: bool) -> CriticalPoint:
    if step.kind == "smooth":
        return locate(problem, "zero", force_of, step, rising)
    return CriticalPoint.at("jump", (sharpened(problem, step) if step.kind == "jump" else step).after)
