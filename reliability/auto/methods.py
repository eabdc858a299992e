"""The method `auto`."""

from functools import partial

from reliability.auto.choose import estimate_automatically
from reliability.limit_state import LimitState
from reliability.model import Array
from reliability.results import Result
from reliability.sampling.problem import WIDE, solve
from reliability.settings import Settings
from reliability.targets import Targets


def analyze_automatically(
    limit: LimitState, targets: Targets, settings: Settings, precision: float | None = None, hints: Array | None = None
) -> Result:
    """`precision` is the relative half-width to reach, and `hints` (k, n) are points in u known to matter."""
    estimator = partial(estimate_automatically, precision=precision, hints=hints, samples=settings.samples)
    return solve(limit, targets, settings, estimator, WIDE)
