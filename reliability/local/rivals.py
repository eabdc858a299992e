"""A search stops at the first point where u lies along ∇G. These checks look for a better one.

At a most probable point, G is extreme over the whole ball that reaches it. That holds forward and inverse alike.
"""

import math
from collections.abc import Iterable
from functools import cache, partial

import numpy as np

from reliability.gaussian import index_of, probability_of
from reliability.limit_state import LimitState, Point
from reliability.local.goals import PMA, cosine, norm
from reliability.local.integration import tangent_basis
from reliability.local.loop import has_slope
from reliability.local.search import scattered
from reliability.local.series import ExpansionSpace, taylor
from reliability.model import Array
from reliability.nataf import Nataf
from reliability.results import MATERIAL

_CIRCLES = 2  # each costs two evaluations
_MOST_RIVALS = 2  # searches from the dips of one trace; further dips are seldom real
_NO_SPHERE = 0.1  # an index below which the sphere is too small to hold another extreme
_FAR_INDEX = 6.0  # farther out, the reach would shrink below the error of the trace
_OTHER_BRANCH = 0.3  # the cosine between two gradients below which they hardly belong to one smooth side
_NEARER, _PAST = 0.02, 1e-3  # standard deviations, both well over the error of a converged search
_CORNER_PROBE = 3.0  # standard deviations: a probe shows a kink only in the first part of the way to it
_APART = 0.1  # radians
_PROBED, _TRACED = (np.linspace(0, 2 * np.pi, count, endpoint=False) for count in (3, 120))

Dip = tuple[float, Array]  # a minimum of side·G on the sphere: how far it lies behind the point in hand, and where


def refutation(seen: Iterable[Point], found: Point, level: float, beta: float) -> Point | None:
    """A point that is nearer than the one found, yet clearly past its level."""
    side = math.copysign(1.0, beta)
    for point in seen:
        if point.usable and point.distance < abs(beta) - _NEARER:
            noise = abs(point.error or 0.0) + abs(found.error or 0.0)
            if side * (level - point.value) > noise + _PAST * min(point.steepness, found.steepness):
                return point
    return None


def look_round(
    limit: LimitState, found: Point, beta: float, centre: Point | None, thorough: bool, parts: list[LimitState]
) -> tuple[list[Array], list[Point]]:
    """Places on the sphere through `found` where G seems to have another extreme, best first; and the points probed.

    G is traced round great circles, from its value and gradient at two more points on each. If the model has Hessians,
    its Taylor series is probed, at no cost. The model itself is probed if it has none, if the series fails to predict
    the `centre`, or to be `thorough`. `parts` are the modes of G, or G itself if it has none.
    """
    hidden_kinks = not all(part.is_smooth for part in parts)
    if abs(beta) < _NO_SPHERE:  # only a corner can spoil such an answer
        return [], limit.points(_around(found, 1.0)) if hidden_kinks else []
    hessian = limit.point(found.u, hessian=True).hessian if limit.traits.hessians else None
    side, dips = math.copysign(1.0, beta), []
    directions = probed = _directions(found, None if hessian is None else side * hessian)
    if hessian is not None:
        space = ExpansionSpace(limit.nataf, physical=False)
        series = partial(space.point, taylor(space, found, hessian))
        for across in directions:
            dips += _dips([found, *map(series, _ring(found, across))], across, side)
        if not thorough:
            # A limit state that bends clearly away from the origin gives no sign of wrapping round it.
            bends_away = beta * (directions[0] @ hessian @ directions[0]) > found.steepness
            probed = [] if bends_away or centre is None or _agree(series(centre.u), centre, found) else directions[:1]
    probes: list[Point] = []
    for across in probed:
        probes += (ring := limit.points(_ring(found, across)))
        dips += _dips([found, *ring], across, side)
    reach = _within_reach(beta) * found.steepness
    starts = _deepest(dips, reach) or _deepest(_other_branches(found, probes, beta), reach)
    starts += _deepest(_dips_of_the_inputs(limit.nataf, found, side), reach)
    if any(part.has_kinks for part in parts):  # the circles lead off the limit state, and may pass a corner of it by
        probes += limit.points(_around(found, _CORNER_PROBE))
    return starts, probes if hidden_kinks else []


def _deepest(dips: list[Dip], reach: float) -> list[Array]:
    return [u for behind, u in sorted(dips, key=lambda dip: dip[0]) if behind < reach][:_MOST_RIVALS]


def _other_branches(found: Point, probes: list[Point], beta: float) -> list[Dip]:
    """As `_dips`, from the tangent planes of probes past a kink or a sharp bend, which the trace cannot follow."""
    turned = [probe for probe in filter(has_slope, probes) if has_slope(found) and cosine(probe, found) < _OTHER_BRANCH]
    places = [(probe, PMA(beta).step(probe, None)) for probe in turned]
    return [(math.copysign(1.0, beta) * (p.value + float(p.gradient @ (u - p.u)) - found.value), u) for p, u in places]


