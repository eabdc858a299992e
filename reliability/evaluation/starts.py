"""Which earlier point a model starts from. The choice depends on the points alone, never on when they finished."""

import math
from collections.abc import Sequence

import numpy as np

from reliability.model import Array

_MOST_KEPT = 256  # a start may be a whole mesh with its solution; this bounds the memory and the search
_SMALL_BATCH = 16


def keeps_start(index: int, batch: int) -> bool:
    """Every point of a small batch leaves a start; of a large one, only those whose place is a square number."""
    return batch <= _SMALL_BATCH or math.isqrt(index) ** 2 == index


class Starts:
    """The starts left by the latest points."""

    def __init__(self) -> None:
        self._by_point: dict[tuple[float, ...], bytes] = {}

    def __bool__(self) -> bool:
        return bool(self._by_point)

    def add(self, point: tuple[float, ...], start: bytes) -> None:
        self._by_point.pop(point, None)
        self._by_point[point] = start
        if len(self._by_point) > _MOST_KEPT:
            del self._by_point[next(iter(self._by_point))]

    def nearest(self, points: Array) -> Sequence[bytes | None]:
        """For each of the points (n, d), the start nearest to it, with each input measured against its spread."""
        if not self._by_point:
            return [None] * len(points)
        starts = list(reversed(self._by_point.values()))  # the latest wins a tie
        known = np.array(list(reversed(self._by_point)))
        spread = np.ptp(known, axis=0)
        varied = spread > 0
        known, points = known[:, varied] / spread[varied], points[:, varied] / spread[varied]
        return [starts[int(np.argmin(np.square(known - point).sum(axis=1)))] for point in points]
