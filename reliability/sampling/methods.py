"""The sampling methods by name."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reliability.limit_state import LimitState
from reliability.results import Result
from reliability.sampling.direct import sample_directly
from reliability.sampling.estimate import Run, Target
from reliability.sampling.function import Function
from reliability.sampling.importance import sample_importance
from reliability.sampling.problem import WIDE, solve
from reliability.sampling.subset import simulate_subsets
from reliability.settings import Settings
from reliability.targets import Targets

# The default of `samples`, for a model that takes arrays and for any other.
SAMPLES = {
    "monte-carlo": (100_000, 1000),
    "lhs": (100_000, 1000),
    "importance": (50_000, 2000),
    "subset": (10_000, 1000),
}
STAGES_IN_A_BUDGET = 7  # enough for a probability of one in ten million


def analyze_by_sampling(limit: LimitState, targets: Targets, settings: Settings) -> Result:
    method = settings.method
    budget = min(settings.budget or np.inf, limit.evaluator.remaining)
    default = SAMPLES[method][0 if limit.traits.arrays else 1]
    samples = settings.samples or int(min(default, max(budget / (STAGES_IN_A_BUDGET if method == "subset" else 1), 1)))

    def estimator(function: Function, goals: Sequence[Target], rng: np.random.Generator) -> Run:
        if method == "subset":
            return simulate_subsets(function, goals, rng, samples)
        limit.evaluator.expect(int(min(samples, budget)))
        if method == "importance":
            return sample_importance(function, goals, rng, samples)
        return sample_directly(function, goals, rng, samples, latin=method == "lhs")

    result = solve(limit, targets, settings, estimator, WIDE if method == "importance" else np.inf)
    if samples > budget:
        return replace(result, notes=(*result.notes, f"The budget allowed {budget:,.0f} of the {samples:,} samples."))
    return result
