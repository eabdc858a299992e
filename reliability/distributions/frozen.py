"""SciPy's distributions as inputs."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from reliability.distributions.base import ByTails, Distribution, finite
from reliability.errors import InputError
from reliability.model import Array

_SLOPE_STEP = 1e-4  # in standard deviations, for the slope of the log density
_SCORE_STEP = 0.01  # for differences of the quantiles, which SciPy may find by a root search with few digits
_DENSITY_TOLERANCE = 0.01  # far above the error of those differences
_PROBED = 0.4321  # a probability, or a score, in the bulk and at no centre or round value where a density may be odd


class Frozen(ByTails):
    """A frozen distribution such as `scipy.stats.norm(0, 1)`, or a random variable such as `scipy.stats.Normal()`."""

    def __init__(self, source: Any) -> None:
        classic = hasattr(source, "ppf")
        self._source = source
        self._below, self._above = (source.ppf, source.isf) if classic else (source.icdf, source.iccdf)
        self._survival = source.sf if classic else source.ccdf
        self.continuous = hasattr(source, "logpdf") and bool(np.isfinite(source.logpdf(self._below(_PROBED))))
        self.mean, self.std = float(source.mean()), float(source.std() if classic else source.standard_deviation())
        if not math.isfinite(self.mean + self.std) and np.isfinite(self._below(0.5)):
            self._use_quartiles()

    def slopes(self, z: Array) -> tuple[Array, Array]:
        if self._density_is_sound:
            return super().slopes(z)
        behind, here, ahead = (self.from_normal(z + step) for step in (-_SCORE_STEP, 0.0, _SCORE_STEP))
        return (ahead - behind) / (2 * _SCORE_STEP), (ahead - 2 * here + behind) / _SCORE_STEP**2

    @cached_property
    def _density_is_sound(self) -> bool:
        """Whether the density bears out the quantiles. With huge shape parameters it cancels to nothing."""
        z = _PROBED + np.array([0, -_SCORE_STEP, _SCORE_STEP])
        _, behind, ahead = self.from_normal(z)
        error = super().slopes(z[:1])[0][0] * 2 * _SCORE_STEP - (ahead - behind)
        return not self.continuous or bool(abs(error) <= _DENSITY_TOLERANCE * (ahead - behind))

    def quantile(self, tail: Array, upper: bool) -> Array:
        inverse = self._above if upper else self._below
        with np.errstate(all="ignore"):
            x = np.asarray(inverse(tail), dtype=float)
            if np.isfinite(x).all():
                return x
            # Many families give up somewhere in the tail. The model must never see inf, so x stays at the last value.
            ladder = np.asarray(inverse(np.logspace(-1, -300, 300)), dtype=float)
            last = ladder[np.logical_and.accumulate(np.isfinite(ladder))][-1]
            return np.where(np.isfinite(x), x, last)

    def tails(self, x: Array) -> tuple[Array, Array]:
        return self._source.cdf(x), self._survival(x)

    def log_density(self, x: Array) -> tuple[Array, Array]:
        if not self.continuous:
            return np.full_like(x, np.inf), np.zeros_like(x)
        lower, upper = self._source.support()
        step = _SLOPE_STEP * np.minimum(self.std, np.minimum(x - lower, upper - x))
        behind, value, ahead = self._source.logpdf(np.array([x - step, x, x + step]))
        return value, (ahead - behind) / (2 * step)


def as_distribution(value: object, key: str = "") -> Distribution | float:
    """One of our distributions, one of SciPy's, or a number for a constant."""
    if isinstance(value, Distribution):
        return value
    if not hasattr(value, "cdf"):
        return finite(key, value)
    try:
        frozen = Frozen(value)
    except (TypeError, AttributeError, ValueError) as error:
        fix = "Give a distribution of one variable with its parameters, such as scipy.stats.gamma(2.0, scale=3.0)."
        raise InputError(key, f"cannot be used as a distribution ({error}). {fix}") from error
    if not (math.isfinite(frozen.mean) and frozen.std > 0):
        raise InputError(
            key, "has no scatter, or parameters that SciPy does not accept. For a constant, give a number."
        )
    return frozen
