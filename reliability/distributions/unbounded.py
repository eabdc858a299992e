"""Families with an endless tail, given by their mean and standard deviation or by their own parameters."""

import math

import numpy as np
import scipy

from reliability.distributions.base import (
    LARGEST_PARAMETER,
    LARGEST_SCORE,
    LOG_ROOT_TWO_PI,
    ByTails,
    Distribution,
    finite,
    positive,
    second_form,
)
from reliability.errors import InputError
from reliability.model import Array

LARGEST_EXPONENT = 700.0  # exp overflows just above it
WIDEST_LOG_STD = 8.0  # a cov of 1e14
COV_RANGE = (1e-15, 1e15)  # outside it, the mean or the scatter is lost in the rounding of the other
SMALLEST_SHAPE = 0.05  # of a Weibull or Fréchet distribution, whose quantiles overflow below it
NARROW_POWER = 1e-5  # below it the log-gamma terms of the variance cancel, and their series takes over
NARROW_GAMMA_SHAPE = 1e5  # above it the incomplete gamma function and the density lose their digits


class Normal(Distribution):
    """The Gaussian distribution with this `mean` and standard deviation `std`."""

    def __init__(self, mean: float, std: float) -> None:
        self.mean, self.std = finite("mean", mean), positive("std", std)

    def from_normal(self, z: Array) -> Array:
        return self.mean + self.std * z

    def to_normal(self, x: Array) -> Array:
        return (x - self.mean) / self.std

    def slopes(self, z: Array) -> tuple[Array, Array]:
        return np.full_like(z, self.std, dtype=float), np.zeros_like(z, dtype=float)


class LogNormal(Distribution):
    """ln x is normal. Give the `mean` and `std` of x itself, or `log_mean` and `log_std`, those of ln x."""

    def __init__(
        self,
        mean: float | None = None,
        std: float | None = None,
        *,
        log_mean: float | None = None,
        log_std: float | None = None,
    ) -> None:
        if second_form({"mean": mean, "std": std}, {"log_mean": log_mean, "log_std": log_std}):
            self.log_mean, self.log_std = finite("log_mean", log_mean), positive("log_std", log_std)
            if self.log_std > WIDEST_LOG_STD or abs(self.log_mean) > math.log(LARGEST_PARAMETER):
                key = "log_std" if self.log_std > WIDEST_LOG_STD else "log_mean"
                raise InputError(key, "is too large for a logarithm. For the moments of x itself, give mean and std.")
            self.mean = math.exp(self.log_mean + 0.5 * self.log_std**2)
            self.std = self.mean * math.sqrt(math.expm1(self.log_std**2))
        else:
            self.mean, self.std = positive("mean", mean), positive("std", std)
            self.log_std = math.sqrt(math.log1p(_relative_variance(self.mean, self.std)))
            self.log_mean = math.log(self.mean) - 0.5 * self.log_std**2

    def from_normal(self, z: Array) -> Array:
        return np.exp(np.minimum(self.log_mean + self.log_std * z, LARGEST_EXPONENT))

    def to_normal(self, x: Array) -> Array:
        return np.asarray((_log(x) - self.log_mean) / self.log_std)

    def slopes(self, z: Array) -> tuple[Array, Array]:
        first = self.log_std * self.from_normal(z)
        return first, self.log_std * first


class Gumbel(Distribution):
    """Largest value: F = exp(−exp(−(x − location)/scale)). Give `mean` and `std`, or `location` and `scale`."""

    def __init__(
        self,
        mean: float | None = None,
        std: float | None = None,
        *,
        location: float | None = None,
        scale: float | None = None,
    ) -> None:
        std_per_scale = math.pi / math.sqrt(6)
        if second_form({"mean": mean, "std": std}, {"location": location, "scale": scale}):
            self.location, self.scale = finite("location", location), positive("scale", scale)
            self.mean, self.std = self.location + np.euler_gamma * self.scale, std_per_scale * self.scale
        else:
            self.mean, self.std = finite("mean", mean), positive("std", std)
            self.scale = self.std * math.sqrt(6) / math.pi  # in this order: stores find a point by its last bit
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

    location: float
    scale: float
    power: float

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
        exponent = self.power * _log_hazard(math.copysign(1.0, self.power) * z)
        return self.scale * np.exp(np.minimum(exponent, LARGEST_EXPONENT - max(math.log(self.scale), 0.0)))


