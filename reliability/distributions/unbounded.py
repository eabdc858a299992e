"""Families that are given by their mean and standard deviation."""

import math

import numpy as np
import scipy

from reliability.distributions.base import LARGEST_SCORE, LOG_ROOT_TWO_PI, ByTails, Distribution, finite, positive
from reliability.errors import InputError
from reliability.model import Array


class Normal(Distribution):
    def __init__(self, mean: float, std: float) -> None:
        self.mean, self.std = finite("mean", mean), positive("std", std)

    def from_normal(self, z: Array) -> Array:
        return self.mean + self.std * z

    def to_normal(self, x: Array) -> Array:
        return (x - self.mean) / self.std

    def slopes(self, z: Array) -> tuple[Array, Array]:
        return np.full_like(z, self.std, dtype=float), np.zeros_like(z, dtype=float)


class LogNormal(Distribution):
    """`mean` and `std` are those of x itself, not of its logarithm."""

    def __init__(self, mean: float, std: float) -> None:
        self.mean, self.std = positive("mean", mean), positive("std", std)
        self.log_std = math.sqrt(math.log1p(_relative_variance(self)))
        self.log_mean = math.log(self.mean) - 0.5 * self.log_std**2

    def from_normal(self, z: Array) -> Array:
        return np.exp(np.minimum(self.log_mean + self.log_std * z, 700.0))

    def to_normal(self, x: Array) -> Array:
        return np.asarray((_log(x) - self.log_mean) / self.log_std)

    def slopes(self, z: Array) -> tuple[Array, Array]:
        first = self.log_std * self.from_normal(z)
        return first, self.log_std * first


class Gumbel(Distribution):
    """Largest value: F = exp(−exp(−(x − location)/scale))."""

    def __init__(self, mean: float, std: float) -> None:
        self.mean, self.std = finite("mean", mean), positive("std", std)
        self.scale = self.std * math.sqrt(6) / math.pi
        self.location = self.mean - np.euler_gamma * self.scale

    def from_normal(self, z: Array) -> Array:
        return self.location - self.scale * _log_hazard(-z)

    def to_normal(self, x: Array) -> Array:
        return -_score_of_log_hazard((self.location - x) / self.scale)

    def slopes(self, z: Array) -> tuple[Array, Array]:
        first, second = _log_hazard_slopes(-z)
        return self.scale * first, -self.scale * second


class _PowerOfExponential(Distribution):
    """x = location + scale · E^power, where E has the unit exponential distribution."""

    location = 0.0
    scale: float
    power: float

    def _match_moments(self, mean: float, std: float, widest_power: float) -> None:
        """Solve 1 + cov² = Γ(1 + 2·power)/Γ(1 + power)² for a power between 0 and the widest."""
        self.mean, self.std = positive("mean", mean), positive("std", std)
        wanted = math.log1p(_relative_variance(self))

        def excess(power: float) -> float:
            return math.lgamma(1 + 2 * power) - 2 * math.lgamma(1 + power) - wanted

        if wanted < 1e-10:  # the logarithms above would cancel
            self.power = math.copysign(math.sqrt(6 * wanted) / math.pi, widest_power)
        elif excess(widest_power) > 0:
            self.power = scipy.optimize.brentq(excess, 0.0, widest_power, xtol=1e-16)
        else:
            raise InputError("std", f"is too large for this family at a mean of {self.mean:g}. Try a lognormal.")
        self.scale = self.mean / math.gamma(1 + self.power)

    def from_normal(self, z: Array) -> Array:
        return self.location + self._above_location(z)

    def to_normal(self, x: Array) -> Array:
        side = math.copysign(1.0, self.power)
        return side * _score_of_log_hazard(_log((x - self.location) / self.scale) / self.power)

    def slopes(self, z: Array) -> tuple[Array, Array]:
        first, second = _log_hazard_slopes(math.copysign(1.0, self.power) * z)
        x = self._above_location(z)
        return x * abs(self.power) * first, x * self.power * (self.power * first**2 + second)

    def _above_location(self, z: Array) -> Array:
        return self.scale * np.exp(self.power * _log_hazard(math.copysign(1.0, self.power) * z))


