"""Families that are given by their bounds."""

import math

import numpy as np
import scipy

from reliability.distributions.base import ByTails, finite, ordered, positive
from reliability.errors import InputError
from reliability.model import Array


class _Bounded(ByTails):
    def __init__(self, lower: float, upper: float) -> None:
        self.lower, self.upper = ordered(finite("lower", lower), finite("upper", upper))
        self.width = self.upper - self.lower

    def _inward(self, share: Array, upper: bool) -> Array:
        """The x that lies this share of the width inside one bound."""
        return self.upper - self.width * share if upper else self.lower + self.width * share

    def _shares(self, x: Array) -> tuple[Array, Array]:
        """The shares of the width below and above x."""
        return np.clip((x - self.lower) / self.width, 0, 1), np.clip((self.upper - x) / self.width, 0, 1)


class Uniform(_Bounded):
    """Every value from `lower` to `upper` is equally likely."""

    def __init__(self, lower: float, upper: float) -> None:
        super().__init__(lower, upper)
        self.mean, self.std = self.lower + self.width / 2, self.width / math.sqrt(12)

    def quantile(self, tail: Array, upper: bool) -> Array:
        return self._inward(tail, upper)

    def tails(self, x: Array) -> tuple[Array, Array]:
        return self._shares(x)

    def log_density(self, x: Array) -> tuple[Array, Array]:
        return np.full_like(x, -math.log(self.width)), np.zeros_like(x)


class Triangular(_Bounded):
    """The density rises in a straight line from `lower` to `mode`, and falls in one to `upper`."""

    def __init__(self, lower: float, mode: float, upper: float) -> None:
        super().__init__(lower, upper)
        self.mode = finite("mode", mode)
        if not self.lower <= self.mode <= self.upper:
            raise InputError("mode", f"must lie between lower = {lower:g} and upper = {upper:g}, not at {mode:g}.")
        self.peak = (self.mode - self.lower) / self.width
        self.mean = (self.lower + self.mode + self.upper) / 3
        self.std = self.width * math.sqrt((1 - self.peak + self.peak**2) / 18)

    def quantile(self, tail: Array, upper: bool) -> Array:
        peak = 1 - self.peak if upper else self.peak
        past_peak = (tail + peak - tail * peak) / (1 + np.sqrt((1 - tail) * (1 - peak)))
        return self._inward(np.where(tail <= peak, np.sqrt(tail * peak), past_peak), upper)

    def tails(self, x: Array) -> tuple[Array, Array]:
        def tail(share: Array, peak: float) -> Array:
            with np.errstate(all="ignore"):
                past_peak = (share * (2 - share) - peak) / (1 - peak)
                return np.where(share < peak, share**2 / peak, past_peak if peak < 1 else 1.0)

        below, above = self._shares(x)
        return tail(below, self.peak), tail(above, 1 - self.peak)

    def log_density(self, x: Array) -> tuple[Array, Array]:
        bound = np.where((x < self.mode) | (self.mode == self.upper), self.lower, self.upper)
        return np.log(2 * (x - bound) / (self.width * (self.mode - bound))), 1 / (x - bound)


class Beta(_Bounded):
    """The density is proportional to (x − lower)^(alpha − 1) · (upper − x)^(beta − 1), from `lower` to `upper`.

    The shapes `alpha` and `beta` are positive.
    """

    def __init__(self, lower: float, upper: float, alpha: float, beta: float) -> None:
        super().__init__(lower, upper)
        self.alpha, self.beta = positive("alpha", alpha), positive("beta", beta)
        total = self.alpha + self.beta
        self.mean = self.lower + self.width * self.alpha / total
        self.std = self.width * math.sqrt(self.alpha * self.beta / (total + 1)) / total

    def quantile(self, tail: Array, upper: bool) -> Array:
        near, far = (self.beta, self.alpha) if upper else (self.alpha, self.beta)
        # SciPy's inverse gives up far into the tail, where x has long reached the bound.
        return self._inward(np.nan_to_num(scipy.special.betaincinv(near, far, tail)), upper)

    def tails(self, x: Array) -> tuple[Array, Array]:
        below, above = self._shares(x)
        return scipy.special.betainc(self.alpha, self.beta, below), scipy.special.betainc(self.beta, self.alpha, above)

    def log_density(self, x: Array) -> tuple[Array, Array]:
        below, above = self._shares(x)
        scale = scipy.special.betaln(self.alpha, self.beta) + math.log(self.width)
        value = scipy.special.xlogy(self.alpha - 1, below) + scipy.special.xlogy(self.beta - 1, above) - scale
        return value, ((self.alpha - 1) / below - (self.beta - 1) / above) / self.width
