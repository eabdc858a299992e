"""What every estimator works on: a function g of standard normal u, whose event is g ≤ level."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from reliability.budget import Budget
from reliability.model import Array, Indices, Mask

REMEMBERED_RUNS = 10_000  # for guides and plots
BLOCK_NUMBERS = 1 << 16  # of the inputs in one call: a block stays in the processor's cache
LEAST_BLOCK = 4096  # points, or the cost of a call would show


class RunFailed(Exception):
    """A sampled run failed, and the user asked to stop at that."""


@dataclass(frozen=True)
class EvaluatedPoints:
    u: Array  # (m, n)
    values: Array  # (m,)
    gradients: Array  # (m, n); NaN where none was taken

    def __getitem__(self, rows: Mask | Indices) -> "EvaluatedPoints":
        return EvaluatedPoints(self.u[rows], self.values[rows], self.gradients[rows])


@dataclass(frozen=True)
class Modes:
    """g as the least, over the cut sets, of the greatest of k modes. So bounds on the modes are bounds on g."""

    at: Callable[[Array, bool], tuple[Array, Array]]  # (u, with gradients?) -> (m, k), (m, k, n)
    cut_sets: tuple[tuple[int, ...], ...]

    def combine(self, values: Array) -> Array:
        """(m, k) -> (m,)"""
        return np.asarray(np.min([values[:, cut].max(axis=1) for cut in self.cut_sets], axis=0))


@dataclass
class Function:
    """g with its budget. A run that failed is -inf if it counts as the event, and NaN if it is left out."""

    dimension: int
    values: Callable[[Array], Array]  # (m, n) -> (m,)
    slopes: Callable[[Array], tuple[Array, Array]] | None = None  # (m, n) -> (m,), (m, n)
    cheap: bool = True
    budget: Budget = field(default_factory=Budget)
    slope_cost: int = 1  # runs for one gradient; more than 1 where it is differenced
    fatal: bool = False  # whether a failed run ends the sampling
    modes: Modes | None = None
    sloped: bool = False  # whether to take the gradient with every run, and remember it
    _runs: list[tuple[Array, Array, Array]] = field(default_factory=list, repr=False)
    _remembered: int = 0

    @property
    def remaining(self) -> float:
        return self.budget.remaining

    @property
    def spent(self) -> int:
        return self.budget.spent

    @property
    def has_gradients(self) -> bool:
        """Whether a gradient comes with a run at no further cost."""
        return self.slopes is not None and self.slope_cost == 1

    @property
    def block(self) -> int:
        """The number of points that are best run at once."""
        return max(BLOCK_NUMBERS // self.dimension, LEAST_BLOCK)

    def __call__(self, u: Array) -> Array:
        if self.sloped and len(u):
            return self.screened(self.with_gradients(u)[0])
        self.budget.spend(len(u))
        blocks = [self.values(u[start : start + self.block]) for start in range(0, len(u), self.block)]
        values = np.concatenate(blocks) if blocks else np.empty(0)
        self._remember(u, values)
        return self.screened(values)

    def screened(self, values: Array) -> Array:
        if self.fatal and np.isnan(values).any():
            raise RunFailed
        return values

    def with_gradients(self, u: Array) -> tuple[Array, Array]:
        assert self.slopes is not None
        self.budget.spend(len(u) * self.slope_cost)
        values, gradients = self.slopes(u)
        self._remember(u, values, gradients)
        return values, gradients

    def view(self, sign: float = 1.0, budget: float = math.inf) -> "Function":
        """sign·g, held to a part of the budget. Its runs count here too."""

        def slopes(u: Array) -> tuple[Array, Array]:
            values, gradients = self.with_gradients(u)
            return sign * values, sign * gradients

        return Function(
            self.dimension,
            lambda u: sign * self(u),
            slopes if self.slopes else None,
            self.cheap,
            Budget(budget, within=self.budget),
            self.slope_cost,
            self.fatal,
        )

    def runs(self) -> EvaluatedPoints:
        """The first of its runs."""
        none = np.empty((0, self.dimension))
        return EvaluatedPoints(
            *(np.concatenate(part) for part in zip((none, none[:, 0], none), *self._runs, strict=True))
        )

    def _remember(self, u: Array, values: Array, gradients: Array | None = None) -> None:
        room = min(REMEMBERED_RUNS - self._remembered, len(u))
        if room > 0:
            slopes = np.broadcast_to(np.nan, (room, self.dimension)) if gradients is None else gradients[:room]
            self._runs.append((u[:room], values[:room], slopes))
            self._remembered += room
