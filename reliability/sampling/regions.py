"""Finding every region in which a rare event happens, and a density that covers them all.

Three searches with different blind spots feed it. Subset simulation follows the values of g, in any dimension. A sample
widened about the origin heeds only whether a point fails, so no decoy slope misleads it. Local searches then run from
the failed points to the most probable ones.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from reliability.model import Array, Indices
from reliability.sampling.estimate import LevelEstimate, SampledAnswer, Target, WeightedSample
from reliability.sampling.function import Function
from reliability.sampling.mixture import Mixture, blend, fit_mixture
from reliability.sampling.points import search_points
from reliability.sampling.subset import SHARE, simulate_subsets

COMMON = 0.1  # a tail this likely needs no density of its own
SERVES = 6.0  # a density fitted to one tail serves for tails this many times rarer
CHAIN_WORTH = 0.15  # independent points for each row of a subset simulation
FARTHEST = 20.0  # an event at this distance has a probability of 1e-89; a little farther, weights underflow
FEWEST_EVENTS = 12  # to fit a density to
DEFENSIVE = 0.3  # the share of a density that guards against a mistake in the rest
STAGE_SIZES = (10, 2000)  # of the subset simulation
LARGEST_WIDENED = 40_000  # runs, which find any region that matters
UNSEEN_INDEX = 6.0  # how far out to look for an event that subset simulation did not reach
WIDEST_INDEX = 10.0  # a wider sample would hit nothing that has any weight
SUBSET_PART, WIDENED_PART, SEARCH_PART = 4, 8, 8  # each has one run in this many, which leaves half for the answer
FEWEST_STAGES = 5  # that the subset simulation's runs are planned for, as a level's probability is not yet known
CLOSEST_PART, CONTINUED_PART = 10, 3  # one point in this many stands for an event not reached: of a sample, of a stage
FEWEST_FAILED = 3  # for a first density; fewer serve as its anchors
HITTING, WIDER = 1.4, 1.2  # the widest scale puts the event this many of its stds out, and is this much over the least


@dataclass(frozen=True)
class RareEvent:
    """The rare event sign·g ≤ level, and what is known of where it lies."""

    sign: float
    target: Target  # in terms of sign·g
    anchors: Array  # (k, n): a point in each of its regions
    fitted: Mixture | None = None
    points: Array | None = None  # (k, n): its most probable points, if they were sought at the target's own level

    @property
    def seen(self) -> bool:
        return self.fitted is not None or len(self.anchors) > 0

    @property
    def density(self) -> Mixture:
        """The unit normals at the anchors keep every region sampled, and the weights bounded, whatever the fit does."""
        return defended(self.fitted, Mixture.around(self.anchors) if len(self.anchors) else None)

    def adapted(
        self, predict: Callable[[Array], Array], count: int, rng: np.random.Generator, times: int = 1
    ) -> "RareEvent":
        tail = self
        for _ in range(times):
            u, weights = tail.density.draw(count, rng)
            tail = tail.refitted(WeightedSample(u, predict(u), weights), rng)
        return tail

    def refitted(self, sample: WeightedSample, rng: np.random.Generator) -> "RareEvent":
        rows = self.events(sample)
        if len(rows) < 2:
            return self
        return replace(self, fitted=fit_mixture(sample.u[rows], sample.weights[rows], rng, self.anchors))

    def events(self, sample: WeightedSample) -> Indices:
        """The rows of a sample of g that lie in the tail or, if too few do, those that come closest."""
        side = sample if self.sign > 0 else sample.mirrored
        values, level = side.values, self.target.level
        if not self.target.forward:
            level = side.quantile(self.target.probability)
            if math.isnan(level) and side.weights.sum() < self.target.probability:
                level = math.inf
        rows = np.flatnonzero(values <= level)
        if len(rows) < FEWEST_EVENTS:
            lowest = np.argsort(values)[: max(len(values) // CLOSEST_PART, FEWEST_EVENTS)]
            rows = lowest[values[lowest] < np.nanmax(values, initial=-np.inf)]
        return rows[side.weights[rows] > 0]


@dataclass(frozen=True)
class Exploration:
    tails: list[RareEvent]
    subsets: SampledAnswer
    widened: WeightedSample | None


def explore(
    function: Function, targets: Sequence[Target], rng: np.random.Generator, runs: int, hints: Array
) -> Exploration:
    """Spends at most half of `runs`. A rare event that never happened gets no tail."""
    deepest = max((float(ndtr(-abs(target.beta))) for target in targets if not target.forward), default=1, key=_stages)
    stage = int(np.clip(runs / (SUBSET_PART * max(FEWEST_STAGES, _stages(deepest) + 1)), *STAGE_SIZES))
    allowed = function.view(budget=max(runs // SUBSET_PART, stage))
    subsets = simulate_subsets(allowed, targets, rng, stage)
    rare = rare_tails(targets, subsets.estimates, function.dimension)
    if not rare:
        return Exploration([], subsets, None)
    beta = max(abs(estimate.beta) if estimate.tail > 0 else UNSEEN_INDEX for estimate in subsets.estimates)
    count = int(np.clip(runs // WIDENED_PART, 1, LARGEST_WIDENED))
    u, weights = widened_density(function.dimension, beta).draw(count, rng)
    widened = WeightedSample(u, function(u), weights)
    allowance = runs // SEARCH_PART // len(rare)
    tails = [_locate(function.view(tail.sign, allowance), tail, subsets.sample, widened, rng, hints) for tail in rare]
    if allowed.remaining < stage:  # it was still on its way: go on from where it got to
        tails = [tail if tail.seen else _continued(tail, subsets.sample, stage, rng) for tail in tails]
    return Exploration([tail for tail in tails if tail.seen], subsets, widened)


def _continued(tail: RareEvent, subsets: WeightedSample, stage: int, rng: np.random.Generator) -> RareEvent:
    lowest = np.argsort(tail.sign * subsets.values)[: stage // CONTINUED_PART]
    return replace(tail, fitted=fit_mixture(subsets.u[lowest], np.ones(len(lowest)), rng, tail.anchors, CHAIN_WORTH))


def rare_tails(targets: Sequence[Target], estimates: Sequence[LevelEstimate], dimension: int) -> list[RareEvent]:
    """The fewest tails whose densities will serve all the rare targets."""
    tails, served = [], {1.0: math.inf, -1.0: math.inf}
    for target, estimate in sorted(zip(targets, estimates, strict=True), key=lambda pair: -pair[1].tail):
        sign = 1.0 if estimate.probability < 0.5 else -1.0
        if estimate.tail < COMMON and estimate.tail <= served[sign] / SERVES:
            tails.append(RareEvent(sign, target if sign > 0 else target.mirrored(), np.empty((0, dimension))))
            served[sign] = estimate.tail
    return tails


def defended(main: Mixture | None, guard: Mixture | None) -> Mixture:
    """A defensive mixture: mostly one density, with enough of the other to bound the weights where that is wrong."""
    return blend((1 - DEFENSIVE, main), (DEFENSIVE, guard))


def widened_density(dimension: int, beta: float) -> Mixture:
    """From the scale that best measures an event at this distance to one that often hits it."""
    beta = min(beta, WIDEST_INDEX)
    measuring = math.sqrt(1 + beta**2 / dimension)
    return Mixture.standard(dimension, list(np.linspace(measuring, max(beta / HITTING, WIDER * measuring), 3)))


def _stages(probability: float) -> float:
    return math.log(max(probability, 1e-300)) / math.log(SHARE)


def _locate(
    function: Function,
    tail: RareEvent,
    subsets: WeightedSample,
    widened: WeightedSample,
    rng: np.random.Generator,
    hints: Array,
) -> RareEvent:
    """`function` has the tail's sign."""
    if tail.sign < 0:
        subsets, widened = subsets.mirrored, widened.mirrored
    level = tail.target.level
    if not tail.target.forward:
        levels = [sample.quantile(tail.target.probability) for sample in (subsets, widened)]
        level = min((z for z in levels if not math.isnan(z)), default=np.nanmin(subsets.values, initial=np.inf))
    chained, wide = subsets.values <= level, widened.values <= level
    failed = np.concatenate([subsets.u[chained], widened.u[wide]])
    lowest = subsets.u[np.argsort(subsets.values)[: 0 if chained.any() else 1]]
    found = search_points(function, level, failed, rng, np.concatenate([hints, lowest]))
    anchors = found.anchors[np.linalg.norm(found.anchors, axis=1) < FARTHEST]
    fits = [
        fit_mixture(sample.u[rows], sample.weights[rows], rng, anchors, worth) if rows.sum() >= FEWEST_FAILED else None
        for sample, rows, worth in ((subsets, chained, CHAIN_WORTH), (widened, wide, 1.0))
    ]
    if not len(anchors) and not any(fits):
        anchors = failed[np.argsort(np.sum(failed**2, axis=1))[:FEWEST_FAILED]]
    fitted = defended(*fits) if any(fits) else None
    return replace(tail, anchors=anchors, fitted=fitted, points=found.points if tail.target.forward else None)
