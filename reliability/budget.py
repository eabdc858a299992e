"""The one way to limit evaluations."""

import math
from collections.abc import Iterator
from contextlib import contextmanager


class BudgetSpent(Exception):
    """A batch needs more evaluations than the budget has left. None of it was run."""


class Budget:
    """A count of evaluations with a ceiling. One that lies `within` another never has more left than that has."""

    def __init__(self, ceiling: float | None = None, within: "Budget | None" = None) -> None:
        self.spent = 0
        self.ceiling = math.inf if ceiling is None else ceiling
        self._within = within

    @property
    def remaining(self) -> float:
        return max(min(self.ceiling - self.spent, self._within.remaining if self._within else math.inf), 0)

    def admit(self, count: int) -> None:
        """Raise `BudgetSpent` unless there is room for `count` more."""
        if count > self.remaining:
            raise BudgetSpent(f"{count} more evaluations are needed, and the budget has {self.remaining:.0f} left.")

    def spend(self, count: int) -> None:
        self.admit(count)
        self.spent += count

    @contextmanager
    def limited(self, count: float | None) -> Iterator[None]:
        """Allow at most `count` more evaluations inside."""
        outer = self.ceiling
        self.ceiling = outer if count is None else min(outer, self.spent + count)
        try:
            yield
        finally:
            self.ceiling = outer
