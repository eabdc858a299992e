"""Cutting a batch into messages for workers."""

from collections import deque
from collections.abc import Iterable

_LARGEST = 500


class Chunks:
    """The places of the tasks that wait for a worker.

    Quick tasks travel together, so that messages cost little. Slow ones travel alone, so that no worker holds back
    work that another could do. Only speed depends on this; no answer does.
    """

    def __init__(self, seconds: float) -> None:
        self.waiting: deque[int] = deque()
        self._seconds = seconds  # the work that a chunk should hold
        self._each: float | None = None  # the seconds that a task has lately taken

    def take(self, workers: int) -> list[int]:
        worthwhile = 1 if self._each is None else int(self._seconds / max(self._each, 1e-6))
        size = max(1, min(worthwhile, len(self.waiting) // (2 * workers), _LARGEST))
        return [self.waiting.popleft() for _ in range(size)]

    def put_back(self, places: Iterable[int]) -> None:
        self.waiting.extendleft(reversed(list(places)))

    def timed(self, seconds_each: float) -> None:
        # A mean, so that one point that fails at once does not make an hour's solver look quick.
        self._each = seconds_each if self._each is None else 0.7 * self._each + 0.3 * seconds_each
