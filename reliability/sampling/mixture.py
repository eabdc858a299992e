"""Mixtures of normal densities in u: drawing from one, and fitting one to weighted points."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from reliability.distances import farthest, squared_distances
from reliability.model import Array
from reliability.sampling.draws import effective_size, even_normal, resample

APART = 1.5  # the least distance between two centres: unit normals any closer overlap too much to tell apart
MOST_COMPONENTS = 12  # the cost of a weight grows with their number
FITTED_POINTS = 4000  # more are thinned; the fit is no better for them
CANDIDATE_CENTRES = 500
POINTS_FOR_A_CENTRE, POINTS_FOR_A_COVARIANCE = 8, 15  # independent ones for each input
PRIOR_POINTS = 2  # of unit variance, added to each fit
LEAST_VARIANCE = 0.02  # along an axis of a full covariance
LEAST_SCALE = 0.7  # along a lone axis: below about this the weights have infinite variance
KEPT_SHARE = 0.2  # of a component's share when the mixture is reweighted
REWEIGHTINGS, REFITS = 5, 2  # steps of expectation-maximisation; a density need only be roughly right
EMPTY = 1e-6  # a component with a smaller share of the points is dropped


@dataclass(frozen=True)
class Component:
    """A normal density with its own scale along each of r axes, and one scale for all other directions."""

    mean: Array  # (n,)
    axes: Array  # (n, r), orthonormal
    scales: Array  # (r,)
    rest: float = 1.0

    @classmethod
    def at(cls, mean: Array, along: float = 1.0, rest: float = 1.0) -> "Component":
        """One whose only axis points away from the origin."""
        distance = np.linalg.norm(mean)
        axis = mean / distance if distance > 0 else np.eye(1, len(mean))[0]
        return cls(mean, axis[:, None], np.array([along]), rest)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        n, r = self.axes.shape
        if r == n:
            return self.mean + (even_normal(count, n, rng) * self.scales) @ self.axes.T
        # A reflection takes the first coordinate, which is the most even one, to the only axis.
        mirror = self.axes[:, 0] + math.copysign(1, self.axes[0, 0]) * np.eye(1, n)[0]
        z = even_normal(count, n, rng) * np.r_[self.scales, np.full(n - 1, self.rest)]
        return np.asarray(self.mean + z - np.outer(z @ mirror, 2 * mirror / (mirror @ mirror)))

    def log_ratio(self, u: Array, squares: Array) -> Array:
        """ln(this density / the standard normal one) at u, whose squared lengths are given."""
        n, r = self.axes.shape
        along = (u @ self.axes - self.mean @ self.axes) ** 2
        distance = squares - 2 * (u @ self.mean) + self.mean @ self.mean
        exponent = along @ (self.scales**-2 - self.rest**-2) + distance / self.rest**2
        return np.asarray((squares - exponent) / 2 - np.log(self.scales).sum() - (n - r) * math.log(self.rest))


@dataclass(frozen=True)
class Mixture:
    components: tuple[Component, ...]
    shares: Array  # sum to 1

    @classmethod
    def standard(cls, dimension: int, scales: Sequence[float] = (1.0,)) -> "Mixture":
        """Densities about the origin, in equal shares."""
        components = tuple(Component.at(np.zeros(dimension), scale, scale) for scale in scales)
        return cls(components, np.full(len(scales), 1 / len(scales)))

    @classmethod
    def around(cls, centres: Array) -> "Mixture":
        """Unit normals at the centres. Distance says only roughly how much lies there, so the shares are levelled."""
        squares = np.sum(centres**2, axis=1)
        shares = np.exp((squares.min() - squares) / 4)  # the square roots of the densities there
        return cls(tuple(Component.at(centre) for centre in centres), shares / shares.sum())

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Points, and weights against the whole mixture that sum over any region to its probability."""
        counts = np.bincount(resample(self.shares, count, rng), minlength=len(self.shares))
        u = np.concatenate([part.draw(int(k), rng) for part, k in zip(self.components, counts, strict=True) if k])
        u = u[rng.permutation(count)]
        ratios = self._log_ratios(u)
        largest = ratios.max(axis=0)
        return u, np.exp(-largest) / np.exp(ratios - largest).sum(axis=0) / count

    def broadened(self, factor: float) -> "Mixture":
        """With more spread. The scale that most directions share has a far stronger effect, so it gets less."""
        parts = (replace(part, scales=part.scales * factor, rest=part.rest * factor**0.5) for part in self.components)
        return Mixture(tuple(parts), self.shares)

    def halo(self) -> "Mixture":
        """One density about the origin that reaches as far as this does, in every direction."""
        n = len(self.components[0].mean)
        squares = [
            part.mean @ part.mean + part.scales @ part.scales + (n - len(part.scales)) * part.rest**2
            for part in self.components
        ]
        return Mixture.standard(n, [math.sqrt(self.shares @ squares / n)])

    def reweighted(self, u: Array, weights: Array) -> "Mixture":
        """With the shares that suit these weighted points, though no component loses more than four fifths."""
        mixture, weights = self, capped(weights)
        for _ in range(REWEIGHTINGS):
            shares = mixture.responsibilities(u) @ weights / weights.sum()
            mixture = Mixture(self.components, (1 - KEPT_SHARE) * shares + KEPT_SHARE * self.shares)
        return mixture

    def log_density(self, u: Array) -> Array:
        """But for a constant."""
        return np.asarray(np.logaddexp.reduce(self._log_ratios(u), axis=0) - np.sum(u**2, axis=1) / 2)

    def responsibilities(self, u: Array) -> Array:
        """(k, m): the chance that each point came from each component."""
        ratios = self._log_ratios(u)
        chances = np.exp(ratios - ratios.max(axis=0))
        return np.asarray(chances / chances.sum(axis=0))

    def _log_ratios(self, u: Array) -> Array:
        squares = np.einsum("ij,ij->i", u, u)
        return np.asarray(
            np.array([part.log_ratio(u, squares) for part in self.components]) + np.log(self.shares)[:, None]
        )


