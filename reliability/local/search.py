"""The search for a most probable point. Every method runs the same loop, with a step of its own."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from reliability.limit_state import LimitState, Point
from reliability.local.goals import NEAR, PMA, Goal, norm, residual
from reliability.local.hessians import Hessians, hessian_kind
from reliability.local.loop import FIRST_RADIUS, SearchEnd, StepControl, descend, has_slope
from reliability.local.optimizers import OPTIMIZERS, Optimizer
from reliability.local.series import Expansion, ExpansionSpace
from reliability.model import Array
from reliability.options import MethodOptions

# In standard deviations. The answer is stationary at the solution, so its error goes with the square: about 1e-4.
TOLERANCE = 1e-2
_NOISY_TOLERANCE = 8.0  # per unit error of the gradient's direction, which moves the point by β times that
_LOOSEST = 0.2  # leaves β within about 0.01
_STEPS = 100  # far more than a search that converges takes
_INNER_STEPS = 25  # on an approximation; if that has not settled, its best point so far serves as well
_INNER_TOLERANCE = 0.1  # of the outer one, so that the inner error does not show
_LEAST_FENCE = 10  # tolerances: room for the inner search to show that it has converged
_WARM_RADIUS = (0.5, 1.5)  # the first trust radius from a chosen start: this much, and this many residuals
_CREDIBLE = 5  # residuals: a longer step on a learnt Hessian gives way to the first-order one
_OTHER_RADII = (1.0, 2.0, 4.0)  # of the starts that are tried where the means give no slope
_WITHOUT_HESSIAN = 4  # times the steps, since first-order ones converge only linearly


@dataclass(frozen=True)
class SearchMethod:
    """What sets one search apart from the others: how it gets from a point to the next."""

    title: str
    next_point: Callable[["Search", Goal, Point, float], Array]  # given the trust radius
    # Where its curvature comes from: nowhere, a Hessian, a Hessian if the optimiser takes one, or a fit of its own.
    curvature: Literal["none", "hessian", "optimizer", "own"]


class Search:
    """Searches on one limit state. Curvature learnt in one run serves the next; `memory` carries it further."""

    def __init__(
        self,
        limit: LimitState,
        method: SearchMethod,
        options: MethodOptions,
        tolerance: float = TOLERANCE,
        memory: Array | None = None,
        steps: int = _STEPS,
    ) -> None:
        self.limit, self.tolerance, self._steps = limit, tolerance, steps
        self.trail: list[Point] = []  # the points of the last run
        self.known_centre: Point | None = None  # `centre`, if it has been needed
        self.method, self.optimizer = method, OPTIMIZERS[options.optimizer]
        self.space = ExpansionSpace(limit.nataf, physical=options.space == "x")
        kind = hessian_kind(limit, options)
        self.uses_hessians = {"hessian": True, "optimizer": self.optimizer.uses_hessian}.get(method.curvature, False)
        self._exact = self.uses_hessians and kind == "exact"
        self.hessians = Hessians(limit, self.space, kind, memory)
        self._earlier: Point | None = None  # the other end of the last step

    @property
    def memory(self) -> Array | None:
        return self.hessians.learnt

    def forget(self) -> None:
        self.hessians.learnt = self._earlier = None

    def jump(self) -> None:
        """The next run starts far from the last, perhaps on another branch, so no fit may join the two."""
        self._earlier = None

    @property
    def centre(self) -> Point:
        """The point at the means or, if the response fails or is flat there, one nearby that has a slope."""
        self.known_centre = self.known_centre or self._find_centre()
        return self.known_centre

    def _find_centre(self) -> Point:
        nataf = self.limit.nataf
        means = self.point(nataf.to_u(nataf.means))
        if has_slope(means):
            return means
        for u in _other_starts(self.limit.dimension):
            if has_slope(point := self.point(u)):
                return point
        return means

    def point(self, u: Array) -> Point:
        return self.limit.point(u, self._exact)

    def run(self, goal: Goal, start: Array | Point | None = None) -> SearchEnd:
        """Search from `start`, or from the means if there is none or it is of no use."""
        if goal == PMA(0.0):  # the origin is the only point at no distance
            origin = self.point(np.zeros(self.limit.dimension))
            self.trail = [origin]
            return SearchEnd(origin, origin.u, origin.usable, "" if origin.usable else "found no value at the medians")
        if start is not None and not isinstance(start, Point):
            start = self.point(np.asarray(start, dtype=float))
        if start is None or not has_slope(start):
            start = self.centre
        self.trail = [start]
        if not has_slope(start):
            return SearchEnd(start, start.u, False, "found no slope to follow")
        self.tolerance = max(self.tolerance, min(_NOISY_TOLERANCE * self.limit.slope_error, _LOOSEST))
        # From a start that was chosen, keep near it: an approximation may promise anything on the far side.
        near = _WARM_RADIUS[0] + _WARM_RADIUS[1] * residual(goal, start)
        radius = FIRST_RADIUS if start is self.known_centre else min(near, FIRST_RADIUS)
        control = StepControl(
            self.tolerance, self._steps, radius, relax=not self.uses_hessians and self.method.curvature != "own"
        )
        return descend(goal, start, self._evaluate, partial(self._propose, goal), control)

    def _evaluate(self, u: Array, origin: Point) -> Point:
        point = self.point(u)
        self.trail.append(point)
        if point.usable and self.uses_hessians:
            with np.errstate(all="ignore"):
                self.hessians.learn(origin, point)
        self._earlier = origin
        return point

    def solve_approximation(self, goal: Goal, approximation: Expansion, point: Point, radius: float) -> Array:
        """The goal's solution on an approximation around the point, within about the trust radius."""
        fence = max(radius, _LEAST_FENCE * self.tolerance)
        control = StepControl(_INNER_TOLERANCE * self.tolerance, _INNER_STEPS, fence, fence)
        return solve_expansion(goal, self.space, approximation, point.u, self.optimizer, control).u

    def point_before(self, point: Point) -> Point | None:
        """The latest other point of this branch, even if the step to it was turned down."""
        other = self._earlier if self.trail[-1] is point else self.trail[-1]
        return other if other is not None and other.usable and (other.u != point.u).any() else None

    def _propose(self, goal: Goal, point: Point, radius: float) -> Array:
        with np.errstate(all="ignore"):
            u = self.method.next_point(self, goal, point, radius)
        length, error = norm(u - point.u), residual(goal, point)
        # A learnt Hessian is flat in the directions not yet tried, and may see a far way to the level along them.
        longest = _CREDIBLE * error if self.memory is not None and goal.gap(point) > NEAR else np.inf
        is_usable = 0 < length < longest or (length == 0 and error <= self.tolerance)
        return u if is_usable else goal.step(point, None)


