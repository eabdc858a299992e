"""What every distribution offers: the map x(z) = F⁻¹(Φ(z)) from a normal score z, its inverse and its derivatives."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cache
from numbers import Real

import numpy as np
import scipy  # its submodules load on first use

from reliability.errors import InputError
from reliability.model import Array

LARGEST_SCORE = 37.0  # Φ(−37) is about the smallest normal float
LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
LARGEST_PARAMETER = 1e150  # its square must exist too
QUARTILE_SCORE = 0.6744897501960817  # Φ⁻¹(3/4)


class Distribution(ABC):
    """The distribution of one input. Its methods work on whole arrays."""

    mean: float
    std: float
    has_moments = True  # if not, `mean` and `std` are a centre and a spread taken from quantiles
    continuous = True

    @abstractmethod
    def from_normal(self, z: Array) -> Array:
        """x at the normal score z."""

    @abstractmethod
    def to_normal(self, x: Array) -> Array:
        """The normal score of x."""

    @abstractmethod
    def slopes(self, z: Array) -> tuple[Array, Array]:
        """dx/dz and d²x/dz²."""

    def _use_quartiles(self) -> None:
        """Stand in for moments that do not exist: the median, and the std of the normal with the same quartiles."""
        low, median, high = self.from_normal(np.array([-QUARTILE_SCORE, 0.0, QUARTILE_SCORE])).tolist()
        self.mean, self.std, self.has_moments = median, (high - low) / (2 * QUARTILE_SCORE), False

    def __repr__(self) -> str:
        return f"<{type(self).__name__} with mean {self.mean:g} and std {self.std:g}>"


class ByTails(Distribution):
    """A distribution given by its tails. Each half of the map uses its own tail, since Φ(z) rounds to 1 near z = 8."""

    @abstractmethod
    def quantile(self, tail: Array, upper: bool) -> Array:
        """The x with this probability above it (`upper`) or below it."""

    @abstractmethod
    def tails(self, x: Array) -> tuple[Array, Array]:
        """The probabilities below and above x."""

    @abstractmethod
    def log_density(self, x: Array) -> tuple[Array, Array]:
        """ln f(x) and its derivative."""

    def from_normal(self, z: Array) -> Array:
        z = np.asarray(z, dtype=float)
        tail = np.asarray(scipy.special.ndtr(-np.minimum(np.abs(z), LARGEST_SCORE)))
        upper = z > 0
        x = np.empty(z.shape)
        x[upper] = self.quantile(tail[upper], upper=True)
        x[~upper] = self.quantile(tail[~upper], upper=False)
        return x

    def to_normal(self, x: Array) -> Array:
        return score_between(*self.tails(np.asarray(x, dtype=float)))

    def slopes(self, z: Array) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            log_density, log_slope = self.log_density(self.from_normal(z))
            first = np.exp(-0.5 * z * z - LOG_ROOT_TWO_PI - log_density)  # φ(z)/f(x)
            second = -first * (z + first * log_slope)
        # Where x has rounded to a bound, it no longer moves.
        return np.where(np.isfinite(first), first, 0.0), np.where(np.isfinite(second), second, 0.0)


def score_between(below: Array, above: Array) -> Array:
    """The normal score with these probabilities either side. The smaller one keeps its digits."""
    return np.asarray(np.sign(above - below) * scipy.special.ndtri(np.minimum(below, above)))


@cache
def gauss_hermite(nodes: int) -> tuple[Array, Array]:
    """Scores, and weights that sum to 1, for a mean over a standard normal variable."""
    z, weights = np.polynomial.hermite_e.hermegauss(nodes)
    return z, weights / weights.sum()


def finite(name: str, value: object) -> float:
    if value is None:
        raise InputError(name, f"is missing. Add {name} = <number>.")
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(name, f"must be a number, not {value!r}.")
    if value <= -LARGEST_PARAMETER or not value <= LARGEST_PARAMETER:
        raise InputError(name, f"must be a finite number, below 1e150 in size, not {value}.")
    return float(value)


def positive(name: str, value: object) -> float:
    number = finite(name, value)
    if number <= 0:
        raise InputError(name, f"must be positive, not {number:g}.")
    return number


def bound(name: str, value: object) -> float:
    """A number that may be infinite, for an end that is left open."""
    return value if isinstance(value, float) and math.isinf(value) else finite(name, value)


def second_form(first: Mapping[str, object], second: Mapping[str, object]) -> bool:
    """Whether the second of two sets of parameters is the one given. Those left out are None."""
    these, those = ([name for name, value in form.items() if value is not None] for form in (first, second))
    if these and those:
        raise InputError(those[0], f"cannot be given together with {' and '.join(these)}. Keep one or the other.")
    return bool(those)


def ordered(lower: float, upper: float) -> tuple[float, float]:
    if not lower < upper:
        raise InputError("lower", f"must be less than upper, but lower = {lower:g} and upper = {upper:g}.")
    return lower, upper
