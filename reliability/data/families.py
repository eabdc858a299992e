"""The families that can be fitted to measurements, and their maximum-likelihood estimates.

All but the gamma have a location and a scale, in x or in ln x. Their estimates work on many samples at once, which
lets a simulation of thousands of samples take milliseconds.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from reliability.distributions import Distribution, Gumbel, Normal, Uniform, make_distribution
from reliability.distributions.base import LARGEST_SCORE, LOG_ROOT_TWO_PI
from reliability.model import Array

LocationAndScale = Callable[[Array], tuple[Array, Array]]  # samples (..., n) -> location and scale (..., 1)
MOST_STEPS = 100  # of Newton's method, which takes about five
GAMMA_STEPS = 4  # of Newton's method, from a start within 1.5%
NARROW_GAP = 1e-5  # below it that start is exact, and the digamma function cancels


class _SmallestValue(Distribution):
    """The logarithm of a unit exponential variable: the mirror image of the standard Gumbel."""

    mean, std = -np.euler_gamma, math.pi / math.sqrt(6)

    def from_normal(self, z: Array) -> Array:
        return -LARGEST_VALUE.from_normal(-z)

    def to_normal(self, x: Array) -> Array:
        return -LARGEST_VALUE.to_normal(-x)

    def slopes(self, z: Array) -> tuple[Array, Array]:
        first, second = LARGEST_VALUE.slopes(-z)
        return first, -second


NORMAL, LARGEST_VALUE, SMALLEST_VALUE = Normal(0, 1), Gumbel(location=0, scale=1), _SmallestValue()


def _normal(t: Array) -> tuple[Array, Array]:
    return t.mean(axis=-1, keepdims=True), t.std(axis=-1, keepdims=True)


def _uniform(t: Array) -> tuple[Array, Array]:
    return t.min(axis=-1, keepdims=True), np.ptp(t, axis=-1, keepdims=True)


def _largest_value(t: Array) -> tuple[Array, Array]:
    """Solves scale = mean(t) − Σ t w / Σ w, with w = exp(−t/scale). The residual rises with the scale."""
    least, (_, spread) = t.min(axis=-1, keepdims=True), _normal(t)
    y = (t - least) / spread
    mean, scale = y.mean(axis=-1, keepdims=True), np.full_like(spread, 1 / LARGEST_VALUE.std)
    for _ in range(MOST_STEPS):
        w = np.exp(-y / scale)
        total = w.sum(axis=-1, keepdims=True)
        first, second = (np.sum(w * power, axis=-1, keepdims=True) / total for power in (y, y * y))
        step = (scale - mean + first) / (1 + (second - first**2) / scale**2)
        if np.abs(step / scale).max() < 1e-9:
            break
        scale = np.maximum(scale - step, scale / 2)
    return least - spread * scale * np.log(total / t.shape[-1]), spread * scale


def _smallest_value(t: Array) -> tuple[Array, Array]:
    location, scale = _largest_value(-t)
    return -location, scale


def _exponential(t: Array) -> tuple[Array, Array]:
    location = np.log(np.exp(t).mean(axis=-1, keepdims=True))
    return location, np.ones_like(location)


def gamma_shape(x: Array) -> Array:
    """Solves ln k − ψ(k) = ln mean(x) − mean(ln x), for samples (..., n)."""
    ratio = x / x.mean(axis=-1, keepdims=True)
    gap = np.mean(ratio - 1 - np.log(ratio), axis=-1, keepdims=True)
    shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)  # within 1.5%, and exact as the gap closes
    for _ in range(GAMMA_STEPS):
        excess = np.log(shape) - scipy.special.digamma(shape) - gap
        with np.errstate(all="ignore"):
            shape = np.where(gap < NARROW_GAP, shape, shape - excess / (1 / shape - scipy.special.polygamma(1, shape)))
    return np.asarray(shape)


@dataclass(frozen=True)
class FittableFamily:
    """(t − location)/scale has the `standard` distribution, where t is x, or ln(x − lower) if `positive`."""

    standard: Distribution
    estimate: LocationAndScale
    positive: bool
    parameters: Callable[[float, float], dict[str, float]]  # from the location and scale, by their names in a study


def _shape_and_scale(location: float, scale: float) -> dict[str, float]:
    return {"shape": 1 / scale, "scale": math.exp(location)}


FAMILIES = {
    "normal": FittableFamily(NORMAL, _normal, False, lambda m, s: {"mean": m, "std": s}),
    "lognormal": FittableFamily(NORMAL, _normal, True, lambda m, s: {"log_mean": m, "log_std": s}),
    "gumbel": FittableFamily(LARGEST_VALUE, _largest_value, False, lambda m, s: {"location": m, "scale": s}),
    "weibull": FittableFamily(SMALLEST_VALUE, _smallest_value, True, _shape_and_scale),
    "frechet": FittableFamily(LARGEST_VALUE, _largest_value, True, _shape_and_scale),
    "exponential": FittableFamily(SMALLEST_VALUE, _exponential, True, lambda m, s: {"mean": math.exp(m)}),
    "uniform": FittableFamily(Uniform(0, 1), _uniform, False, lambda m, s: {"lower": m, "upper": m + s}),
}
FITTED = (*FAMILIES, "gamma")
SHIFTED = ("weibull", "frechet", "gamma")  # those that take a known `lower`


def fit_family(name: str, x: Array, lower: float = 0.0) -> "Candidate":
    return (GammaCandidate if name == "gamma" else Candidate)(name, x, lower)


def is_positive(name: str) -> bool:
    """Whether the family has only values above `lower`."""
    return name == "gamma" or FAMILIES[name].positive


class Candidate:
    """One family, fitted. `reduce` maps x to a variable with the distribution `standard`; `restore` maps it back."""

    def __init__(self, name: str, x: Array, lower: float) -> None:
        self.name, self.lower, family = name, lower, FAMILIES[name]
        self.standard, self.estimate, self._positive = family.standard, family.estimate, family.positive
        self._location, self._scale = (float(part[0]) for part in family.estimate(self._transformed(x)))
        self.parameters = family.parameters(self._location, self._scale)

    @cached_property
    def distribution(self) -> Distribution:
        made = make_distribution(self.name, self.parameters | ({"lower": self.lower} if self.lower else {}))
        assert isinstance(made, Distribution)  # the measurements differ
        return made

    def reduce(self, x: Array) -> Array:
        return (self._transformed(x) - self._location) / self._scale

    def restore(self, y: Array) -> Array:
        t = self._location + self._scale * y
        with np.errstate(over="ignore"):
            return self.lower + np.exp(t) if self._positive else t

    def simulated_scores(self, z: Array) -> Array:
        """Draws samples (B, n) at the normal scores z, fits each, and gives their scores under their own fits."""
        y = self.standard.from_normal(z)
        location, scale = self.estimate(y)
        return self.standard.to_normal((y - location) / scale)

    def aic(self, x: Array) -> float:
        """Akaike's information criterion: twice the number of parameters, less twice the log-likelihood."""
        z = self.distribution.to_normal(x)
        if np.abs(z).max() >= LARGEST_SCORE:
            return math.inf
        log_density = -z * z / 2 - LOG_ROOT_TWO_PI - np.log(self.distribution.slopes(z)[0])
        return 2 * len(self.parameters) - 2 * float(log_density.sum())

    def _transformed(self, x: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(x - self.lower, 0.0)) if self._positive else x


class GammaCandidate(Candidate):
    """The gamma has no location and scale. Its neighbours are close to shifts and stretches of its normal scores."""

    def __init__(self, name: str, x: Array, lower: float) -> None:
        self.name, self.lower, self.standard, self.estimate = name, lower, NORMAL, _normal
        shape = float(gamma_shape(x - lower)[0])
        self.parameters = {"shape": shape, "scale": float(np.mean(x - lower)) / shape}

    def reduce(self, x: Array) -> Array:
        return self.distribution.to_normal(x)

    def restore(self, y: Array) -> Array:
        return self.distribution.from_normal(y)

    def simulated_scores(self, z: Array) -> Array:
        x = np.random.default_rng(0).gamma(self.parameters["shape"], size=z.shape) + np.finfo(float).tiny
        shape = gamma_shape(x)
        return np.asarray(scipy.special.ndtri(scipy.special.gammainc(shape, shape * x / x.mean(-1, keepdims=True))))