class Weibull(_PowerOfExponential):
    """Smallest value, two parameters: F = 1 − exp(−(x/scale)^k)."""

    def __init__(self, mean: float, std: float) -> None:
        self._match_moments(mean, std, widest_power=20.0)


class Frechet(_PowerOfExponential):
    """Largest value, two parameters: F = exp(−(x/scale)^−k)."""

    def __init__(self, mean: float, std: float) -> None:
        self._match_moments(mean, std, widest_power=-0.5 + 1e-9)  # at −1/2 the variance is infinite


class Exponential(_PowerOfExponential):
    """Starts at 0, or with a `std` at mean − std."""

    def __init__(self, mean: float, std: float | None = None) -> None:
        self.mean = finite("mean", mean)
        self.std = positive("mean", mean) if std is None else positive("std", std)
        self.location, self.scale, self.power = self.mean - self.std, self.std, 1.0


class Gamma(ByTails):
    def __init__(self, mean: float, std: float) -> None:
        self.mean, self.std = positive("mean", mean), positive("std", std)
        self.shape = 1 / _relative_variance(self)
        self.scale = self.mean / self.shape
        # With little scatter the incomplete gamma function and the density lose their digits. The cube root is then
        # normal (Wilson and Hilferty), to about z³/(100 shape) in the score.
        self._narrow, self._spread = self.shape > 1e5, self.std / self.mean / 3

    def from_normal(self, z: Array) -> Array:
        return self.mean * self._cube_root(z) ** 3 if self._narrow else super().from_normal(z)

    def to_normal(self, x: Array) -> Array:
        if not self._narrow:
            return super().to_normal(x)
        return np.asarray((np.cbrt(x / self.mean) - 1) / self._spread + self._spread)

    def slopes(self, z: Array) -> tuple[Array, Array]:
        if not self._narrow:
            return super().slopes(z)
        root = self._cube_root(z)
        return self.std * root**2, 2 * self.std * self._spread * root

    def _cube_root(self, z: Array) -> Array:
        return np.asarray(1 + self._spread * (z - self._spread))

    def quantile(self, tail: Array, upper: bool) -> Array:
        inverse = scipy.special.gammainccinv if upper else scipy.special.gammaincinv
        return np.asarray(self.scale * inverse(self.shape, tail))

    def tails(self, x: Array) -> tuple[Array, Array]:
        t = np.maximum(x, 0.0) / self.scale
        return scipy.special.gammainc(self.shape, t), scipy.special.gammaincc(self.shape, t)

    def log_density(self, x: Array) -> tuple[Array, Array]:
        t = x / self.scale
        value = (self.shape - 1) * np.log(t) - t - math.lgamma(self.shape) - math.log(self.scale)
        return value, (self.shape - 1) / x - 1 / self.scale


def _relative_variance(distribution: Distribution) -> float:
    cov = distribution.std / distribution.mean
    if not 1e-15 < cov < 1e15:
        raise InputError("std", f"is {cov:g} times the mean, which cannot be computed with. For a constant, give 0.")
    return cov**2


def _log(x: Array) -> Array:
    """ln x, and −inf below the support."""
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(x, 0.0))


def _log_hazard(z: Array) -> Array:
    """w(z) = ln(−ln Φ(−z)): the logarithm of the unit exponential variable with normal score z."""
    return np.asarray(np.log(-scipy.special.log_ndtr(-np.maximum(z, -LARGEST_SCORE))))


def _log_hazard_slopes(z: Array) -> tuple[Array, Array]:
    """w′ and w″."""
    z = np.maximum(z, -LARGEST_SCORE)
    log_tail = scipy.special.log_ndtr(-z)
    psi = np.exp(-0.5 * z * z - LOG_ROOT_TWO_PI - log_tail)
    first = -psi / log_tail
    return first, first * (psi - z - first)


def _score_of_log_hazard(w: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.asarray(-scipy.special.ndtri_exp(-np.exp(w)))