class _ExtremeValue(_PowerOfExponential):
    widest_power: float  # ±1/shape of the widest distribution that moments can describe

    def __init__(
        self,
        mean: float | None = None,
        std: float | None = None,
        *,
        shape: float | None = None,
        scale: float | None = None,
        lower: float = 0.0,
    ) -> None:
        self.location = finite("lower", lower)
        if second_form({"mean": mean, "std": std}, {"shape": shape, "scale": scale}):
            self._find_moments(positive("shape", shape), positive("scale", scale))
        else:
            self._match_moments(_mean_above(self.location, mean), positive("std", std))
        self.shape = 1 / abs(self.power)

    def _find_moments(self, shape: float, scale: float) -> None:
        if shape < SMALLEST_SHAPE:
            raise InputError("shape", f"must be at least {SMALLEST_SHAPE}, not {shape:g}.")
        self.power, self.scale = math.copysign(1 / shape, self.widest_power), scale
        if self.power <= -0.5:
            self._use_quartiles()
            return
        excess = scale * math.gamma(1 + self.power)
        self.mean, self.std = self.location + excess, excess * math.sqrt(math.expm1(_log_moment_ratio(self.power)))

    def _match_moments(self, mean: float, std: float) -> None:
        self.mean, self.std = mean, std
        wanted = math.log1p(_relative_variance(mean - self.location, std))
        self.power = math.copysign(math.sqrt(6 * wanted) / math.pi, self.widest_power)
        if wanted >= _log_moment_ratio(self.widest_power):
            raise InputError("std", f"is too large for this family at a mean of {mean:g}. Try a lognormal.")
        if abs(self.power) > NARROW_POWER:
            self.power = scipy.optimize.brentq(
                lambda power: _log_moment_ratio(power) - wanted, 0.0, self.widest_power, xtol=1e-16
            )
        self.scale = (mean - self.location) / math.gamma(1 + self.power)


class Weibull(_ExtremeValue):
    """Smallest value: F = 1 − exp(−((x − lower)/scale)^shape). Give `mean` and `std`, or `shape` and `scale`."""

    widest_power = 1 / SMALLEST_SHAPE


class Frechet(_ExtremeValue):
    """Largest value: F = exp(−((x − lower)/scale)^−shape). Give `mean` and `std`, or `shape` and `scale`."""

    widest_power = -0.5 + 1e-9  # at −1/2 the variance is infinite


class Exponential(_PowerOfExponential):
    """The exponential distribution with this `mean`. It starts at 0, or with a `std` at mean − std."""

    def __init__(self, mean: float, std: float | None = None) -> None:
        self.mean = finite("mean", mean)
        self.std = positive("mean", mean) if std is None else positive("std", std)
        self.location, self.scale, self.power = self.mean - self.std, self.std, 1.0


class Gamma(ByTails):
    """The density is proportional to t^(shape − 1) exp(−t), with t = (x − lower)/scale.

    Give `mean` and `std`, or `shape` and `scale`. `lower` shifts either form.
    """

    def __init__(
        self,
        mean: float | None = None,
        std: float | None = None,
        *,
        shape: float | None = None,
        scale: float | None = None,
        lower: float = 0.0,
    ) -> None:
        self.lower = finite("lower", lower)
        if second_form({"mean": mean, "std": std}, {"shape": shape, "scale": scale}):
            self.shape, self.scale = positive("shape", shape), positive("scale", scale)
            self.mean, self.std = self.lower + self.shape * self.scale, math.sqrt(self.shape) * self.scale
        else:
            self.mean, self.std = _mean_above(self.lower, mean), positive("std", std)
            self.shape = 1 / _relative_variance(self.mean - self.lower, self.std)
            self.scale = (self.mean - self.lower) / self.shape
        # With little scatter the cube root is normal (Wilson and Hilferty), to about z³/(100 shape) in the score.
        self._narrow, self._spread = self.shape > NARROW_GAMMA_SHAPE, 1 / (3 * math.sqrt(self.shape))

    def from_normal(self, z: Array) -> Array:
        if not self._narrow:
            return super().from_normal(z)
        return self.lower + self.shape * self.scale * self._cube_root(z) ** 3

    def to_normal(self, x: Array) -> Array:
        if not self._narrow:
            return super().to_normal(x)
        return np.asarray((np.cbrt((x - self.lower) / (self.shape * self.scale)) - 1) / self._spread + self._spread)

    def slopes(self, z: Array) -> tuple[Array, Array]:
        if not self._narrow:
            return super().slopes(z)
        root = self._cube_root(z)
        return self.std * root**2, 2 * self.std * self._spread * root

    def _cube_root(self, z: Array) -> Array:
        return np.asarray(1 + self._spread * (z - self._spread))

    def quantile(self, tail: Array, upper: bool) -> Array:
        inverse = scipy.special.gammainccinv if upper else scipy.special.gammaincinv
        return np.asarray(self.lower + self.scale * inverse(self.shape, tail))

    def tails(self, x: Array) -> tuple[Array, Array]:
        t = np.maximum(x - self.lower, 0.0) / self.scale
        return scipy.special.gammainc(self.shape, t), scipy.special.gammaincc(self.shape, t)

    def log_density(self, x: Array) -> tuple[Array, Array]:
        t = (x - self.lower) / self.scale
        value = (self.shape - 1) * np.log(t) - t - math.lgamma(self.shape) - math.log(self.scale)
        return value, (self.shape - 1) / (x - self.lower) - 1 / self.scale


def _mean_above(lower: float, mean: float | None) -> float:
    number = finite("mean", mean) if lower else positive("mean", mean)
    if number <= lower:
        raise InputError("lower", f"must be less than the mean, {number:g}.")
    return number


def _log_moment_ratio(power: float) -> float:
    """ln(1 + cov²) of E^power, which is ln Γ(1 + 2·power) − 2 ln Γ(1 + power)."""
    if abs(power) < NARROW_POWER:
        return (math.pi * power) ** 2 / 6
    return math.lgamma(1 + 2 * power) - 2 * math.lgamma(1 + power)


def _relative_variance(mean: float, std: float) -> float:
    cov = std / mean
    if not COV_RANGE[0] < cov < COV_RANGE[1]:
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
