"""The runs that a surrogate has learnt from, and what it predicts, failed runs included."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reliability.distances import farthest, squared_distances
from reliability.model import Array, Indices, Mask
from reliability.sampling.draws import even_normal
from reliability.sampling.function import Function
from reliability.surrogate.process import Process, fit_process

BAND = 2.0  # standard deviations either side of the mean
GRADIENT_DIMENSIONS = 20  # beyond this, gradients would fill the matrix before the runs filled the space
MOST_OBSERVATIONS = 500  # values and slopes; the cost of a fit is their cube
MOST_RUNS = 300  # without gradients
FIT_STEPS = (12, 3)  # up the likelihood: for a first fit, and from the last one
REACH = 2.0  # a failed run may speak for points up to this many times farther from it than from a good one
SLOPED_RUNS = (30, 100)  # the least and the most that are allowed with gradients, whatever the size of the matrix
RUNS, RUNS_FOR_AN_INPUT = 60, 30  # without: a smooth response takes fewer, so more would be wasted on a rough one
SPARE_RUNS = (6, 4)  # of the first design, beyond one for each input with gradients, and three without
SHELL = (10, 0.6)  # its outer radius is √(10 + n), where rare events lie; its inner one this share of that
DESIGN_CANDIDATES = 40  # for each of its runs


class Training:
    """Each branch of a system gets a process of its own; any other function is its only branch."""

    def __init__(self, function: Function) -> None:
        n = function.dimension
        self.function = function
        self.sloped = function.has_gradients and n <= GRADIENT_DIMENSIONS
        self.most = min(RUNS + RUNS_FOR_AN_INPUT * n, MOST_RUNS)
        if self.sloped:
            self.most = int(np.clip(MOST_OBSERVATIONS // (n + 1), *SLOPED_RUNS))
        self.points, self.values = np.empty((0, n)), np.empty(0)
        self._branches: list[tuple[Array, Array]] = []  # values (m, k) and gradients (m, k, n), batch by batch
        self._processes: tuple[Process, ...] = ()

    @property
    def room(self) -> int:
        return int(min(self.most - len(self.values), self.function.remaining))

    def run(self, u: Array) -> Array:
        values, gradients = self.function.with_gradients(u) if self.sloped else (self.function(u), np.zeros_like(u))
        self.points, self.values = np.concatenate([self.points, u]), np.concatenate([self.values, values])
        modes = self.function.modes
        self._branches.append(modes.at(u, self.sloped) if modes else (values[:, None], gradients[:, None]))
        return self.function.screened(values)

    def fit(self) -> "Surrogate | None":
        """None if the runs show no smooth function: too few succeeded, or they gave only two values."""
        values, gradients = (np.concatenate(part) for part in zip(*self._branches, strict=True))
        usable = np.isfinite(values).all(axis=1) & np.isfinite(gradients).all(axis=(1, 2))
        points, values, gradients = self.points[usable], values[usable], gradients[usable]
        if len(points) < 3 or (len(np.unique(values)) <= 2 and not gradients.any()):
            return None
        self._processes = tuple(
            fit_process(points, values[:, k], gradients[:, k] if self.sloped else None, last, FIT_STEPS[bool(last)])
            for k, last in enumerate(self._processes or [None] * values.shape[1])
        )
        failed, modes = ~np.isfinite(self.values), self.function.modes
        combine = modes.combine if modes else lambda branches: branches[:, 0]
        return Surrogate(self._processes, combine, self.points[failed], self.values[failed])


@dataclass(frozen=True)
class Surrogate:
    """The processes combined, except that a point nearer to a failed run than to any other fails as that did."""

    processes: tuple[Process, ...]
    combine: Callable[[Array], Array]
    failed: Array  # (k, n)
    outcomes: Array  # (k,): ±inf or NaN

    @property
    def noise(self) -> float:
        return max(process.noise for process in self.processes)

    def mean(self, u: Array) -> Array:
        return self._overruled(self.combine(self._means(u)), u, 1.0)

    def bounds(self, u: Array) -> tuple[Array, Array, Array]:
        """The mean, and a lower and an upper bound on g. Between failed and good runs the bounds allow for either."""
        means, stds = np.stack([process.predict(u) for process in self.processes], axis=-1)
        mean, lower, upper = (self.combine(means + side * BAND * stds) for side in (0, -1, 1))
        if not len(self.failed):
            return mean, lower, upper
        lower = np.fmin(self._overruled(lower, u, REACH), self._overruled(lower, u, 1 / REACH))
        upper = np.fmax(self._overruled(upper, u, REACH), self._overruled(upper, u, 1 / REACH))
        return self._overruled(mean, u, 1.0), lower, upper

    def may_be_left_out(self, u: Array) -> Mask:
        """Whether each point is about as near to a run that was left out as to any other."""
        return np.isnan(self._overruled(np.zeros(len(u)), u, REACH))

    def slopes(self, u: Array) -> tuple[Array, Array]:
        means, gradients = zip(*(process.slopes(u) for process in self.processes), strict=True)
        ruling = self._ruling(np.column_stack(means)), np.arange(len(u))
        return self._overruled(np.array(means)[ruling], u, 1.0), np.array(gradients)[ruling]

    def covariance(self, u: Array) -> Array:
        """Of the errors at the points, each branch's on its own scale."""
        ruling = self._ruling(self._means(u))
        parts = [process.covariance(u) * np.outer(ruling == k, ruling == k) for k, process in enumerate(self.processes)]
        return np.asarray(np.sum(parts, axis=0))

    def as_function(self) -> Function:
        return Function(self.failed.shape[1], self.mean, self.slopes)

    def _means(self, u: Array) -> Array:
        return np.column_stack([process.mean(u) for process in self.processes])

    def _ruling(self, means: Array) -> Indices:
        return np.asarray(np.argmax(means == self.combine(means)[:, None], axis=1))

    def _overruled(self, values: Array, u: Array, reach: float) -> Array:
        if not len(self.failed):
            return values
        to_failed = squared_distances(u, self.failed)
        inside = to_failed.min(axis=1) < reach**2 * squared_distances(u, self.processes[0].points).min(axis=1)
        return np.where(inside, self.outcomes[to_failed.argmin(axis=1)], values)


def first_design(training: Training, rng: np.random.Generator) -> Array:
    """The origin, and points spread over the ball of radius 3.5 or so about it."""
    n = training.function.dimension
    count = n + (min(n + 2, SPARE_RUNS[0]) if training.sloped else 2 * n + SPARE_RUNS[1])
    radii = np.sqrt(SHELL[0] + n) * rng.uniform(SHELL[1], 1, (DESIGN_CANDIDATES * count, 1))
    origin = np.zeros((1, n))
    count = min(count, max(training.room * 2 // 3, 2), training.room - 1)  # a third is left to refine with
    return np.concatenate([origin, farthest(radii * directions(len(radii), n, rng), origin, count)])


def directions(count: int, dimension: int, rng: np.random.Generator) -> Array:
    u = even_normal(count, dimension, rng)
    return np.asarray(u / np.linalg.norm(u, axis=1, keepdims=True))
