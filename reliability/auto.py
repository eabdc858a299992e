"""The choice of method, from the dimension, the gradients, the cost of a run and the budget. Never from the clock."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from reliability.limit_state import LimitState
from reliability.model import Array
from reliability.options import MethodOptions
from reliability.results import Result
from reliability.sampling.estimate import Run, Target
from reliability.sampling.function import Function
from reliability.sampling.importance import PLENTY, sample_importance
from reliability.sampling.problem import WIDE, solve
from reliability.surrogate.egra import TOLERANCE, NotSmooth, refine_surrogate
from reliability.targets import Targets

CHEAP_RUNS = 1_000_000
EXPENSIVE_RUNS = 3000
CHEAP_TOLERANCE = 0.01  # half-widths of the interval, as shares of the probability
SCARCE_TOLERANCE = 0.03
FEWEST_SAMPLES = 600  # with fewer, a surrogate does better than sampling
SURROGATE_DIMENSIONS = 20


def auto(limit: LimitState, targets: Targets, options: MethodOptions) -> Result:
    estimator = partial(
        estimate_automatically, precision=targets.precision, hints=targets.hints, samples=options.samples
    )
    return solve(limit, targets, options, estimator, WIDE)


def estimate_automatically(
    function: Function,
    targets: Sequence[Target],
    rng: np.random.Generator,
    precision: float | None = None,
    hints: Array | None = None,
    samples: int | None = None,
) -> Run:
    """`precision` is the relative half-width to reach, and `hints` (k, n) are points known to matter.

    `samples` caps the runs if it comes to sampling.
    """
    scarce = function.remaining < FEWEST_SAMPLES
    fitted: Run | None = None
    if function.dimension <= SURROGATE_DIMENSIONS and function.remaining >= 4 and (scarce or not function.cheap):
        with contextlib.suppress(NotSmooth):
            fitted = refine_surrogate(function, targets, rng, True, precision or TOLERANCE, hints)
        if fitted and (function.remaining < FEWEST_SAMPLES or not any(estimate.doubt for estimate in fitted.estimates)):
            return fitted
    spent = function.spent
    runs, more = _sample_sizes(function, samples)
    tolerance = precision or (CHEAP_TOLERANCE if function.cheap and runs >= PLENTY else SCARCE_TOLERANCE)
    run = sample_importance(function, targets, rng, runs, tolerance, hints, more)
    return replace(run, summary=f"No surrogate could be trusted after {spent} runs. {run.summary}") if spent else run


def _sample_sizes(function: Function, samples: int | None) -> tuple[int, int]:
    """The runs to plan for, and those that a stubborn problem may take besides."""
    if samples or function.cheap:
        return int(min(samples or CHEAP_RUNS, function.remaining)), 0
    runs = int(min(EXPENSIVE_RUNS + 50 * function.dimension, function.remaining))
    return runs, int(min(2 * runs, function.remaining - runs))
