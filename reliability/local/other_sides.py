"""How far a local method is off when the limit state has more sides than the one that it counts.

Each side is taken as a plane, with the rarer of the two tails beyond it. `side` is 1 if that is G <= level, else -1.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from reliability.gaussian import index_of, probability_of
from reliability.limit_state import LimitState, Point
from reliability.local.goals import norm
from reliability.local.loop import has_slope
from reliability.model import Array
from reliability.modes import modes_of
from reliability.results import MATERIAL

_SLICES = 24  # of equal probability, over which a half-space is summed
_PARALLEL = 0.995  # the cosine above which two planes are one
_NEAR_KINK = 0.15  # of the way to a probe; a smooth response meets its two tangent planes about half way
_FARTHEST = 30.0  # beyond this index a probability underflows


class LinearEvent(NamedTuple):
    """direction · u >= beta."""

    beta: float
    direction: Array

    @classmethod
    def beyond(cls, point: Point, level: float, side: float) -> "LinearEvent":
        """Where the tangent plane at the point is past the level."""
        direction = -side * point.gradient / point.steepness
        return cls(float(direction @ point.u) + side * (point.value - level) / point.steepness, direction)

    def outside(self, other: "LinearEvent") -> float:
        """The probability of this half-space without the other."""
        if not abs(self.beta) < _FARTHEST:
            return 0.0
        chance, cosine = probability_of(self.beta), float(self.direction @ other.direction)
        sine = math.sqrt(max(1 - cosine**2, 1e-12))
        depths = (index_of(chance * (k + 0.5) / _SLICES) for k in range(_SLICES))
        return chance * sum(probability_of((cosine * depth - other.beta) / sine) for depth in depths) / _SLICES


def other_sides(
    found: Point, level: float, side: float, adding: Iterable[Point], cutting: Iterable[Point]
) -> list[str]:
    """Clauses of doubt, if the planes at these points add materially to the tail beyond `found`, or cut from it."""
    counted = LinearEvent.beyond(found, level, side)
    if not abs(counted.beta) < _FARTHEST:
        return []
    chance, doubts = probability_of(counted.beta), []
    added = sum(plane.outside(counted) for plane in _planes(adding, level, side)) / chance
    if added > MATERIAL:
        doubts.append(
            "the limit state comes close to the means in more than one direction. A local method counts only one, and"
            f" the others would add about {added:.0%} to that tail. Method 'auto' counts them all."
        )
    kept = math.prod(1 - counted.outside(plane) / chance for plane in _planes(cutting, level, side))
    if kept < 1 - MATERIAL:
        doubts.append(
            f"the point lies at or near a corner of the limit state, which cuts about {1 - kept:.0%} off the tail that"
            " a local method counts. Use method 'auto'."
        )
    return doubts


def modes_at(limit: LimitState, found: Point, side: float) -> tuple[list[Point], list[Point]]:
    """A system's other modes at a point: those that fail it alone, and those that must fail with the ruling one."""
    system, modes = modes_of(limit, side)
    if len(modes) < 2:
        return [], []
    with limit.evaluator.steering():
        points = [mode.point(found.u) for mode in modes]
    ruling = min(system.cut_sets, key=lambda cut: max(side * points[i].value for i in cut))
    alone = [points[cut[0]] for cut in system.cut_sets if len(cut) == 1 and cut != ruling]
    return alone, [points[i] for i in ruling] if len(ruling) > 1 else []


def past_kinks(
    limit: LimitState, found: Point, probes: Sequence[Point], side: float
) -> tuple[list[Point], list[Point]]:
    """The same for a model whose branches cannot be seen: the probes whose tangent planes pass close by `found`."""
    adding, cutting = list[Point](), list[Point]()
    for probe in filter(has_slope, probes):
        step, rise = probe.u - found.u, probe.value - found.value
        there, here = rise - float(found.gradient @ step), float(probe.gradient @ step) - rise  # each plane's miss
        if abs(here) < _NEAR_KINK * abs(there + here) and abs(there) > MATERIAL * found.steepness:
            # Just past a kink the gradient is already the probe's. A smooth response has only begun to turn.
            between = limit.point(found.u + 2 * _NEAR_KINK * step)
            if norm(between.gradient - probe.gradient) < 2 * _NEAR_KINK * norm(found.gradient - probe.gradient):
                (cutting if side * there > 0 else adding).append(between)
    return adding, cutting


def _planes(points: Iterable[Point], level: float, side: float) -> list[LinearEvent]:
    planes: list[LinearEvent] = []
    for plane in sorted((LinearEvent.beyond(p, level, side) for p in points if has_slope(p)), key=lambda p: p.beta):
        if all(np.dot(plane.direction, other.direction) < _PARALLEL for other in planes):
            planes.append(plane)
    return planes
