"""Discrete inputs, value by value: P(event) = Σ P(values) · P(event | values).

Each term is a problem in the continuous inputs alone. It is smooth, so a surrogate can take it, and no rare value is
left to chance. Without continuous inputs the sum is exact.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from reliability.budget import Budget
from reliability.distributions import Discrete
from reliability.model import Array
from reliability.nataf import Nataf
from reliability.sampling.estimate import LevelEstimate, SampledAnswer, Target, WeightedSample, pooled
from reliability.sampling.function import Function, Modes

# With the points known to matter, in the function's own dimensions.
HintedEstimator = Callable[[Function, Sequence[Target], np.random.Generator, Array | None], SampledAnswer]

MOST_STRATA = 24
MOST_LISTED = 2000  # combinations, where each takes a single run
FEWEST_RUNS = 30  # of the budget, for each stratum
NEGLIGIBLE = 0.01  # a stratum's share of a probability
PASSES = 3  # of the search for a level
NEAR = 1.5  # a level's probability, over the one wanted, from which the last step is safe


class Strata:
    """The combinations of the values of the discrete inputs that are correlated with nothing."""

    def __init__(self, nataf: Nataf) -> None:
        paired = {name for pair in nataf.pairs for name in (pair.a, pair.b)}
        inputs = enumerate(zip(nataf.names, nataf.marginals, strict=True))
        self._listed = {i: one for i, (name, one) in inputs if isinstance(one, Discrete) and name not in paired}
        self._free = [i for i in range(nataf.dimension) if i not in self._listed]
        self._dimension = nataf.dimension
        self.count = math.prod(len(one.values) for one in self._listed.values())

    def suit(self, budget: float) -> bool:
        """Whether there are any, and few enough to take in turn."""
        most = min(MOST_STRATA, budget / FEWEST_RUNS) if self._free else min(MOST_LISTED, budget)
        return 1 < self.count <= most

    def estimate(
        self,
        estimator: HintedEstimator,
        hints: Array | None,
        function: Function,
        targets: Sequence[Target],
        rng: np.random.Generator,
    ) -> SampledAnswer:
        inputs = self._listed.values()
        origins = np.zeros((self.count, self._dimension))
        origins[:, list(self._listed)] = list(itertools.product(*(one.to_normal(one.values) for one in inputs)))
        weights = np.prod(list(itertools.product(*(one.weights for one in inputs))), axis=1)
        if not self._free:
            return _listed_exactly(WeightedSample(origins, function(origins), weights), targets)

        def each(goals: Callable[[float], Sequence[Target]], passes_left: int = 1) -> list[SampledAnswer]:
            runs = []
            for k, (origin, weight) in enumerate(zip(origins, weights, strict=True)):
                part = self._restricted(function, origin, function.remaining / (passes_left * self.count - k))
                runs.append(estimator(part, goals(weight), rng, None if hints is None else hints[:, self._free]))
            return runs

        if targets[0].forward:
            runs = each(lambda _: targets)
            estimates = _summed(runs, weights)
        else:
            runs, estimates = _levels(each, weights, targets)
        points = [
            np.vstack(
                [self._embedded(origins[k], runs[k].points[i]) for k in _by_share(runs, weights, i)] or [origins[:0]]
            )
            for i in range(len(targets))
        ]
        known = [self._known_part(run.sample, origin) for run, origin in zip(runs, origins, strict=True)]
        summary = f"Each of the {self.count} combinations of discrete values was taken in turn. {runs[0].summary}"
        return SampledAnswer(estimates, pooled(known, weights.tolist()), summary, points)

    def _embedded(self, origin: Array, u: Array) -> Array:
        whole = np.tile(origin, (len(u), 1))
        whole[:, self._free] = u
        return whole

    def _known_part(self, sample: WeightedSample, origin: Array) -> WeightedSample:
        """The rows whose points were kept, as a sample of their own."""
        count = len(sample.u)
        weights = sample.weights[:count] / sample.weights[:count].sum()
        return WeightedSample(self._embedded(origin, sample.u), sample.values[:count], weights)

    def _restricted(self, function: Function, origin: Array, runs: float) -> Function:
        """The function of the other inputs alone. Its runs count in the whole function too."""
        free, modes = self._free, function.modes

        def slopes(u: Array) -> tuple[Array, Array]:
            values, gradients = function.with_gradients(self._embedded(origin, u))
            return values, gradients[:, free]

        def modes_at(u: Array, sloped: bool) -> tuple[Array, Array]:
            assert modes
            values, gradients = modes.at(self._embedded(origin, u), sloped)
            return values, gradients[:, :, free] if sloped else gradients

        return Function(
            len(free),
            lambda u: function(self._embedded(origin, u)),
            slopes if function.slopes else None,
            function.cheap,
            Budget(runs if math.isinf(runs) else int(runs), within=function.budget),
            function.slope_cost,
            function.fatal,
            modes and Modes(modes_at, modes.cut_sets),
        )


def _listed_exactly(sample: WeightedSample, targets: Sequence[Target]) -> SampledAnswer:
    estimates = []
    for target in targets:
        found = sample.estimate(target)
        exact = found.probability if target.forward else found.level
        if not target.forward and math.isnan(exact):  # the least or the greatest value is likelier than the tail
            exact = float(np.nanmin(sample.values) if target.beta > 0 else np.nanmax(sample.values))
        estimates.append(
            replace(found, level=found.level if target.forward else exact, low=exact, high=exact, exact=True)
        )
    return SampledAnswer(estimates, sample, f"All {len(sample.values)} combinations of the discrete values were run.")


def _summed(runs: Sequence[SampledAnswer], weights: Array) -> list[LevelEstimate]:
    """The probability of each level, with the doubt of a stratum that could matter to it."""
    estimates = []
    for parts in zip(*(run.estimates for run in runs), strict=True):
        shares = weights[:, None] * [(part.probability, part.low, part.high) for part in parts]
        p, low, high = np.clip(shares.sum(axis=0), 0, 1).tolist()
        at_stake = shares[:, 2] if p < 0.5 else weights - shares[:, 1]
        doubts = (part.doubt for part, share in zip(parts, at_stake, strict=True) if share > NEGLIGIBLE * min(p, 1 - p))
        estimates.append(LevelEstimate(parts[0].level, p, low, high, next(filter(None, doubts), "")))
    return estimates


def _levels(
    each: Callable[[Callable[[float], Sequence[Target]], int], list[SampledAnswer]],
    weights: Array,
    targets: Sequence[Target],
) -> tuple[list[SampledAnswer], list[LevelEstimate]]:
    """The strata's samples together give a level. Its probability is then found, and the samples correct it."""

    def alone(target: Target, weight: float) -> Target:
        """What a stratum would have to give if no other gave anything."""
        return Target(beta=-math.copysign(1, target.beta) * float(ndtri(min(ndtr(-abs(target.beta)) / weight, 0.5))))

    def levels_at(betas: Sequence[float]) -> list[float]:
        return [together.estimate(Target(beta=beta)).level for beta in betas]

    runs = each(lambda weight: [alone(target, weight) for target in targets], 2)
    together = pooled([run.sample for run in runs], weights.tolist())
    levels = levels_at([target.beta for target in targets])
    estimates = [
        LevelEstimate(level, t.probability, math.nan, math.nan) for level, t in zip(levels, targets, strict=True)
    ]
    for _ in range(PASSES if np.isfinite(levels).all() else 0):
        runs = each(lambda _, levels=levels: [Target(level) for level in levels], 1)  # type: ignore[misc]
        together, estimates, settled = pooled([run.sample for run in runs], weights.tolist()), [], True
        for target, found in zip(targets, _summed(runs, weights), strict=True):
            spread = np.clip(np.nan_to_num(-ndtri([found.low, found.probability, found.high]) - found.beta), -1, 1)
            low, level, high = levels_at((target.beta + spread).tolist())
            near = (
                abs(math.log(max(found.tail, 1e-300) / ndtr(-abs(target.beta)))) < math.log(NEAR)
                or level == found.level
            )
            doubt = found.doubt or ("" if near else "The search for this level did not settle: raise `budget`.")
            estimates.append(LevelEstimate(level, target.probability, low, high, doubt))
            settled &= near
        levels = [estimate.level for estimate in estimates]
        if settled or not np.isfinite(levels).all():
            break
    return runs, estimates


def _by_share(runs: Sequence[SampledAnswer], weights: Array, i: int) -> list[int]:
    """The strata that matter to one target and have most probable points, the weightiest first."""
    shares = np.nan_to_num(weights * [run.estimates[i].tail for run in runs])
    return [int(k) for k in np.argsort(-shares) if shares[k] > NEGLIGIBLE * shares.sum() and runs[k].points]
