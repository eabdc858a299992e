"""How long the edges of the triangulation should be. The cells that are split from it are half as large."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from meshes.cells import cross, dot
from meshes.coarse import Array
from meshes.files.mesher.outline import Mask, Outline, left
from meshes.files.raw import check_count

GROWTH = 0.75  # of size with distance: each edge may be about twice as long as the one before
_CONCAVE_TURN = np.radians(20)  # along an edge; stress concentrates there, and is then within 3% on the first mesh
_CONVEX_TURN = np.radians(45)
_FACING = np.radians(35)  # edges that are closer than this to parallel have a width between them; others make a corner
_REENTRANT = np.radians(15)  # a smaller turn is too weak a singularity to grade toward
_SKINNIEST = 2.5  # how much longer than a short curve the edges beside it may be
_MOST_RAYS = 20_000


@dataclass(frozen=True)
class SizeField:
    """The largest field that grows no faster than `GROWTH`, and is at most `sizes` at `places`."""

    places: Array  # (sources, 2)
    sizes: Array
    largest: float = np.inf

    @classmethod
    def of(cls, places: Array, sizes: Array) -> "SizeField":
        """With only the sources that matter."""
        open_, kept = np.argsort(sizes, kind="stable")[: np.isfinite(sizes).sum()], []
        while open_.size:
            kept.append(first := open_[0])
            implied = sizes[first] + GROWTH * np.hypot(*(places[open_] - places[first]).T)
            open_ = open_[sizes[open_] < 0.85 * implied]
        return cls(places[kept].reshape(-1, 2), sizes[kept])

    def __or__(self, other: "SizeField") -> "SizeField":
        return SizeField(np.concatenate([self.places, other.places]), np.concatenate([self.sizes, other.sizes]))

    def at(self, point: Array) -> float:
        return float((self.sizes + GROWTH * np.hypot(*(self.places - point).T)).min(initial=self.largest))


def divide(start: float, end: float, size: Callable[[float], float], least: int = 1) -> Array:
    """From start to end, in steps of about `size` at each place."""
    places, counted = [start], [0.0]
    while places[-1] < end:
        step = min(size(places[-1]) / 4, (end - start) / 4)
        places.append(min(places[-1] + step, end))
        counted.append(counted[-1] + (places[-1] - places[-2]) / size((places[-1] + places[-2]) / 2))
        check_count(counted[-1])
    count = max(least, int(np.ceil(counted[-1] - 0.35)))
    divided = np.interp(np.linspace(0, counted[-1], count + 1), counted, places)
    divided[[0, -1]] = start, end
    return np.asarray(divided)


def by_curvature(outline: Outline) -> SizeField:
    u, curvature, _ = outline.bends.T
    with np.errstate(divide="ignore"):
        sizes = np.where(curvature > 0, _CONVEX_TURN, _CONCAVE_TURN) / abs(curvature)
    return SizeField.of(outline.at(u), np.where(sizes < outline.extent, sizes, np.inf))


def by_short_curves(outline: Outline) -> SizeField:
    middles = np.array([(curve.start + curve.end) / 2 for curve in outline.curves])
    return SizeField.of(outline.at(middles), np.array([_SKINNIEST * curve.length for curve in outline.curves]))


def _spokes(outline: Outline) -> dict[int, list[tuple[float, int, bool]]]:
    """For each corner, the curves that meet there, anticlockwise: direction, number, and whether the body follows."""
    spokes = defaultdict(list)
    ends = np.array([(curve.start, curve.end) for curve in outline.curves])
    for k, (curve, (leaving, arriving)) in enumerate(zip(outline.curves, outline.tangents(ends), strict=True)):
        if not curve.periodic:
            spokes[curve.first].append((float(np.arctan2(leaving[1], leaving[0])), k, True))
            spokes[curve.last].append((float(np.arctan2(-arriving[1], -arriving[0])), k, curve.inner))
    return {point: sorted(its) for point, its in spokes.items()}


class Clearances:
    """How much room the body has: across it, from points all along its curves, and around its singular corners."""

    def __init__(self, outline: Outline) -> None:
        self._outline, self._wedges = outline, set[tuple[int, int]]()
        self.corners = self._around_corners()
        finest = sum(curve.length for curve in outline.curves) / _MOST_RAYS
        places = []
        for curve in outline.curves:
            spacing = max(outline.width(np.linspace(curve.start, curve.end, 17)[:-1]).min() / 2, finest)
            count = max(8, int(curve.length / spacing))
            places.append(curve.start + (np.arange(count) + 0.5) / count * curve.length)
        self.u = np.concatenate(places)
        self.width, self.opposite, self.parallel = self._across(self.u, 1.0)
        inner = np.array([curve.inner for curve in outline.curves])[outline.curve_at(self.u)]
        self._least = self.width.copy()
        self._least[inner] = np.minimum(self.width[inner], self._across(self.u[inner], -1.0)[0])

    def by_width(self, among: Mask) -> SizeField:
        return SizeField.of(self._outline.at(self.u[among]), 1.2 * self._least[among])

    def _across(self, u: Array, side: float) -> tuple[Array, Array, Array]:
        """The width, infinite within a corner; the place opposite; and the cosine of the angle between the edges."""
        outline, tangents = self._outline, self._outline.tangents(u)
        width, opposite = outline.across(outline.at(u), side * left(tangents))
        parallel = abs(dot(tangents, outline.tangents(opposite)))
        pairs = zip(outline.curve_at(u).tolist(), outline.curve_at(opposite).tolist(), strict=True)
        in_wedge = np.array([pair in self._wedges for pair in pairs], bool)
        return np.where((parallel > np.cos(_FACING)) & ~in_wedge, width, np.inf), opposite, parallel

    def _around_corners(self) -> SizeField:
        """The distance through the body from each corner that is re-entrant, or at which a support ends."""
        outline, corners, angles = self._outline, [], []
        for point, spokes in _spokes(outline).items():
            for (angle, first, is_body), (next_angle, second, _) in zip(spokes, spokes[1:] + spokes[:1], strict=True):
                opening = (next_angle - angle) % (2 * np.pi) if len(spokes) > 1 else 2 * np.pi
                # A cusp may come out as a whole turn, and slits are refused.
                if is_body and len(spokes) > 1 and min(opening, 20 * (2 * np.pi - opening)) < _FACING:
                    self._wedges |= {(first, second), (second, first)}
                elif is_body and (
                    opening > np.pi + _REENTRANT or len({outline.curves[k].label for k in (first, second)}) > 1
                ):
                    corners.append(point)
                    angles.append(angle + opening * np.arange(1, 12) / 12)
        places, fans = outline.sketch.points[corners], np.ravel(angles)
        distances = outline.across(np.repeat(places, 11, axis=0), np.column_stack([np.cos(fans), np.sin(fans)]))[0]
        return SizeField(places, np.minimum(distances.reshape(-1, 11).min(axis=1), outline.extent))


def skew(first: Array, second: Array) -> float:
    """The cosine of the angle by which two directions fall short of a right angle."""
    return float(abs(cross(first, second)) / np.sqrt(dot(first, first) * dot(second, second)))