def _within_reach(beta: float) -> float:
    """How many standard deviations behind the point in hand another may lie, and still add enough to matter."""
    beta = min(abs(beta), _FAR_INDEX)
    return index_of(MATERIAL * probability_of(beta)) - beta


def _around(found: Point, distance: float) -> Array:
    """Points either side of `found`, across the limit state and along it."""
    if not has_slope(found):
        return np.empty((0, len(found.u)))
    steps = [found.gradient / found.steepness]
    if len(found.u) > 1:
        steps.append(tangent_basis(found.gradient) @ scattered(1, len(found.u) - 1)[0])
    return np.array([found.u + side * distance * step for step in steps for side in (1, -1)])


def _agree(predicted: Point, true: Point, found: Point) -> bool:
    """Whether a series from `found` holds as far away as the other point, to within a tenth."""
    value_holds = abs(predicted.value - true.value) <= MATERIAL * abs(found.value - true.value)
    return value_holds and norm(predicted.gradient - true.gradient) <= MATERIAL * true.steepness


def is_promising(start: Point, found: Point, beta: float) -> bool:
    """Whether the model bears out a start that was only predicted."""
    behind = math.copysign(1.0, beta) * (start.value - found.value)
    if behind > 0 and has_slope(start):
        downhill = PMA(beta).step(start, None)
        if norm(downhill - found.u) < norm(downhill - start.u):  # it lies on the flank of the point in hand
            return False
    # The start may lie beside the dip, so it gets twice the reach. A dip may also be as steep as the point in hand.
    return start.usable and behind < max(2 * _within_reach(beta) * start.steepness, found.steepness)


def _directions(found: Point, hessian: Array | None) -> list[Array]:
    """The directions of the circles: where the limit state bends most toward the origin, if that is known."""
    if len(found.u) == 1:
        return [np.zeros(1)]
    basis = tangent_basis(found.u)
    if hessian is not None:
        axes = np.linalg.eigh(basis.T @ hessian @ basis).eigenvectors
    else:
        axes = np.linalg.qr(scattered(_CIRCLES, len(found.u) - 1).T).Q
    return list((basis @ axes[:, :_CIRCLES]).T)


def _ring(found: Point, across: Array) -> Array:
    """The two points that, with `found`, divide a great circle into equal arcs."""
    if not across.any():  # with one input, the sphere is two points
        return -found.u[None]
    return _on_circle(found, across, _PROBED[1:])


def _on_circle(found: Point, across: Array, angles: Array) -> Array:
    return np.outer(np.cos(angles), found.u) + np.outer(np.sin(angles), found.distance * across)


def _dips(ring: list[Point], across: Array, side: float) -> list[Dip]:
    """The other minima of side·G round the circle, from the ring's values and slopes."""
    found = ring[0]
    if not across.any():
        other = ring[1]
        return [(side * (other.value - found.value), other.u)] if side * (other.gradient @ other.u) < 0 else []
    tangents = _on_circle(found, across, _PROBED + np.pi / 2)
    values = [point.value - found.value for point in ring]
    slopes = [float(point.gradient @ tangent) for point, tangent in zip(ring, tangents, strict=True)]
    if not np.isfinite(values + slopes).all():  # go by the probes alone
        return [(side * value, point.u) for value, point in zip(values[1:], ring[1:], strict=True) if point.usable]
    return _minima(found, across, side * _interpolation() @ np.array(values + slopes))


def _dips_of_the_inputs(nataf: Nataf, found: Point, side: float) -> list[Dip]:
    """The same for the tangent plane in x. Each heavy tail makes a dip of its own, too narrow for the probes."""
    bend = side * nataf.chart(found.u).hessian(found.gradient_x, None)
    dips = []
    for across in _directions(found, bend) if bend.any() and np.isfinite(bend).all() else ():
        steps = nataf.to_x(_on_circle(found, across, _TRACED)) - found.x
        dips += _minima(found, across, side * steps @ found.gradient_x)
    return dips


def _minima(found: Point, across: Array, curve: Array) -> list[Dip]:
    """The same, of a curve that is known at every traced angle."""
    lowest = np.flatnonzero((curve < np.roll(curve, 1)) & (curve < np.roll(curve, -1)) & (curve < curve.mean()))
    places = _on_circle(found, across, _TRACED[lowest])
    return [(float(curve[i]), u) for i, u in zip(lowest, places, strict=True) if are_apart(u, found.u)]


@cache
def _interpolation() -> Array:
    """From the values and slopes at the three probed angles to a Fourier series, which is exact for a quadratic G."""
    orders, phases = np.array([0, 1, 1, 2, 2, 3]), np.pi / 2 * np.array([0, 0, 1, 0, 1, 1])
    probed, traced = (np.outer(angles, orders) - phases for angles in (_PROBED, _TRACED))
    return np.asarray(np.cos(traced) @ np.linalg.inv(np.vstack([np.cos(probed), -orders * np.sin(probed)])))


def are_apart(u: Array, other: Array) -> bool:
    return norm(u - other) > _APART * max(norm(other), 1.0)
