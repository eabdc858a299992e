"""The method `egra`."""

from reliability.limit_state import LimitState
from reliability.results import Level, Result
from reliability.sampling.problem import solve
from reliability.settings import Settings
from reliability.surrogate.egra import NotSmooth, refine_surrogate
from reliability.targets import Targets


def analyze_by_egra(limit: LimitState, targets: Targets, settings: Settings) -> Result:
    try:
        return solve(limit, targets, settings, refine_surrogate)
    except NotSmooth:
        why = (
            "The first runs gave no surrogate: they were too few, or failed, or the response is flat."
            " Raise `budget`, or use method 'auto' or 'monte-carlo'."
        )
        return Result(tuple(Level.failed(requested, why) for requested in targets.values), method=settings.method)
