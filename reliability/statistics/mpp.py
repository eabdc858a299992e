"""Quantiles and indices from most probable points, which are carried from one value of the parameters to the next.

Each point stands for a half-space in u. One half-space gives the sensitivities of SAND2006-6286, eqs. 2.77 to 2.84:
∇z = ∇G and ∇β = ∇G/‖∇_u G‖, times dβ*/dβ at second order. Several are combined as a system.
"""

import itertools
import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp

from reliability.events import system_of
from reliability.gaussian import index_of, probability_of
from reliability.limit_state import Point
from reliability.local.form import FORM
from reliability.local.search import TOLERANCE as VALUE_TOLERANCE
from reliability.local.search import Search
from reliability.local.solution import LocalSolution
from reliability.local.sweep import most_probable_points
from reliability.model import Array
from reliability.models.language.tree import Node
from reliability.settings import Settings
from reliability.statistics.half_spaces import system_probability
from reliability.statistics.parametric import Configuration, NoStatisticError
from reliability.statistics.statistic import Branch, Influence, Linearization, Measurement, Statistic, tail_softness
from reliability.targets import Targets

# In standard deviations:
FAR = 7.0  # where no search reaches the limit state, the index is extrapolated from this distance
MINOR = 2.5  # a half-space this much further out than the system's own index is followed from there
IN_PLACE = 0.02  # a point this near to its half-space's index need not be searched again
TOLERANCE = 3e-3  # of a search: unlike the level, its gradient by the parameters is not stationary at the point
LOOSENESS, LOOSEST = 4.0, 0.2  # after a stride in the parameters, the tolerance is this many times its length
TIE = 2e-3  # the width over which the worst of several points is rounded off, so that an optimiser meets no kink
STEP = TIE / 10  # of the differences of a system's index, which must resolve a tie
BRACKET, PRECISION = 10, 1e-13  # no system moves an index by so much; and the share of that to which its level is found

RESOLVED = (1e-250, 1 - 1e-9)  # the probabilities whose index the sum over a system's cases still resolves
SAME = 0.99  # cosine of the angle within which two points count as one
PASSES = 6  # of the iteration between a system's quantile and its points; it usually takes two
MOST_POINTS = 8  # of one mode; a round limit state has no end of them, and the system's cost grows as their cube
IDLE = 1e-6  # a half-space with a smaller share of the gradient is left out of it


@dataclass(frozen=True)
class HalfSpace:
    """A mode of failure, linearised at one of its most probable points."""

    mode: int
    solution: LocalSolution
    index: float = 0.0  # at the statistic's level, when it was last worked out
    far: bool = False  # no search reached the limit state
    key: Hashable = field(default_factory=object)  # stays the same while the point is followed

    @property
    def point(self) -> Point:
        assert self.solution.point is not None
        return self.solution.point

    @property
    def direction(self) -> Array:
        return -self.point.gradient / self.point.steepness

    @property
    def unit(self) -> float:
        """The change of the level for a unit change of the generalised index."""
        return self.point.steepness / self.solution.index_slope

    @property
    def reached(self) -> float:
        """The generalised index of the level at the point."""
        level = self.solution.level
        return float(level.beta or 0.0) if level.generalized_beta is None else level.generalized_beta

    def level_at(self, index: float) -> float:
        assert self.solution.level.level is not None
        return self.solution.level.level + (self.reached - index) * self.unit

    def index_at(self, level: float) -> float:
        return (self.level_at(0.0) - level) / self.unit

    def stands_for(self, u: Array) -> bool:
        return bool(self.point.u @ u >= SAME * self.point.distance * np.linalg.norm(u))


def central_point(at: Configuration, formula: Node) -> Point:
    """The point from which a search would start: at the means or, if the formula is flat there, nearby."""
    return Search(at.limit(formula), FORM, Settings()).centre


