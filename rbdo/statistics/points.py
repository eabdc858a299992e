"""Quantiles and indices from most probable points, which are carried from one design to the next.

Each point stands for a half-space in u. One half-space gives the report's sensitivities, eqs. 2.77 to 2.84:
∇z = ∇G and ∇β = ∇G/‖∇_u G‖, times dβ*/dβ at second order. Several are combined as a system.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rbdo.space import Site, UnusableDesignError
from rbdo.statistics.terms import Estimate, Probes, Term
from reliability.events import system_of
from reliability.gaussian import index_of, probability_of
from reliability.limit_state import Point
from reliability.local.solution import LocalSolution
from reliability.local.sweep import most_probable_points
from reliability.model import Array
from reliability.settings import Settings
from reliability.targets import Targets

FAR = 7.0  # where no search reaches the limit state, the index is extrapolated from this distance
MINOR = 2.5  # a half-space this much further out than the system's own index is followed from there
SAME = 0.99  # cosine of the angle within which two points count as one
PASSES = 6
MOST_POINTS = 8  # of one mode; a round limit state has no end of them, and the system's cost grows as their cube
TOLERANCE = 3e-3  # of a search, in u: unlike the level, its design gradient is not stationary at the point
LOOSENESS = 4.0  # after a stride in the design, the tolerance is this many times its length
ROUGHEST = 0.2


@dataclass(frozen=True)
class Plane:
    """A mode of failure, linearised at one of its most probable points."""

    mode: int
    solution: LocalSolution | None = None  # None before the first search
    index: float = 0.0  # of the half-space at the term's level, when it was last worked out
    far: bool = False

    @property
    def point(self) -> Point:
        assert self.solution is not None and self.solution.point is not None
        return self.solution.point

    @property
    def direction(self) -> Array:
        return -self.point.gradient / self.point.steepness

    @property
    def unit(self) -> float:
        """The change of the level for a unit change of the generalised index."""
        assert self.solution is not None
        return self.point.steepness / self.solution.index_slope

    @property
    def reached(self) -> float:
        """The generalised index of the level at the point."""
        assert self.solution is not None
        level = self.solution.level
        return float(level.beta or 0.0) if level.generalized_beta is None else level.generalized_beta

    @property
    def level(self) -> float:
        assert self.solution is not None and self.solution.level.level is not None
        return self.solution.level.level

    @property
    def is_settled(self) -> bool:
        return self.solution is not None and self.solution.level.status == "ok"

    def index_at(self, level: float) -> float:
        return self.reached + (self.level - level) / self.unit

    def starting_at(self, u: Array) -> "Plane":
        """The same plane, with its next search to start from u."""
        assert self.solution is not None
        return replace(self, solution=replace(self.solution, u=u))

    def stands_for(self, u: Array) -> bool:
        return bool(self.point.u @ u >= SAME * self.point.distance * np.linalg.norm(u))


class Points:
    def __init__(self, term: Term, settings: Settings) -> None:
        assert settings.chosen.search
        self.term, self.settings, self.search = term, settings, settings.chosen.search
        self.system = system_of(term.formula)

    def estimate(self, site: Site, memory: Sequence[Plane] | None) -> Estimate:
        planes = memory or [Plane(mode, index=self.term.at) for mode in range(len(self.system.modes))]
        if self.term.kind == "index":
            planes, level = _distinct([self._reach(site, plane) for plane in planes]), self.term.at
        else:
            planes, level = self._settle(site, list(planes))
        planes = [replace(plane, index=plane.index_at(level)) for plane in planes]
        index, shares = self._combined(planes, level), self._shares(planes, level)
        weights = shares / [plane.unit for plane in planes]  # d(index)/dG at each point
        value, unit = (index, 1.0) if self.term.kind == "index" else (level, 1 / weights.sum())
        probes = [
            Probes.at(site, self.system.modes[p.mode], p.point.u[None], np.array([unit * weight]), p.point.x[None])
            for p, weight in zip(planes, weights, strict=True)
            if weight > 1e-6 * weights.sum()
        ]
        return Estimate.through(probes, value, unit, planes)

    def including(self, site: Site, planes: Sequence[Plane], points: Array) -> list[Plane]:
        """The planes, and a new one for each of the points (k, n) that none of them stands for."""
        found = list(planes)
        for u in points:
            if any(plane.stands_for(u) for plane in found):
                continue
            modes = site.values(self.system.modes, site.nataf.to_x(u[None]))[:, 0]
            cut = min(self.system.cut_sets, key=lambda cut: max(modes[list(cut)]))
            # The corner of an intersection is no mode's own point.
            if len(cut) == 1 and sum(plane.mode == cut[0] for plane in found) < MOST_POINTS:
                twin = next(plane for plane in planes if plane.mode == cut[0])
                found.append(replace(twin.starting_at(u), index=float(np.linalg.norm(u))))
        return found

    def rivals(self, site: Site, plane: Plane) -> list[Point]:
        """The points that a look round the sphere finds for a single mode, the best first."""
        assert plane.solution is not None
        targets = Targets("levels", (self.term.at,)) if self.term.kind == "index" else self._inverse(self.term.at)
        warm = [replace(plane.solution, u=plane.point.u)]
        found = most_probable_points(
            self.search, site.limit(self.term.formula), targets, self.settings, warm, rivals=True
        )[0]
        return [point for point in (found.point, *found.others) if point is not None]

    def _settle(self, site: Site, planes: list[Plane]) -> tuple[list[Plane], float]:
        """The quantile of a system. Each point must lie at its own index, which in turn depends on the quantile."""
        stale = [True] * len(planes)
        for _ in range(PASSES):
            planes = _distinct(
                [
                    self._search(site, plane, self._inverse(self._radius(plane.index, len(planes)))) if old else plane
                    for plane, old in zip(planes, stale, strict=True)
                ]
            )
            level = self._level(planes)
            planes = [replace(plane, index=plane.index_at(level)) for plane in planes]
            stale = [abs(self._radius(plane.index, len(planes)) - plane.reached) > 0.02 for plane in planes]
            if not any(stale):
                break
        return planes, level

    def _radius(self, index: float, count: int) -> float:
        return self.term.at if count == 1 else float(np.clip(index, -MINOR, self.term.at + MINOR))

    def _inverse(self, index: float) -> Targets:
        if self.settings.integration == "first":
            return Targets("betas", (index,))
        return Targets("probabilities", (probability_of(index),))

    def _reach(self, site: Site, plane: Plane) -> Plane:
        """The nearest point of the limit state, or failing that the worst point at a great distance."""
        level = self.term.at
        if plane.far:
            plane = self._search(site, plane, Targets("betas", (np.copysign(FAR, plane.index),)))
            if abs(plane.index_at(level)) > FAR:
                return plane
        try:
            return replace(self._search(site, plane, Targets("levels", (level,))), far=False)
        except UnusableDesignError:
            median = site.values([self.system.modes[plane.mode]], site.nataf.to_x(np.zeros((1, site.nataf.dimension))))
            outer = self._search(site, Plane(plane.mode), Targets("betas", (np.copysign(FAR, median[0, 0] - level),)))
            if abs(outer.index_at(level)) < FAR:
                raise
            return replace(outer, far=True)

    def _search(self, site: Site, plane: Plane, targets: Targets) -> Plane:
        limit = site.limit(self.system.modes[plane.mode])
        warm = [plane.solution] if plane.solution and self.settings.warm_start else None
        if warm and not targets.forward and _index_of(targets) * plane.reached <= 0:
            warm = None  # the point for the other tail is stationary too, and a search would stay at it
        tolerance = float(np.clip(LOOSENESS * site.stride, TOLERANCE, ROUGHEST))
        # Any point of the sphere bounds the quantile from above, which is enough to turn a bad design down.
        steps = 1 if warm and site.hurried and not targets.forward else None
        solution = most_probable_points(
            self.search, limit, targets, self.settings, warm, tolerance=tolerance, rivals=False, steps=steps
        )[0]
        if solution.point is None or not solution.point.steepness > 0:
            limit.evaluator.admit(1)  # a search that the budget cut short says nothing of the design
            raise UnusableDesignError(next(iter(solution.level.warnings), "the response does not feel the scatter"))
        return replace(plane, solution=solution)

    def _level(self, planes: list[Plane]) -> float:
        own = [plane.level + (plane.reached - self.term.at) * plane.unit for plane in planes]
        if len(planes) == 1:
            return own[0]
        from scipy.optimize import brentq

        width = 10 * max(plane.unit for plane in planes)
        low, high = min(own) - width, max(own) + width
        return float(brentq(lambda z: self._combined(planes, z) - self.term.at, low, high, xtol=1e-13 * width))

    def _combined(self, planes: list[Plane], level: float, shift: Array | float = 0.0) -> float:
        """The system's generalised index."""
        indices = np.array([plane.index_at(level) for plane in planes]) + shift
        if len(planes) == 1:
            return float(indices[0])
        from rbdo.statistics.systems import system_probability

        of_mode = [
            [i for i, plane in enumerate(planes) if plane.mode == mode] for mode in range(len(self.system.modes))
        ]
        cuts = [cut for modes in self.system.cut_sets for cut in itertools.product(*(of_mode[m] for m in modes))]
        probability = system_probability(indices, np.array([plane.direction for plane in planes]), cuts)
        if 1e-250 < probability < 1 - 1e-9:
            return index_of(probability)
        return float(min(max(indices[list(cut)]) for cut in cuts))  # so far out, one half-space decides

    def _shares(self, planes: list[Plane], level: float) -> Array:
        """The derivative of the system's index by each plane's. The turning of the planes is neglected."""
        steps = 1e-3 * np.eye(len(planes))
        return np.array([(self._combined(planes, level, s) - self._combined(planes, level, -s)) / 2e-3 for s in steps])


def _index_of(targets: Targets) -> float:
    return targets.values[0] if targets.kind == "betas" else index_of(targets.values[0])


def _distinct(planes: list[Plane]) -> list[Plane]:
    """Searches from two points of a mode may end at the same one."""
    kept: list[Plane] = []
    for plane in planes:
        if not any(other.mode == plane.mode and other.direction @ plane.direction > SAME for other in kept):
            kept.append(plane)
    return kept
