"""An input that takes one of a few values."""

from collections.abc import Iterable

import numpy as np

from reliability.distributions.base import Distribution, finite, score_between
from reliability.errors import InputError
from reliability.model import Array


class Discrete(Distribution):
    """One of `values`, each as likely as its share of `weights`. Without weights, all are equally likely."""

    continuous = False

    def __init__(self, values: Iterable[float], weights: Iterable[float] | None = None) -> None:
        listed = _numbers("values", values)
        shares = np.ones(len(listed)) if weights is None else _numbers("weights", weights)
        if len(shares) != len(listed):
            raise InputError("weights", f"has {len(shares)} numbers for {len(listed)} values. Give one for each.")
        if shares.min() < 0 or not shares.any():
            raise InputError("weights", "cannot be negative, or all zero.")
        self.values, positions = np.unique(listed[shares > 0], return_inverse=True)
        self.weights = np.bincount(positions, shares[shares > 0]) / shares.sum()
        self.mean = float(self.values[0] + self.weights @ (self.values - self.values[0]))
        self.std = float(np.sqrt(self.weights @ (self.values - self.mean) ** 2))
        below, above = np.cumsum(self.weights), np.cumsum(self.weights[::-1])[::-1]
        self.steps = score_between(below[:-1], above[1:])  # the scores at which x passes from one value to the next
        self._middles = score_between(below - self.weights / 2, above - self.weights / 2)

    def from_normal(self, z: Array) -> Array:
        return np.asarray(self.values[np.searchsorted(self.steps, z)])

    def to_normal(self, x: Array) -> Array:
        """The median of the scores that give x."""
        return np.asarray(np.interp(x, self.values, self._middles))

    def slopes(self, z: Array) -> tuple[Array, Array]:
        return np.zeros(np.shape(z)), np.zeros(np.shape(z))


def _numbers(name: str, values: object) -> Array:
    numbers = [finite(name, value) for value in values] if isinstance(values, Iterable) else []
    if not numbers:
        raise InputError(name, f"must be a list of numbers, not {values!r}.")
    return np.array(numbers)