def solve_expansion(
    goal: Goal, space: ExpansionSpace, expansion: Expansion, u: Array, optimizer: Optimizer, control: StepControl
) -> SearchEnd:
    """The same loop on an approximation, at no cost in evaluations."""
    start = space.point(expansion, u)
    if not has_slope(start):
        return SearchEnd(start, u, False, "found no slope to follow")
    if not optimizer.uses_hessian:
        control = replace(control, iterations=_WITHOUT_HESSIAN * control.iterations, relax=True)
    return descend(
        goal,
        start,
        evaluate=lambda u, _: space.point(expansion, u),
        propose=lambda point, _: optimizer.step(goal, point, point.hessian),
        control=control,
    )


def scattered(count: int, dimension: int) -> Array:
    """Unit vectors that follow no axis or diagonal, where symmetric problems hide things. Always the same ones."""
    directions = np.sin(np.outer(np.arange(1, count + 1), np.sqrt(np.arange(2.0, dimension + 2))))
    return np.asarray(directions / np.linalg.norm(directions, axis=1, keepdims=True))


def _other_starts(dimension: int) -> list[Array]:
    starts = np.array(_OTHER_RADII)[:, None] * scattered(len(_OTHER_RADII), dimension)
    return [side * u for u in starts for side in (1, -1)]