def blend(*parts: tuple[float, Mixture | None]) -> Mixture:
    """The mixtures that are there, in the given proportions."""
    present = [(share, mixture) for share, mixture in parts if mixture is not None]
    shares = np.concatenate([share * mixture.shares for share, mixture in present])
    return Mixture(tuple(part for _, mixture in present for part in mixture.components), shares / shares.sum())


def fit_mixture(u: Array, weights: Array, rng: np.random.Generator, centres: Array, worth: float = 1.0) -> Mixture:
    """Expectation-maximisation from the given centres, and from more where the points are enough to fit them.

    `worth` is the number of independent points that one of these is worth.
    """
    weights = capped(weights)
    if len(u) > FITTED_POINTS:
        rows, repeats = np.unique(resample(weights, FITTED_POINTS, rng), return_counts=True)
        u, weights = u[rows], repeats.astype(float)
    affordable = min(int(worth * effective_size(weights) / (POINTS_FOR_A_CENTRE * u.shape[1])), MOST_COMPONENTS)
    candidates = u[resample(weights, CANDIDATE_CENTRES, rng)]
    centres = centres if len(centres) else candidates[[np.argmin(np.sum(candidates**2, axis=1))]]
    centres = np.vstack([centres, farthest(candidates, centres, affordable - len(centres), APART)])
    nearest = np.argmin(squared_distances(u, centres), axis=1)
    mixture = _maximise(u, weights * (nearest == np.arange(len(centres))[:, None]), worth)
    for _ in range(REFITS if len(centres) > 1 else 0):
        mixture = _maximise(u, weights * mixture.responsibilities(u), worth)
    return mixture


def capped(weights: Array) -> Array:
    """A few heavy points would pull a fit onto themselves; capped, they only draw it their way."""
    return np.asarray(np.minimum(weights / np.sort(weights)[-math.isqrt(len(weights))], 1))


def _maximise(u: Array, memberships: Array, worth: float) -> Mixture:
    masses = memberships.sum(axis=1)
    used = masses > EMPTY * masses.sum()
    components = tuple(_fit_component(u, weights / weights.sum(), worth) for weights in memberships[used])
    return Mixture(components, masses[used] / masses[used].sum())


def _fit_component(u: Array, weights: Array, worth: float) -> Component:
    """As many parameters as the points can bear. Too wide costs a little, and too narrow a great deal."""
    n, points = u.shape[1], max(worth * effective_size(weights), 1.0)
    mean = weights @ u
    offsets = u - mean

    def scale(variance: Array) -> Array:
        shrunk = (points * variance + PRIOR_POINTS) / (points + PRIOR_POINTS)
        return np.asarray(np.sqrt(np.maximum(shrunk * (1 + 0.5 / n), LEAST_VARIANCE)))

    if points >= POINTS_FOR_A_COVARIANCE * n:
        variances, axes = np.linalg.eigh((offsets.T * weights) @ offsets)
        return Component(mean, axes, scale(variances))
    total = weights @ np.sum(offsets**2, axis=1)
    length = max(float(mean @ mean), 1e-300)
    along = weights @ (offsets @ mean) ** 2 / length
    # Noise adds total/points to the squared length of the mean; in many dimensions that is much of it.
    shrunk = mean * max(1 - total / points / length, 0.0)
    return Component.at(shrunk, max(float(scale(along)), LEAST_SCALE), float(scale((total - along) / max(n - 1, 1))))