class MppTracker:
    """With `settings`, the local method's own value: for a single mode, that of its worst point.

    Without, an approximation of the true value: by FORM, with the probabilities of all points added up.
    """

    def __init__(self, statistic: Statistic, settings: Settings | None = None) -> None:
        self.statistic, self._settings = statistic, settings or Settings()
        self._method, self.system = self._settings.chosen.search or FORM, system_of(statistic.formula)
        self._takes_worst = settings is not None and len(self.system.modes) == 1

    def linearize(
        self, at: Configuration, memory: Sequence[HalfSpace] | None = None, stride: float = 0.0
    ) -> Linearization:
        return self._linearize(at, memory, float(np.clip(LOOSENESS * stride, TOLERANCE, LOOSEST)))

    def measure(self, at: Configuration, memory: Sequence[HalfSpace] | None) -> Measurement:
        """The value alone, for which the points need lie no closer than in a plain analysis."""
        found = self._linearize(at, memory, VALUE_TOLERANCE)
        return self.describe(found.value, found)

    def _linearize(self, at: Configuration, memory: Sequence[HalfSpace] | None, tolerance: float) -> Linearization:
        statistic = self.statistic
        starts: Sequence[HalfSpace | int] = memory or range(len(self.system.modes))
        if statistic.kind == "index":
            spaces, level = _distinct([self._nearest(at, start, tolerance) for start in starts]), statistic.at
        else:
            spaces, level = self._quantile(at, starts, tolerance)
        spaces = [replace(space, index=space.index_at(level)) for space in spaces]
        weights = self._shares(spaces, level) / [space.unit for space in spaces]  # d(index)/dG at each point
        value, unit = (self._index(spaces, level), 1.0) if statistic.kind == "index" else (level, 1 / weights.sum())
        # A union's points compete. Each is a branch, however idle now, since a step may make it the worst.
        compete = all(len(cut) == 1 for cut in self.system.cut_sets) and len(spaces) > 1
        softness = TIE * unit if self._takes_worst else tail_softness(max(self._index(spaces, level), 0.0), unit)
        influences, branches, least = [], {}, min(space.index for space in spaces)
        for space, weight in zip(spaces, unit * weights, strict=True):
            share, point = weight / (unit * weights.sum()), space.point
            if share > IDLE or (compete and self._takes_worst):
                found = Influence.at(
                    at, self.system.modes[space.mode], point.u[None], np.array([weight]), point.x[None]
                )
                log_share = math.log(share) if share > IDLE else (least - space.index) / TIE
                branches[space.key] = Branch(log_share, unit * weights.sum() * found.gradients[0])
                influences.append(found)
        rough = tolerance > TOLERANCE
        return Linearization.through(
            influences, value, unit, memory=spaces, rough=rough, branches=branches if compete else {}, softness=softness
        )

    def describe(self, value: float, found: Linearization) -> Measurement:
        """The value with the points behind it, and with the local method's doubts."""
        spaces = sorted((space for space in found.memory if not space.far), key=lambda space: space.index)
        if not spaces:
            why = "no search reached the event, which may be impossible. The index is beyond what can be measured."
            return Measurement(math.copysign(math.inf, value), doubts=(why,), unit=1.0)
        levels = [space.solution.level for space in (spaces[:1] if self._takes_worst else spaces)]
        doubted = [level for level in levels if level.status == "doubtful" and self._settings.chosen.local]
        doubts = tuple(warning for level in doubted for warning in level.warnings)
        return Measurement(value, None, tuple(dict(level.points[0]) for level in levels), doubts, found.unit)

    def rivals(self, at: Configuration, spaces: Sequence[HalfSpace]) -> Array:
        """The most probable points (k, n) that a look round the sphere finds for a single mode."""
        worst = min(spaces, key=lambda space: space.index)
        if len(self.system.modes) > 1 or worst.far:
            return np.empty((0, at.nataf.dimension))
        statistic, warm = self.statistic, [replace(worst.solution, u=worst.point.u)]
        targets = Targets("levels", (statistic.at,)) if statistic.kind == "index" else self._inverse(statistic.at)
        limit = at.limit(statistic.formula)
        found = most_probable_points(self._method, limit, targets, self._settings, warm, rivals=True)[0]
        return np.array([point.u for point in (found.point, *found.others) if point is not None])

    def including(self, at: Configuration, spaces: Sequence[HalfSpace], points: Array) -> list[HalfSpace]:
        """The half-spaces, and a start for a new one at each of the points (k, n) that none of them stands for."""
        found = list(spaces)
        for u in points:
            if any(space.stands_for(u) for space in found):
                continue
            modes = at.values(self.system.modes, at.nataf.to_x(u[None]))[:, 0]
            cut = min(self.system.cut_sets, key=lambda cut: max(modes[list(cut)]))
            twins = [space for space in found if space.mode == cut[0]]
            if len(cut) == 1 and len(twins) < MOST_POINTS:  # the corner of an intersection is no mode's own point
                found.append(HalfSpace(cut[0], replace(twins[0].solution, u=u), float(np.linalg.norm(u))))
        return found

    def _quantile(
        self, at: Configuration, starts: Sequence[HalfSpace | int], tolerance: float
    ) -> tuple[list[HalfSpace], float]:
        """In a system each point must lie at its own index, which in turn depends on the quantile."""

        def radius(space: HalfSpace | int, count: int) -> float:
            if count == 1 or self._takes_worst or isinstance(space, int):
                return self.statistic.at
            return float(np.clip(space.index, -MINOR, self.statistic.at + MINOR))

        spaces = [self._search(at, start, self._inverse(radius(start, len(starts))), tolerance) for start in starts]
        for passes_left in reversed(range(PASSES)):
            level = self._level(spaces := _distinct(spaces))
            spaces = [replace(space, index=space.index_at(level)) for space in spaces]
            radii = [radius(space, len(spaces)) for space in spaces]
            stale = [i for i, space in enumerate(spaces) if abs(radii[i] - space.reached) > IN_PLACE]
            if not (stale and passes_left):
                break
            for i in stale:
                spaces[i] = self._search(at, spaces[i], self._inverse(radii[i]), tolerance)
        return spaces, level

    def _inverse(self, index: float) -> Targets:
        if self._settings.integration == "first":
            return Targets("betas", (index,))
        return Targets("probabilities", (probability_of(index),))

    def _nearest(self, at: Configuration, start: HalfSpace | int, tolerance: float) -> HalfSpace:
        """The nearest point of the limit state, or failing that the worst point at a great distance."""
        level, mode = self.statistic.at, start if isinstance(start, int) else start.mode
        if isinstance(start, HalfSpace) and start.far:
            start = self._search(at, start, Targets("betas", (math.copysign(FAR, start.index),)), tolerance)
            if abs(start.index_at(level)) > FAR:
                return start
        try:
            return replace(self._search(at, start, Targets("levels", (level,)), tolerance), far=False)
        except NoStatisticError:
            median = at.values([self.system.modes[mode]], at.nataf.to_x(np.zeros((1, at.nataf.dimension))))[0, 0]
            outer = self._search(at, mode, Targets("betas", (math.copysign(FAR, median - level),)), tolerance)
            if abs(outer.index_at(level)) < FAR:
                raise
            return replace(outer, far=True)

    def _search(self, at: Configuration, start: HalfSpace | int, targets: Targets, tolerance: float) -> HalfSpace:
        """From an earlier half-space, or for a mode that has none yet."""
        mode, warm = start if isinstance(start, int) else start.mode, None
        # The point for the other tail is stationary too, and a search would stay at it.
        if isinstance(start, HalfSpace) and (targets.forward or targets.betas[0] * start.reached > 0):
            warm = [start.solution] if self._settings.warm_start else None
        limit = at.limit(self.system.modes[mode])
        solution = most_probable_points(
            self._method, limit, targets, self._settings, warm, tolerance=tolerance, rivals=False
        )[0]
        if solution.point is None or not solution.point.steepness > 0:
            at.evaluator.admit(1)  # a search that the budget cut short says nothing of the model
            raise NoStatisticError(next(iter(solution.level.warnings), "the response does not feel the scatter"))
        return HalfSpace(mode, solution) if isinstance(start, int) else replace(start, solution=solution)

    def _level(self, spaces: list[HalfSpace]) -> float:
        """The level at which the system has the quantile's index."""
        own = [space.level_at(self.statistic.at) for space in spaces]
        if len(spaces) == 1:
            return own[0]
        width = BRACKET * max(space.unit for space in spaces)
        low, high = min(own) - width, max(own) + width
        return float(brentq(lambda z: self._index(spaces, z) - self.statistic.at, low, high, xtol=PRECISION * width))

    def _index(self, spaces: list[HalfSpace], level: float, shift: Array | float = 0.0) -> float:
        """The system's generalised index."""
        indices = np.array([space.index_at(level) for space in spaces]) + shift
        if len(spaces) == 1:
            return float(indices[0])
        if self._takes_worst:
            return float(-TIE * logsumexp(-indices / TIE))
        of_mode = [[i for i, space in enumerate(spaces) if space.mode == m] for m in range(len(self.system.modes))]
        cuts = [cut for modes in self.system.cut_sets for cut in itertools.product(*(of_mode[m] for m in modes))]
        probability = system_probability(indices, np.array([space.direction for space in spaces]), cuts)
        if RESOLVED[0] < probability < RESOLVED[1]:
            return index_of(probability)
        return float(min(max(indices[list(cut)]) for cut in cuts))  # so far out, one half-space decides

    def _shares(self, spaces: list[HalfSpace], level: float) -> Array:
        """The derivative of the system's index by each half-space's. Their turning is neglected."""
        rises = [self._index(spaces, level, s) - self._index(spaces, level, -s) for s in STEP * np.eye(len(spaces))]
        return np.asarray(np.array(rises) / (2 * STEP))


def _distinct(spaces: list[HalfSpace]) -> list[HalfSpace]:
    """Searches from two points of a mode may end at the same one."""
    kept: list[HalfSpace] = []
    for space in spaces:
        parallel = (other for other in kept if other.mode == space.mode and other.direction @ space.direction > SAME)
        if not any(other.stands_for(space.point.u) for other in parallel):
            kept.append(space)
    return kept
