"""The counts of a run: evaluations, checks and failures, and how long the rest will take."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from reliability.budget import Budget

MOST_SENTENCES = 12  # a model may word its doubt anew at each of a million points
MOST_NAMED_INPUTS = 12  # in the message about a failed point
REPORT_SECONDS = 0.05  # between two reports of progress


@dataclass(frozen=True)
class Progress:
    done: int
    total: int | None  # None while the method does not know how many it will need
    reused: int
    failed: int
    seconds_left: float | None


def distinct(sentences: Iterable[str]) -> tuple[str, ...]:
    """The first few different sentences, in order."""
    return tuple(dict.fromkeys(sentences))[:MOST_SENTENCES]


class EvaluationCounter:
    """Counts distinct points, against one budget for the analysis and another for its checks."""

    def __init__(self, budget: int | None, progress: Callable[[Progress], None] | None) -> None:
        self._analysis, self._checks = Budget(budget), Budget()
        self.budget = self._analysis  # the one in force
        self.reused = 0
        self.failed = 0
        self.first_failure = ""  # where, and why
        self._progress = progress
        self._expected = 0  # what `spent` will be when the announced work is done
        self._pace = (time.monotonic(), 0)  # since when, and from what count, the model itself has been running
        self._next_report = 0.0

    @property
    def evaluations(self) -> int:
        return self._analysis.spent

    @property
    def check_evaluations(self) -> int:
        return self._checks.spent

    @property
    def spent(self) -> int:
        return self.evaluations + self.check_evaluations

    @property
    def remaining(self) -> float:
        return self.budget.remaining

    @contextmanager
    def limited(self, budget: int | None) -> Iterator[None]:
        """Allow at most `budget` more evaluations inside."""
        with self.budget.limited(budget):
            yield

    @contextmanager
    def checking(self) -> Iterator[None]:
        """Count what is run inside as `check_evaluations`, outside the analysis's budget."""
        outer, self.budget = self.budget, self._checks
        try:
            yield
        finally:
            self.budget = outer

    def expect(self, count: int) -> None:
        """Announce `count` more evaluations, so that progress can tell the time left."""
        if self._expected <= self.spent:
            self._pace = (time.monotonic(), self.spent)
        self._expected = max(self._expected, self.spent + count)

    def admit(self, count: int) -> None:
        """Let a batch of `count` new points go ahead, or raise `BudgetSpent`."""
        self.budget.admit(count)
        if count > 1:
            self.expect(count)

    def count(self, count: int, *, reused: bool = False) -> None:
        self.budget.spent += count
        if reused:  # stored answers take no time, and say nothing about the pace
            self.reused += count * (self.budget is self._analysis)
            self._pace = (self._pace[0], self._pace[1] + count)
        if self._progress and (time.monotonic() >= self._next_report or self.spent == self._expected):
            self._report(self._progress)

    def count_failures(self, count: int, point: Mapping[str, float], reason: str) -> None:
        """Note `count` failed points, of which this is the first."""
        if not self.failed:
            where = ", ".join(f"{name} = {x:.6g}" for name, x in list(point.items())[:MOST_NAMED_INPUTS])
            self.first_failure = f"{where}{', ...' if len(point) > MOST_NAMED_INPUTS else ''}: {reason}"
        self.failed += count

    def failure_summary(self) -> list[str]:
        if not self.failed:
            return []
        return [f"The model failed at {self.failed:,} of {self.spent:,} points, first at {self.first_failure}"]

    def _report(self, progress: Callable[[Progress], None]) -> None:
        now = time.monotonic()
        self._next_report = now + REPORT_SECONDS
        since, run = self._pace[0], self.spent - self._pace[1]
        total = self._expected if self._expected >= self.spent else None
        left = (now - since) / run * (total - self.spent) if total is not None and run > 0 else None
        progress(Progress(self.spent, total, self.reused, self.failed, left))
