"""The few kinds of statistic to which all others reduce, and the two forms in which one is known."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

import numpy as np

from reliability.gaussian import normal_density, probability_of
from reliability.model import Array
from reliability.models.language.tree import Node
from reliability.statistics.parametric import Configuration, located

LARGEST_INDEX = 30.0  # Φ(−30) is 5e-198; much further out, a system's probability underflows


@dataclass(frozen=True)
class Statistic:
    """A number that describes a formula of responses and inputs.

    nominal    its value at the input means
    mean, std  its moments
    quantile   the level that it stays below with probability Φ(−at), for at ≥ 0
    index      the β for which it is at most `at` with probability Φ(−β)
    """

    kind: Literal["nominal", "mean", "std", "quantile", "index"]
    formula: Node
    at: float = 0.0

    @property
    def is_moment(self) -> bool:
        return self.kind in ("mean", "std")


@dataclass(frozen=True)
class Measurement:
    """A statistic's value, with what its method says of it."""

    value: float
    interval: tuple[float, float] | None = None  # 95%
    points: tuple[dict[str, float], ...] = ()  # most probable points
    doubts: tuple[str, ...] = ()
    unit: float = 0.0  # as in `Linearization`, where it is known
    met_failures: bool = False  # whether the model failed at some of the points behind it

    @property
    def noise(self) -> float:
        half = (self.interval[1] - self.interval[0]) / 2 if self.interval else 0.0
        return half if math.isfinite(half) else 0.0


@dataclass(frozen=True)
class Influence:
    """Points that decide a statistic: to first order it changes by Σ weight × (change of the formula there)."""

    formula: Node
    u: Array | None  # (m, n); None is the one point at the input means
    x: Array  # (m, n): the inputs there
    weights: Array  # (m,)
    values: Array  # (m,)
    gradients: Array  # (m, k), of the formula by the parameters

    @staticmethod
    def at(at: Configuration, formula: Node, u: Array | None, weights: Array, x: Array | None = None) -> "Influence":
        x = located(at.nataf, u) if x is None else x
        values, gradients = at.slopes([formula], u, x)
        return Influence(formula, u, x, weights, values[0], gradients[0])


@dataclass(frozen=True)
class Branch:
    """One of the regions of u that share a tail's probability."""

    log_share: float  # the logarithm of its share of the statistic's gradient
    gradient: Array  # that the statistic would have if this branch were the only one


@dataclass(frozen=True)
class Linearization:
    """A statistic's value and gradient at one value of the parameters.

    Where it has several `branches`, the risk moves between them as the parameters change. If each branch alone would
    change it by Δ, it changes by their soft minimum, −softness · ln Σ share · exp(−Δ/softness).
    """

    value: float
    gradient: Array
    unit: float = 0.0  # the change that one standard deviation of scatter makes: the yardstick of tolerances
    influences: tuple[Influence, ...] = ()
    memory: Any = None  # what its tracker wants back at parameters nearby
    noise: float = 0.0  # half the 95% interval of a sampled value
    rough: bool = False  # whether a search behind it stopped at a loose tolerance
    branches: Mapping[Hashable, Branch] = field(default_factory=dict)  # a key names the same one at all parameters
    softness: float = 0.0

    @property
    def all_branches(self) -> Mapping[Hashable, Branch]:
        """Without branches, the statistic is its own only one."""
        return self.branches or {None: Branch(0.0, self.gradient)}

    @staticmethod
    def through(influences: Sequence[Influence], value: float, unit: float, **more: Any) -> "Linearization":
        gradient = np.sum([each.weights @ each.gradients for each in influences], axis=0)
        return Linearization(value, gradient, unit, tuple(influences), **more)


class Tracker(Protocol):
    """Follows one statistic as the parameters move."""

    def linearize(self, at: Configuration, memory: Any = None, stride: float = 0.0) -> Linearization:
        """The statistic there, or `NoStatisticError`.

        `memory` is from the nearest earlier parameters. After a long `stride` from those, a rough answer will do.
        """


def centroids(u: Array, weights: Array) -> tuple[Array, Array]:
    """Up to four points, with weights, that give the same weighted sum of any linear function as the points u (m, n).

    Points are pooled by the sign of their weight and by their side of the origin, so opposite tails stay apart.
    """
    axis = np.linalg.eigh((u.T * np.abs(weights)) @ u).eigenvectors[:, -1]
    pools = np.eye(4)[2 * (weights > 0) + (u @ axis > 0)].T * weights
    pools = pools[pools.any(axis=1)]
    return pools @ u / pools.sum(axis=1, keepdims=True), pools.sum(axis=1)


def tail_softness(beta: float, unit: float) -> float:
    """The change of level that multiplies the tail's probability by e. Probabilities add, so this is the softness."""
    beta = min(beta, LARGEST_INDEX)
    return unit * probability_of(beta) / normal_density(beta)
