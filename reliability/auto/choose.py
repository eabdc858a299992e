"""The choice of method, from the dimension, the gradients, the cost of a run and the budget. Never from the clock."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reliability.model import Array
from reliability.sampling.estimate import Run, Target
from reliability.sampling.function import Function
from reliability.sampling.importance import PLENTY, sample_importance
from reliability.surrogate.egra import TOLERANCE, NotSmooth, refine_surrogate

CHEAP_RUNS = 1_000_000
CHEAP_TOLERANCE = 0.01  # half-widths of the interval, as shares of the probability
SCARCE_TOLERANCE = 0.03
FEWEST_SAMPLES = 600  # with fewer, a surrogate does better than sampling
SURROGATE_DIMENSIONS = 20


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
    runs = samples or (CHEAP_RUNS if function.cheap else dear_runs(function))
    plenty = function.cheap and min(runs, function.remaining) >= PLENTY
    run = sample_importance(
        function, targets, rng, runs, precision or (CHEAP_TOLERANCE if plenty else SCARCE_TOLERANCE), hints
    )
    return replace(run, summary=f"No surrogate could be trusted after {spent} runs. {run.summary}") if spent else run


def dear_runs(function: Function) -> int:
    """What sampling a dear model may take: its budget, or else enough for a few percent."""
    return int(function.remaining) if np.isfinite(function.remaining) else 3000 + 50 * function.dimension
