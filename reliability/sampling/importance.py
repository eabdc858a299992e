"""Adaptive multimodal importance sampling: find the regions, sample them, and check the answer."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reliability.budget import BudgetSpent
from reliability.limit_state import LimitState
from reliability.model import Array
from reliability.options import MethodOptions
from reliability.results import Result
from reliability.sampling.agreement import UNCONFIRMED, cross_check
from reliability.sampling.estimate import LevelEstimate, SampledAnswer, Target, WeightedSample, opposite
from reliability.sampling.function import Function
from reliability.sampling.guide import PLANE_DIMENSIONS
from reliability.sampling.points import points_of
from reliability.sampling.problem import WIDE, solve_with_samples
from reliability.sampling.regions import Exploration, RareEvent, explore
from reliability.sampling.rounds import Rounds
from reliability.targets import Targets

PLENTY = 20_000  # runs of a cheap model, with which adapting on the model itself beats adapting on a guide
FEWEST_RUNS = 20  # two stages of the least size
LARGEST_CHECK = 10_000  # runs; a check need not be as sharp as the answer
SPARE, PILOT = 1 / 20, 1 / 6  # shares of the runs: kept for a last check and again for the points; for a first check
STUBBORN = 1.5  # an interval this many times the tolerance is worth the further runs
SAMPLES = (50_000, 2000)  # by default, for a model that takes arrays and for any other


def importance_sampling(limit: LimitState, targets: Targets, options: MethodOptions) -> Result:
    return solve_with_samples(limit, targets, options, sample_importance, SAMPLES, wide=WIDE)


def sample_importance(
    function: Function,
    targets: Sequence[Target],
    rng: np.random.Generator,
    samples: int,
    tolerance: float | None = None,
    hints: Array | None = None,
    more: int = 0,
) -> SampledAnswer:
    """With `samples` runs in all. Given a tolerance (a relative half-width) it stops there, and checks itself.

    It takes up to `more` runs besides while the interval is over one and a half times the tolerance.
    """
    runs, n = int(min(samples, function.remaining)), function.dimension
    if runs < FEWEST_RUNS:
        raise BudgetSpent
    function = function.view(budget=runs + more)
    plenty = function.cheap and runs >= PLENTY
    function.sloped = function.has_gradients and not plenty and n <= PLANE_DIMENSIONS  # for the guide
    found = explore(function, targets, rng, runs, np.empty((0, n)) if hints is None else hints)
    seen = [_seen(found.tails, estimate) for estimate in found.subsets.estimates]
    if not any(seen):
        return replace(found.subsets, summary=f"Subset simulation and a widened sample, in {function.spent:,} runs.")
    served = [target for target, wanted in zip(targets, seen, strict=True) if wanted]
    known = [_known_points(found.tails, target) for target in targets]
    spare = min(int(SPARE * runs), LARGEST_CHECK)
    reserve = spare * ((tolerance is not None) + any(points is None for points in known))

    rounds = Rounds(function, found, rng, plenty)
    pilot = rounds.broad_sample(min(int(PILOT * (function.remaining - more - reserve)), LARGEST_CHECK))
    sample = rounds.sample(served, pilot, function.remaining - more - reserve, tolerance or 0)
    if tolerance and more:
        sample = rounds.sample(served, sample, function.remaining - reserve, STUBBORN * tolerance)
    # Where no run ever met the event, the bound is subset simulation's: it followed g as far as g would go.
    estimates = [
        estimate if wanted and (estimate := sample.estimate(target)).tail != 0 else first
        for target, wanted, first in zip(targets, seen, found.subsets.estimates, strict=True)
    ]
    agreement = ""
    if tolerance is not None:
        estimates, agreement = _checked(estimates, sample, _checks(found, pilot), rounds, spare)
    points = points_of(function.view(budget=2 * spare + plenty * function.remaining), estimates, sample, rng, known)
    how = "Adaptive importance sampling of every region found" if found.tails else "Stratified sampling"
    return SampledAnswer(estimates, sample, f"{how}, in {function.spent:,} runs{agreement}.", points)


def _seen(tails: Sequence[RareEvent], first: LevelEstimate) -> bool:
    """Whether the exploration met both the event and its complement."""
    sign, level = (1, first.level) if first.probability < 0.5 else (-1, opposite(first.level))
    return first.tail != 0 or any(tail.sign == sign and tail.target.level <= level for tail in tails)


def _known_points(tails: Sequence[RareEvent], target: Target) -> Array | None:
    levels = {1.0: target.level, -1.0: opposite(target.level)}
    return next((tail.points for tail in tails if tail.target.level == levels[tail.sign]), None)


def _checks(found: Exploration, pilot: WeightedSample) -> dict[str, WeightedSample]:
    widened = {"a widened sample": found.widened} if found.widened else {}
    return {"subset simulation": found.subsets.sample, **widened, "a broader sample": pilot}


def _checked(
    estimates: list[LevelEstimate],
    sample: WeightedSample,
    checks: dict[str, WeightedSample],
    rounds: Rounds,
    spare: int,
) -> tuple[list[LevelEstimate], str]:
    """The estimates with their doubts, and words on what agreed. If no check is sharp enough, it takes another."""
    verdicts = [cross_check(estimate, sample, checks) for estimate in estimates]
    if any(estimate.doubt == UNCONFIRMED for estimate, _ in verdicts) and rounds.function.remaining >= 1:
        checks = checks | {"a further sample": rounds.broad_sample(spare)}
        verdicts = [cross_check(estimate, sample, checks) for estimate in estimates]
    agreed = [name for name in checks if any(name in names for _, names in verdicts)]
    return [estimate for estimate, _ in verdicts], f"; {' and '.join(agreed[:2])} agreed" if agreed else ""
