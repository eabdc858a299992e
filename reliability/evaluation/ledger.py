"""The accounts of a run: what was spent, what may still be, what went wrong, and how long the rest will take."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

_MOST_SENTENCES = 12  # a model may word its doubt anew at each of a million points


class BudgetSpent(Exception):
    """A batch needs more evaluations than the budget has left. None of it was run."""


@dataclass(frozen=True)
class Progress:
    done: int
    total: int | None  # None while the method does not know how many it will need
    reused: int
    failed: int
    seconds_left: float | None


class Sentences:
    """Distinct sentences, in the order in which they were first said."""

    def __init__(self, sentences: Iterable[str] = ()) -> None:
        self._said: dict[str, None] = {}
        self.add(sentences)

    def add(self, sentences: Iterable[str]) -> None:
        for sentence in sentences:
            if len(self._said) < _MOST_SENTENCES:
                self._said[sentence] = None

    def __iter__(self) -> Iterator[str]:
        return iter(self._said)


class Ledger:
    def __init__(self, budget: int | None, progress: Callable[[Progress], None] | None) -> None:
        self.evaluations = 0
        self.check_evaluations = 0
        self.reused = 0
        self.failed = 0
        self._first_failure = ""
        self._ceiling = math.inf if budget is None else budget  # of `spent`
        self._checking = False
        self._progress = progress
        self._expected = 0  # what `spent` will be when the announced work is done
        self._pace = (time.monotonic(), 0)  # since when, and from what count, the model itself has been running
        self._next_report = 0.0

    @property
    def spent(self) -> int:
        """Evaluations of both kinds: the analysis's and its check's."""
        return self.evaluations + self.check_evaluations

    @property
    def remaining(self) -> float:
        return max(self._ceiling - self.spent, 0)

    @contextmanager
    def limited(self, budget: int | None) -> Iterator[None]:
        """Allow at most `budget` more evaluations inside."""
        outer, checks = self._ceiling, self.check_evaluations
        self._ceiling = outer if budget is None else min(outer, self.spent + budget)
        try:
            yield
        finally:
            self._ceiling = outer + (0 if self._checking else self.check_evaluations - checks)

    @contextmanager
    def checking(self) -> Iterator[None]:
        """Count what is run inside as `check_evaluations`, outside any budget set so far."""
        if self._checking:
            yield
            return
        outer, checks = self._ceiling, self.check_evaluations
        self._ceiling, self._checking = math.inf, True
        try:
            yield
        finally:
            self._ceiling, self._checking = outer + self.check_evaluations - checks, False

    def expect(self, count: int) -> None:
        """Announce `count` more evaluations, so that progress can tell the time left."""
        if self._expected <= self.spent:
            self._pace = (time.monotonic(), self.spent)
        self._expected = max(self._expected, self.spent + count)

    def admit(self, count: int) -> None:
        """Let a batch of `count` new points go ahead, if the budget allows."""
        if count > self.remaining:
            raise BudgetSpent(f"{count} more evaluations are needed, and the budget has {self.remaining:.0f} left.")
        if count > 1:
            self.expect(count)

    def count(self, count: int, *, reused: bool = False) -> None:
        if self._checking:
            self.check_evaluations += count
        else:
            self.evaluations += count
            self.reused += count * reused
        if reused:  # stored answers take no time, and say nothing about the pace
            self._pace = (self._pace[0], self._pace[1] + count)
        if self._progress and (time.monotonic() >= self._next_report or self.spent == self._expected):
            self._report(self._progress)

    def _report(self, progress: Callable[[Progress], None]) -> None:
        now = time.monotonic()
        self._next_report = now + 0.05
        since, run = self._pace[0], self.spent - self._pace[1]
        total = self._expected if self._expected >= self.spent else None
        left = (now - since) / run * (total - self.spent) if total is not None and run > 0 else None
        progress(Progress(self.spent, total, self.reused, self.failed, left))

    def count_failures(self, count: int, point: Mapping[str, float], reason: str) -> None:
        """Note `count` failed points, of which this is the first."""
        if not self.failed:
            where = ", ".join(f"{name} = {x:.6g}" for name, x in list(point.items())[:12])
            self._first_failure = f"{where}{', ...' if len(point) > 12 else ''}: {reason}"
        self.failed += count

    def failure_summary(self) -> list[str]:
        if not self.failed:
            return []
        return [f"The model failed at {self.failed:,} of {self.spent:,} points, first at {self._first_failure}"]
