"""Any distribution, cut off at one bound or two.

The cut is made on the normal scores: if the bounds have the scores a and b, the truncated variable is the original one
at a standard normal score truncated to [a, b]. So every family keeps the precision of its own tails.
"""

import math
from typing import Any

import numpy as np
import scipy

from reliability.distributions.base import LARGEST_SCORE, Distribution, bound, gauss_hermite, ordered, score_between
from reliability.distributions.discrete import Discrete
from reliability.distributions.frozen import as_distribution
from reliability.distributions.unbounded import Normal
from reliability.errors import InputError
from reliability.gaussian import probability_of
from reliability.model import Array

LEAST_MASS = 1e-100  # between the bounds; it leaves 200 decades for the tails of what remains
QUADRATURE_NODES = 64
_tail = np.vectorize(probability_of, otypes=[float])


class Truncated(Distribution):
    """The part of `distribution` (one of ours or SciPy's) from `lower` to `upper`. The cut moves its moments."""

    _blamed = "truncate"  # the key at fault when nothing is left

    def __init__(self, distribution: Any, lower: float = -math.inf, upper: float = math.inf) -> None:
        whole = as_distribution(distribution, "distribution")
        if not (isinstance(whole, Distribution) and whole.continuous):
            raise InputError("distribution", "must be continuous. For a discrete input, list only the values wanted.")
        self.whole = whole
        self.lower, self.upper = ordered(bound("lower", lower), bound("upper", upper))
        self.a, self.b = whole.to_normal(np.array([self.lower, self.upper]))
        self.mass = float(mass_between(self.a, self.b))
        if not self.mass >= LEAST_MASS:
            raise InputError(self._blamed, f"leaves nothing of the distribution between {lower:g} and {upper:g}.")
        if not (whole.has_moments or math.isfinite(self.upper - self.lower)):
            self._use_quartiles()
            return
        z, weights = gauss_hermite(QUADRATURE_NODES)  # closed forms cancel in a narrow window
        x = self.from_normal(z)
        self.mean = float(weights @ x)
        self.std = math.sqrt(weights @ (x - self.mean) ** 2)

    def from_normal(self, z: Array) -> Array:
        return np.asarray(np.clip(self.whole.from_normal(score_before_cut(z, self.a, self.b)), self.lower, self.upper))

    def to_normal(self, x: Array) -> Array:
        return score_after_cut(self.whole.to_normal(x), self.a, self.b)

    def slopes(self, z: Array) -> tuple[Array, Array]:
        z = np.clip(z, -LARGEST_SCORE, LARGEST_SCORE)
        score = score_before_cut(z, self.a, self.b)
        rate = self.mass * np.exp((score * score - z * z) / 2)  # d score/dz
        first, second = self.whole.slopes(score)
        return first * rate, second * rate**2 + first * rate * (score * rate - z)


class TruncatedNormal(Truncated):
    """The normal distribution with this `mean` and `std`, cut off at `lower`, `upper` or both."""

    _blamed = "mean"

    def __init__(self, mean: float, std: float, lower: float = -math.inf, upper: float = math.inf) -> None:
        super().__init__(Normal(mean, std), lower, upper)


def truncated(whole: Distribution | float, bounds: Any) -> Distribution | float:
    """What the key `truncate = [low, high]` leaves of a distribution, or of a constant."""
    low, high = read_bounds(bounds)
    if isinstance(whole, Distribution) and not isinstance(whole, Discrete):
        return Truncated(whole, low, high)
    whole = whole if isinstance(whole, Discrete) else Discrete([whole])
    kept = (low <= whole.values) & (whole.values <= high)
    if not kept.any():
        raise InputError("truncate", f"leaves nothing of the distribution between {low:g} and {high:g}.")
    part = Discrete(whole.values[kept], whole.weights[kept])
    return part if part.std else part.mean


def read_bounds(bounds: Any) -> tuple[float, float]:
    """The two numbers of the key `truncate`."""
    if not hasattr(bounds, "__len__") or len(bounds) != 2:
        raise InputError("truncate", "must be two numbers, [low, high], with -inf or inf for an open end.")
    low, high = (bound("truncate", end) for end in bounds)
    if not low < high:
        raise InputError("truncate", f"must have the lower bound first, but is [{low:g}, {high:g}].")
    return low, high


def mass_between(a: Array, b: Array) -> Array:
    """Φ(b) − Φ(a), from the nearer tail."""
    cdf = scipy.special.ndtr
    return np.asarray(np.where(a > 0, cdf(-a) - cdf(-b), cdf(b) - cdf(a)))


def score_before_cut(z: Array, a: Array, b: Array) -> Array:
    """The score in the whole distribution of the point with the score z in its part from a to b."""
    # Each half counts from its own bound, in whichever tail of the whole distribution that bound lies.
    # The order of operations is fixed: a change in the last bit of a sample would miss the stored evaluations.
    inward = scipy.special.ndtr(-np.minimum(np.abs(z), LARGEST_SCORE)) * mass_between(a, b)
    edge, outside = np.where(z > 0, -b, a), np.where(z > 0, _tail(np.abs(b)), _tail(np.abs(a)))
    side = np.where(edge < 0, 1.0, -1.0)
    score = np.where(z > 0, -side, side) * scipy.special.ndtri(outside + side * inward)
    return np.asarray(np.clip(score, -LARGEST_SCORE, LARGEST_SCORE))


def score_after_cut(score: Array, a: Array, b: Array) -> Array:
    """The inverse of `score_before_cut`."""
    score, mass = np.clip(score, a, b), mass_between(a, b)
    return score_between(mass_between(a, score) / mass, mass_between(score, b) / mass)
