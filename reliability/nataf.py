"""The Nataf transformation: independent standard normals u → correlated scores z = L u → inputs xᵢ = Fᵢ⁻¹(Φ(zᵢ))."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reliability.correlation import Correlations, correlation_matrices, read_correlations
from reliability.distributions import Distribution, Normal, as_distribution
from reliability.errors import InputError
from reliability.model import Array

MOST_INPUTS = 1000  # correlation matrices and Hessians are dense


@dataclass(frozen=True)
class Chart:
    """The transformation around one point, to second order. It carries derivatives by x over to derivatives by u."""

    x: Array
    jacobian: Array  # dx/du
    bend: Array  # d²xᵢ/dzᵢ²
    cholesky: Array

    def gradient(self, gradient_x: Array) -> Array:
        return gradient_x @ self.jacobian

    def hessian(self, gradient_x: Array, hessian_x: Array | None) -> Array:
        own = (self.cholesky.T * (gradient_x * self.bend)) @ self.cholesky
        return own if hessian_x is None else own + self.jacobian.T @ hessian_x @ self.jacobian


class Nataf:
    """The joint distribution of the random inputs: their `marginals` by name, joined by a Gaussian copula.

    Arrays hold the inputs along their last axis.
    """

    def __init__(self, marginals: Mapping[str, Distribution], correlations: Correlations = ()) -> None:
        if len(marginals) > MOST_INPUTS:
            raise InputError("random", f"has {len(marginals)} inputs, and the limit is {MOST_INPUTS}.")
        self.names = tuple(marginals)
        self.marginals = tuple(marginals.values())
        self.dimension = len(self.names)
        self.means = np.array([marginal.mean for marginal in self.marginals])
        self.stds = np.array([marginal.std for marginal in self.marginals])
        self.discrete = tuple(name for name, marginal in marginals.items() if not marginal.continuous)
        self.pairs = read_correlations(correlations, marginals)
        correlation, self.cholesky = correlation_matrices(marginals, self.pairs)
        self.covariance = correlation * np.outer(self.stds, self.stds)
        self.correlated = bool(self.pairs)
        # Normal inputs are mapped all at once, the others one by one.
        self._others = [(i, marginal) for i, marginal in enumerate(self.marginals) if not isinstance(marginal, Normal)]

    def to_x(self, u: Array) -> Array:
        """The inputs (..., n) at the standard normal points u (..., n)."""
        return self._from_scores(u @ self.cholesky.T if self.correlated else np.asarray(u, dtype=float))

    def to_u(self, x: Array) -> Array:
        """The inverse of `to_x`."""
        x = np.asarray(x, dtype=float)
        z = (x - self.means) / self.stds
        for i, marginal in self._others:
            z[..., i] = marginal.to_normal(x[..., i])
        return np.asarray(z @ np.linalg.inv(self.cholesky).T if self.correlated else z)

    def chart(self, u: Array) -> Chart:
        """The transformation and its first two derivatives at one point u (n,)."""
        z = self.cholesky @ u
        slope, bend = self.stds.copy(), np.zeros(self.dimension)
        for i, marginal in self._others:
            slope[i], bend[i] = marginal.slopes(z[i])
        return Chart(self._from_scores(z), slope[:, None] * self.cholesky, bend, self.cholesky)

    def named(self, x: Array) -> dict[str, float]:
        return dict(zip(self.names, x.tolist(), strict=True))

    def importance(self, direction: Array) -> dict[str, float]:
        """The squared cosines of a direction in u, by input.

        The Cholesky factor favours the inputs listed first. The cosines are therefore taken in the uncorrelated axes
        that lie closest to the scores z, which do not depend on the order.
        """
        direction = direction / np.abs(direction).max()  # so that the squares stay in range in any units
        squares = (self._rotation @ direction if self.correlated else direction) ** 2
        return self.named(squares / squares.sum())

    @cached_property
    def _rotation(self) -> Array:
        left, _, right = np.linalg.svd(self.cholesky)
        return np.asarray(left @ right)

    def _from_scores(self, z: Array) -> Array:
        x: Array = self.means + self.stds * z
        for i, marginal in self._others:
            x[..., i] = marginal.from_normal(z[..., i])
        return x


def split_inputs(inputs: Mapping[str, object], correlations: Correlations = ()) -> tuple[Nataf, dict[str, float]]:
    """The joint distribution of the inputs that scatter, and the values of those that do not."""
    given = {name: as_distribution(value, name) for name, value in inputs.items()}
    marginals = {name: value for name, value in given.items() if isinstance(value, Distribution)}
    constants = {name: value for name, value in given.items() if not isinstance(value, Distribution)}
    pairs = [pair for pair in read_correlations(correlations, given) if pair.a in marginals and pair.b in marginals]
    return Nataf(marginals, pairs), constants
