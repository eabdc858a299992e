"""Subset simulation: a rare event as a chain of likelier ones, each sampled by Markov chains inside the last."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from reliability.limit_state import LimitState
from reliability.model import Array, Indices, Mask
from reliability.options import MethodOptions
from reliability.results import Result
from reliability.sampling.estimate import SampledAnswer, Target, WeightedSample
from reliability.sampling.function import Function
from reliability.sampling.problem import solve_with_samples
from reliability.targets import Targets

SHARE = 0.1  # of one stage that seeds the next
ACCEPTANCE = 0.44  # of the chains' moves, at which they mix best
MOST_STAGES = 40  # a probability of 1e-40
FIRST_STEP = 0.6  # of the chains, before it is tuned to the acceptance
STAGES_IN_A_BUDGET = 7  # enough for a probability of one in ten million
SAMPLES = (10_000, 1000)  # in a stage by default, for a model that takes arrays and for any other


@dataclass(frozen=True)
class _Stage:
    u: Array
    values: Array
    ancestors: Indices  # the point of the first stage from which each chain descends
    weight: float  # the probability that one row stands for

    def __getitem__(self, rows: Mask | Indices) -> "_Stage":
        return _Stage(self.u[rows], self.values[rows], self.ancestors[rows], self.weight)

    def signed(self, sign: float) -> "_Stage":
        return replace(self, values=sign * self.values)


def subset_simulation(limit: LimitState, targets: Targets, options: MethodOptions) -> Result:
    return solve_with_samples(limit, targets, options, simulate_subsets, SAMPLES, stages=STAGES_IN_A_BUDGET)


def simulate_subsets(
    function: Function, targets: Sequence[Target], rng: np.random.Generator, samples: int
) -> SampledAnswer:
    """One run serves every target. Rows that share an ancestor are correlated, and the interval allows for it."""
    samples = int(min(samples, function.remaining))
    u = rng.standard_normal((samples, function.dimension))
    bulk = _Stage(u, function(u), np.arange(samples), 1 / samples)
    stages: list[_Stage] = []
    for sign, side in ((1.0, targets), (-1.0, [target.mirrored() for target in targets])):
        bulk, *deeper = (part.signed(sign) for part in _descend(function.view(sign), bulk.signed(sign), side, rng))
        stages += deeper
    stages.append(bulk)
    sample = WeightedSample(
        np.concatenate([stage.u for stage in stages]),
        np.concatenate([stage.values for stage in stages]),
        np.concatenate([np.full(len(stage.values), stage.weight) for stage in stages]),
        np.concatenate([stage.ancestors for stage in stages]),
    )
    summary = f"Subset simulation in {len(stages)} stage{'s' * (len(stages) > 1)} of {samples:,} points."
    return SampledAnswer([sample.estimate(target) for target in targets], sample, summary)


def _descend(function: Function, stage: _Stage, targets: Sequence[Target], rng: np.random.Generator) -> list[_Stage]:
    """Stages down the lower tail, each without the rows that the next one replaces."""
    level = min((target.level for target in targets if target.forward), default=math.inf)
    probability = min((target.probability for target in targets if not target.forward), default=1.0)
    size, step = round(1 / stage.weight), FIRST_STEP
    stages: list[_Stage] = []
    while len(stages) < MOST_STAGES:
        threshold = _threshold(stage.values, size)
        seeds = stage.values <= threshold
        count = int(seeds.sum())
        reached = threshold <= level and count * stage.weight <= probability
        if reached or not 0 < count < len(seeds) or threshold == -math.inf or size - count > function.remaining:
            break
        stages.append(stage[~seeds])
        stage, step = _grow_chains(function, stage[seeds], threshold, size, step, rng)
    return [*stages, stage]


def _threshold(values: Array, size: int) -> float:
    """The value with a tenth of the stage at or below it, or the next lower one if that would cut nothing off."""
    ranked = np.sort(values[~np.isnan(values)])
    if not len(ranked):
        return math.nan
    lower = ranked[ranked < ranked[-1]]
    return float(lower[min(max(int(SHARE * size), 1), len(lower)) - 1]) if len(lower) else float(ranked[-1])


def _grow_chains(
    function: Function, seeds: _Stage, threshold: float, size: int, step: float, rng: np.random.Generator
) -> tuple[_Stage, float]:
    """The move √(1 − s²) u + s ξ keeps the normal density in any dimension, so only g decides on it."""
    chains = seeds[rng.permutation(len(seeds.values))]
    states, grown = [chains], len(chains.values)
    while grown < size:
        chains = chains[np.arange(min(len(chains.values), size - grown))]
        u = math.sqrt(1 - step**2) * chains.u + step * rng.standard_normal(chains.u.shape)
        values = function(u)
        moved = values <= threshold
        chains = replace(chains, u=np.where(moved[:, None], u, chains.u), values=np.where(moved, values, chains.values))
        states.append(chains)
        grown += len(moved)
        step = min(step * math.exp((moved.mean() - ACCEPTANCE) / math.sqrt(len(states) - 1)), 1.0)
    stage = _Stage(
        np.concatenate([state.u for state in states]),
        np.concatenate([state.values for state in states]),
        np.concatenate([state.ancestors for state in states]),
        seeds.weight * len(seeds.values) / size,
    )
    return stage, step
