"""The search for a most probable point. Each method is an approximation, an optimiser and a Hessian in one loop."""

from functools import partial

import numpy as np

from reliability.limit_state import LimitState, Point
from reliability.local.approximations import Expansion, Space, tana, taylor
from reliability.local.goals import Extreme, Goal, norm, residual
from reliability.local.hessians import Hessians, hessian_kind
from reliability.local.loop import FIRST_RADIUS, Control, Outcome, descend, has_slope
from reliability.local.optimizers import OPTIMIZERS, Optimizer
from reliability.model import Array
from reliability.settings import Settings

# In standard deviations. The answer is stationary at the solution, so its error goes with the square: about 1e-4.
TOLERANCE = 1e-2
_ITERATIONS = 100
_INNER_ITERATIONS = 25


class Search:
    """Searches on one limit state. Curvature learnt in one run serves the next; `memory` carries it further."""

    def __init__(
        self,
        limit: LimitState,
        settings: Settings,
        tolerance: float = TOLERANCE,
        memory: Array | None = None,
        steps: int | None = None,
    ) -> None:
        self.limit, self.tolerance, self._steps = limit, tolerance, steps or _ITERATIONS
        self.trail: list[Point] = []  # the points of the last run
        self.known_centre: Point | None = None  # `centre`, if it has been needed
        self._method, self._optimizer = settings.method, OPTIMIZERS[settings.optimizer]
        self._space = Space(limit.nataf, physical=settings.space == "x")
        kind = hessian_kind(limit, settings)
        self._curved = self._method == "amv2+" or (self._method == "form" and settings.optimizer != "hlrf")
        self._exact = self._curved and kind == "exact"
        self._hessians = Hessians(limit, self._space, kind, memory)
        self._earlier: Point | None = None  # the other end of the last step

    @property
    def memory(self) -> Array | None:
        return self._hessians.learnt

    def forget(self) -> None:
        self._hessians.learnt = self._earlier = None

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

    def run(self, goal: Goal, start: Array | Point | None = None) -> Outcome:
        """Search from `start`, or from the means if there is none or it is of no use."""
        if goal == Extreme(0.0):  # the origin is the only point at no distance
            origin = self.point(np.zeros(self.limit.dimension))
            self.trail = [origin]
            return Outcome(origin, origin.u, origin.usable, "" if origin.usable else "found no value at the medians")
        if start is not None and not isinstance(start, Point):
            start = self.point(np.asarray(start, dtype=float))
        if start is None or not has_slope(start):
            start = self.centre
        self.trail = [start]
        if not has_slope(start):
            return Outcome(start, start.u, False, "found no slope to follow")
        # From a start that was chosen, keep near it: an approximation may promise anything on the far side.
        radius = FIRST_RADIUS if start is self.known_centre else min(0.5 + 1.5 * residual(goal, start), FIRST_RADIUS)
        control = Control(self.tolerance, self._steps, radius, relax=not self._curved and self._method != "tana")
        return descend(goal, start, self._evaluate, partial(self._propose, goal), control)

    def _evaluate(self, u: Array, origin: Point) -> Point:
        point = self.point(u)
        self.trail.append(point)
        if point.usable and self._curved:
            with np.errstate(all="ignore"):
                self._hessians.learn(origin, point)
        self._earlier = origin
        return point

    def _propose(self, goal: Goal, point: Point, radius: float) -> Array:
        hessian = self._hessians.at(point) if self._curved else None
        with np.errstate(all="ignore"):
            expansion = self._tana(point) or taylor(self._space, point, hessian)
            if self._method == "form":
                u = self._optimizer(goal, point, self._space.point(expansion, point.u).hessian)
            else:
                fence = max(radius, 10 * self.tolerance)
                control = Control(0.1 * self.tolerance, _INNER_ITERATIONS, fence, fence)
                u = solve_expansion(goal, self._space, expansion, point.u, self._optimizer, control).u
            return u if self._is_credible(goal, point, u) else goal.step(point, None)

    def _is_credible(self, goal: Goal, point: Point, u: Array) -> bool:
        """A learnt Hessian is flat in the directions not yet tried, and may see a far way to the level along them."""
        length = norm(u - point.u)
        if self.memory is not None and goal.gap(point) > 0.1:
            return 0 < length < 5 * residual(goal, point)
        return 0 < length < np.inf or (length == 0 and residual(goal, point) <= self.tolerance)

    def _tana(self, point: Point) -> Expansion | None:
        if self._method != "tana":
            return None
        # The second point is the latest other one, even if the step to it was turned down.
        other = self._earlier if self.trail[-1] is point else self.trail[-1]
        if other is None or not other.usable or (other.u == point.u).all():
            return None
        return tana(self._space, point, other)


def solve_expansion(
    goal: Goal, space: Space, expansion: Expansion, u: Array, optimizer: Optimizer, control: Control
) -> Outcome:
    """The same loop on an approximation, at no cost in evaluations."""
    start = space.point(expansion, u)
    if not has_slope(start):
        return Outcome(start, u, False, "found no slope to follow")
    if optimizer is OPTIMIZERS["hlrf"]:
        control = Control(control.tolerance, 4 * control.iterations, control.radius, control.fence, relax=True)
    return descend(
        goal,
        start,
        evaluate=lambda u, _: space.point(expansion, u),
        propose=lambda point, _: optimizer(goal, point, point.hessian),
        control=control,
    )


def scattered(count: int, dimension: int) -> Array:
    """Unit vectors that follow no axis or diagonal, where symmetric problems hide things. Always the same ones."""
    directions = np.sin(np.outer(np.arange(1, count + 1), np.sqrt(np.arange(2.0, dimension + 2))))
    return np.asarray(directions / np.linalg.norm(directions, axis=1, keepdims=True))


def _other_starts(dimension: int) -> list[Array]:
    radii = (1.0, 2.0, 0.4 * FIRST_RADIUS)
    return [side * radius * u for radius, u in zip(radii, scattered(3, dimension), strict=True) for side in (1, -1)]
