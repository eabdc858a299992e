"""The default method. It chooses by the dimension, the gradients, the cost of a run and the budget; never the clock."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reliability.limit_state import LimitState
from reliability.model import Array
from reliability.options import MethodOptions
from reliability.results import Result
from reliability.sampling.estimate import SampledAnswer, Target
from reliability.sampling.function import Function
from reliability.sampling.importance import PLENTY, sample_importance
from reliability.sampling.problem import WIDE, solve_by_strata
from reliability.surrogate.egra import TOLERANCE, NotSmooth, refine_surrogate
from reliability.targets import Targets

CHEAP_RUNS = 1_000_000  # of a formula
EXPENSIVE_RUNS, RUNS_FOR_AN_INPUT = 3000, 50  # enough for ±3% on most problems of the TNO challenge
CHEAP_TOLERANCE = 0.01  # half-widths of the interval, as shares of the probability
SCARCE_TOLERANCE = 0.03
FEWEST_SAMPLES = 600  # with fewer, a surrogate does better than sampling
SURROGATE_DIMENSIONS = 20  # beyond this a few hundred runs no longer fill the space
FEWEST_SURROGATE_RUNS = 4


def auto(limit: LimitState, targets: Targets, options: MethodOptions) -> Result:
    def estimator(
        function: Function, goals: Sequence[Target], rng: np.random.Generator, hints: Array | None
    ) -> SampledAnswer:
        return estimate_automatically(function, goals, rng, targets.precision, hints, options.samples)

    return solve_by_strata(limit, targets, options, estimator, WIDE)


def estimate_automatically(
    function: Function,
    targets: Sequence[Target],
    rng: np.random.Generator,
    precision: float | None = None,
    hints: Array | None = None,
    samples: int | None = None,
) -> SampledAnswer:
    """`precision` is the relative half-width to reach, and `hints` (k, n) are points known to matter.

    `samples` caps the runs if it comes to sampling.
    """
    scarce = function.remaining < FEWEST_SAMPLES
    fitted: SampledAnswer | None = None
    if (
        function.dimension <= SURROGATE_DIMENSIONS
        and function.remaining >= FEWEST_SURROGATE_RUNS
        and (scarce or not function.cheap)
    ):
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
    runs = int(min(EXPENSIVE_RUNS + RUNS_FOR_AN_INPUT * function.dimension, function.remaining))
    return runs, int(min(2 * runs, function.remaining - runs))
