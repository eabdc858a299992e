"""Cutting a batch into messages for workers."""

from collections import deque
from collections.abc import Iterable, Sequence

from reliability.evaluation.answer import Answer

_LARGEST = 500  # tasks; with more, a message costs no less for each
_LATEST_WEIGHT = 0.3  # of the latest time, at least, in the running mean: a study's cost may drift


class Chunks:
    """The places of the tasks that wait for a worker.

    Quick tasks travel together, so that messages cost little. Slow ones travel alone, so that no worker holds back
    work that another could do. Only speed depends on this; no answer does.
    """

    def __init__(self, seconds: float) -> None:
        self.waiting: deque[int] = deque()
        self._seconds = seconds  # the work that a chunk should hold
        self._each = 0.0  # the seconds that a task has lately taken
        self._timed = 0  # no chunk is larger than the experience behind that figure

    def take(self, workers: int) -> list[int]:
        worthwhile = min(self._timed, int(self._seconds / max(self._each, 1e-6)))
        size = max(1, min(worthwhile, len(self.waiting) // (2 * workers), _LARGEST))
        return [self.waiting.popleft() for _ in range(size)]

    def seconds_for(self, tasks: int) -> float:
        """That so many are expected to take; 0 until some have been timed."""
        return tasks * self._each

    def put_back(self, places: Iterable[int]) -> None:
        self.waiting.extendleft(reversed(list(places)))

    def timed(self, answers: Sequence[Answer], seconds: float) -> None:
        # A point that fails at once must not make an hour's solver look quick.
        if not any(answer.failure for answer in answers):
            self._timed += len(answers)
            self._each += max(_LATEST_WEIGHT, len(answers) / self._timed) * (seconds / len(answers) - self._each)
