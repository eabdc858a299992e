"""The runs that a surrogate has learnt from, and what it predicts, failed runs included."""

from dataclasses import dataclass

import numpy as np

from reliability.model import Array
from reliability.sampling.draws import even_normal
from reliability.sampling.function import Function
from reliability.surrogate.process import Process, fit_process

BAND = 2.0  # standard deviations either side of the mean
GRADIENT_DIMENSIONS = 20  # beyond this, gradients would fill the matrix before the runs filled the space
MOST_OBSERVATIONS = 500  # values and slopes; the cost of a fit is their cube
MOST_RUNS = 300


class Training:
    def __init__(self, function: Function) -> None:
        n = function.dimension
        self.function = function
        self.sloped = function.has_gradients and n <= GRADIENT_DIMENSIONS
        self.points, self.values, self.gradients = np.empty((0, n)), np.empty(0), np.empty((0, n))
        self.most = max(min(MOST_OBSERVATIONS // (n + 1), 100), 30) if self.sloped else min(60 + 30 * n, MOST_RUNS)
        self._process: Process | None = None

    @property
    def room(self) -> int:
        return int(min(self.most - len(self.values), self.function.remaining))

    def run(self, u: Array) -> Array:
        values, gradients = self.function.with_gradients(u) if self.sloped else (self.function(u), np.zeros_like(u))
        self.points, self.values = np.concatenate([self.points, u]), np.concatenate([self.values, values])
        self.gradients = np.concatenate([self.gradients, gradients])
        return self.function.screened(values)

    def fit(self) -> "Surrogate | None":
        """None if the runs show no smooth function: too few succeeded, or too many gave one value."""
        usable = np.isfinite(self.values) & np.isfinite(self.gradients).all(axis=1)
        values = self.values[usable]
        if len(values) < 3 or (len(np.unique(values)) <= 2 and not self.gradients[usable].any()):
            return None
        gradients = self.gradients[usable] if self.sloped else None
        self._process = fit_process(self.points[usable], values, gradients, self._process, 3 if self._process else 12)
        failed = ~np.isfinite(self.values)
        return Surrogate(self._process, self.points[failed], self.values[failed])


@dataclass(frozen=True)
class Surrogate:
    """The process, except that a point nearer to a failed run than to any other is taken to fail as that did."""

    process: Process
    failed: Array  # (k, n)
    outcomes: Array  # (k,): ±inf or NaN

    def mean(self, u: Array) -> Array:
        return self._overruled(self.process.mean(u), u, 1.0)

    def bounds(self, u: Array) -> tuple[Array, Array, Array]:
        """The mean, and a lower and an upper bound on g. Between failed and good runs the bounds allow for either."""
        mean, std = self.process.predict(u)
        lower, upper = mean - BAND * std, mean + BAND * std
        if not len(self.failed):
            return mean, lower, upper
        lower = np.fmin(self._overruled(lower, u, 2.0), self._overruled(lower, u, 0.5))
        upper = np.fmax(self._overruled(upper, u, 2.0), self._overruled(upper, u, 0.5))
        return self._overruled(mean, u, 1.0), lower, upper

    def as_function(self) -> Function:
        return Function(self.process.points.shape[1], self.mean, self.process.slopes)

    def _overruled(self, values: Array, u: Array, reach: float) -> Array:
        if not len(self.failed):
            return values
        to_failed = squared_distances(u, self.failed)
        inside = to_failed.min(axis=1) < reach**2 * squared_distances(u, self.process.points).min(axis=1)
        return np.where(inside, self.outcomes[to_failed.argmin(axis=1)], values)


def squared_distances(u: Array, others: Array) -> Array:
    return np.asarray(np.sum(u**2, axis=1)[:, None] + np.sum(others**2, axis=1) - 2 * u @ others.T)


def first_design(training: Training, rng: np.random.Generator) -> Array:
    """The origin, and points spread over the ball of radius 3.5 or so about it."""
    n = training.function.dimension
    count = min(2 * n + 2, n + 6) if training.sloped else min((n + 1) * (n + 2) // 2, 2 * n) + n + 4
    radii = np.sqrt(10 + n) * rng.uniform(0.6, 1, (40 * count, 1))
    origin = np.zeros((1, n))
    count = min(count, max(training.room * 2 // 3, 2), training.room - 1)
    return np.concatenate([origin, farthest(radii * directions(len(radii), n, rng), origin, count)])


def directions(count: int, dimension: int, rng: np.random.Generator) -> Array:
    u = even_normal(count, dimension, rng)
    return np.asarray(u / np.linalg.norm(u, axis=1, keepdims=True))


def farthest(candidates: Array, taken: Array, count: int) -> Array:
    """Candidates one after another, each the farthest from all before it."""
    distances, chosen = squared_distances(candidates, taken).min(axis=1), []
    while len(chosen) < count and len(candidates) and distances.max() > 1e-6:
        chosen.append(int(np.argmax(distances)))
        distances = np.minimum(distances, squared_distances(candidates, candidates[chosen[-1:]])[:, 0])
    return candidates[chosen]
