"""All the targets of an analysis by search: outward from the median on each side, then a look for rival points."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reliability.budget import BudgetSpent
from reliability.limit_state import LimitState, Point
from reliability.local.goals import PMA, RIA, cosine
from reliability.local.loop import has_slope
from reliability.local.other_sides import modes_at, other_sides, past_kinks
from reliability.local.rivals import are_apart, is_promising, look_round
from reliability.local.search import TOLERANCE, Search, SearchMethod
from reliability.local.solution import LocalSolution, StationaryPoint, conclude, failure, result_of, summary
from reliability.local.target_search import TargetSearch
from reliability.model import Array
from reliability.modes import modes_of
from reliability.options import MethodOptions
from reliability.results import Result
from reliability.targets import Targets

_CLOSER = 0.3  # of the tolerance: curvatures are not stationary at the solution as the distance is
_TIE = 1e-3  # standard deviations: two solutions this close in merit are equally good
_LONG_SIDE = 5  # a solution carried through this many targets may well have been overtaken by another
_SAME_MODE = 0.9  # the cosine between gradients above which a mode's point is the one that is counted already


def analyze_by_search(method: SearchMethod, limit: LimitState, targets: Targets, options: MethodOptions) -> Result:
    solutions = most_probable_points(method, limit, targets, options)
    return result_of(solutions, targets, summary(method.title, "a search", targets, options.integration))


def most_probable_points(
    method: SearchMethod,
    limit: LimitState,
    targets: Targets,
    options: MethodOptions,
    warm: Sequence[LocalSolution] | None = None,
    *,
    tolerance: float | None = None,
    rivals: bool | None = None,
) -> list[LocalSolution]:
    """A solution for each target.

    `warm` holds those of a nearby design, to start from. `tolerance` is the search's, in standard deviations.
    `rivals` says whether to look for better points than the first found; by default only without `warm`.
    """
    tolerance = tolerance or TOLERANCE * (1.0 if options.integration == "first" else _CLOSER)
    search = Search(limit, method, options, tolerance, warm[-1].memory if warm else None)
    starts = [solution.u for solution in warm] if warm else None
    return Sweep(search, targets, options).run(starts, not warm if rivals is None else rivals)


class Sweep:
    def __init__(self, search: Search, targets: Targets, options: MethodOptions) -> None:
        self._search, self._limit, self._targets, self._options = search, search.limit, targets, options
        self._one = TargetSearch(self._search, options, targets.forward)
        self._values = targets.values if targets.forward else [targets.sign * beta for beta in targets.betas]
        self._found: dict[int, StationaryPoint | str] = {}
        self._others: dict[int, list[StationaryPoint]] = {i: [] for i in range(len(self._values))}

    def run(self, starts: Sequence[Array | None] | None, rivals: bool) -> list[LocalSolution]:
        try:
            if starts is None:
                sides = self._sides()
                for side in sides:
                    self._go_outward(side)
            else:
                sides = [[i] for i in range(len(starts))]
                for i, start in enumerate(starts):
                    self._found[i] = self._solve(i, start)
            for side in sides if rivals else ():
                self._challenge([i for i in side if isinstance(self._found[i], StationaryPoint)])
        except BudgetSpent:
            if len(self._found) == len(self._values):
                doubt = "the budget ran out before the point was checked against others. Raise `budget`."
                for i, found in self._found.items():
                    self._found[i] = found if isinstance(found, str) else found.doubted(doubt)
        return [self._solution(i) for i in range(len(self._values))]

    def _sides(self) -> list[list[int]]:
        """The targets on each side of the median, from the inside out."""
        offsets = list(self._values)
        if self._targets.forward and (centre := self._search.centre).usable:
            median = centre.value - float(centre.gradient @ centre.u)
            offsets = [median - level for level in self._values]
        order = sorted(range(len(offsets)), key=lambda i: abs(offsets[i]))
        return [[i for i in order if offsets[i] >= 0], [i for i in order if offsets[i] < 0]]

    def _go_outward(self, side: list[int]) -> None:
        """Each search starts at the last solution, so that its first step projects that onto the new target."""
        start = None
        for i in side:
            if not self._options.warm_start:
                self._search.forget()
            found = self._found[i] = self._solve(i, start)
            if self._options.warm_start and isinstance(found, StationaryPoint) and not found.doubts:
                start = found.point

    def _solve(self, i: int, start: Array | Point | None) -> StationaryPoint | str:
        found = self._one.solve(self._values[i], start)
        if isinstance(found, str) and start is not None:
            self._search.forget()
            return self._one.solve(self._values[i], None)
        return found

    def _challenge(self, side: list[int]) -> None:
        """Look for rivals at the outermost target, where they appear first. Follow each inward while it wins."""
        if not side:
            return
        limit, outermost = self._limit, self._best(side[-1])
        # A Taylor series says nothing about the other branches of a min, a max or an `if`.
        thorough = len(side) >= _LONG_SIDE or limit.has_kinks
        parts = modes_of(limit, math.copysign(1.0, outermost.beta))[1] or [limit]
        starts, probes = look_round(limit, outermost.point, outermost.beta, self._search.known_centre, thorough, parts)
        of_modes = self._points_of_modes(side[-1])
        for u in [point.u for point in of_modes] + starts:
            if any(not are_apart(u, known.u) for known in (self._best(side[-1]), *self._others[side[-1]])):
                continue
            start = self._search.point(u)
            if not is_promising(start, outermost.point, outermost.beta):
                continue
            self._search.jump()
            for i in reversed(side):
                if not self._contest(i, start):
                    break
                start = self._best(i).point
        self._doubt_other_sides(side, of_modes, probes)

    def _doubt_other_sides(self, side: list[int], of_modes: list[Point], probes: list[Point]) -> None:
        """What was found at the outermost target is carried inward along its tangent plane."""
        outermost = self._best(side[-1])
        if not has_slope(outermost.point):
            return
        tail = math.copysign(1.0, outermost.beta)
        adding, cutting = past_kinks(self._limit, outermost.point, probes, tail)
        adding += [point for point in of_modes if cosine(point, outermost.point) < _SAME_MODE]
        rivals: list[Point] = []
        for i in reversed(side):
            best = self._best(i)
            rivals = [other.point for other in self._others[i]] or rivals
            if has_slope(best.point):
                corners = cutting + modes_at(self._limit, best.point, tail)[1]
                self._found[i] = best.doubted(*other_sides(best.point, best.level, tail, adding + rivals, corners))

    def _points_of_modes(self, i: int) -> list[Point]:
        """Each mode's own solution, where that lies on the system's limit state and is not hidden by another mode."""
        best, points = self._best(i), []
        goal = RIA(best.level) if self._targets.forward else PMA(best.beta)
        with self._limit.evaluator.steering():
            for mode in modes_of(self._limit, math.copysign(1.0, best.beta), exact=False)[1]:
                if not best.doubts and np.allclose(mode.point(best.point.u).gradient_x, best.point.gradient_x, atol=0):
                    continue  # this mode rules at the point in hand, which is therefore its own
                end = Search(mode, self._search.method, self._options, self._search.tolerance).run(goal)
                if end.converged and has_slope(point := end.point):
                    hidden = abs(self._limit.values(point.u[None])[0] - point.value)
                    points += [point] if hidden <= self._search.tolerance * point.steepness else []
        return points

    def _contest(self, i: int, start: Point) -> bool:
        """Search from another start, keep the better point, and say whether it is the new one."""
        best, rival = self._best(i), self._one.solve(self._values[i], start)
        if isinstance(rival, str) or any(not are_apart(rival.u, known.u) for known in (best, *self._others[i])):
            return False
        if self._one.lead(rival, best) > _TIE:
            self._found[i], rival = rival, best
        if not rival.doubts:
            self._others[i].append(rival)
        return self._found[i] is not best

    def _best(self, i: int) -> StationaryPoint:
        found = self._found[i]
        assert isinstance(found, StationaryPoint)
        return found

    def _solution(self, i: int) -> LocalSolution:
        found = self._found.get(i, "the budget of evaluations ran out. Raise `budget`.")
        if isinstance(found, str):
            return failure(self._targets, i, found)
        solution = conclude(self._limit, self._targets, i, found, self._options.integration)
        level, nataf = solution.level, self._limit.nataf
        others = sorted(self._others[i], key=lambda other: self._one.lead(found, other))
        leads = [self._one.lead(found, other) for other in others]
        # In the inverse direction another extreme has a level of its own, and is no point of this one unless they tie.
        same_level = [o.u for o, lead in zip(others, leads, strict=True) if self._targets.forward or lead < _TIE]
        level = replace(level, points=level.points + tuple(nataf.named(nataf.to_x(u)) for u in same_level))
        return replace(solution, level=level, others=tuple(o.point for o in others), memory=self._search.memory)
