"""A Gaussian process through values and, where the model has them, gradients.

With d = u − u′ and r² = Σ θᵢ dᵢ², the correlation of two values is k(r²). Writing a = θ d and k₁, k₂, k₃ for the
derivatives of k by r², a value and a slope have ∓2 k₁ aᵢ, and two slopes −2 k₁ θᵢ δᵢⱼ − 4 k₂ aᵢ aⱼ.
The constant mean and the variance have closed forms; θ, the noise and the kernel are those of greatest likelihood.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from reliability.model import Array

Kernel = Callable[[Array, int], list[Array]]  # (r², order) -> k and its derivatives by r² up to that order
LOG_THETA = (math.log(1e-4), math.log(25.0))  # correlation lengths from 100 down to 0.2
LOG_NOISE = (math.log(1e-12), math.log(1e-2))  # as a share of the variance
STEPS = (25, 6)  # up the likelihood by default: for a first fit, and from an earlier one
GROW, SHRINK, LONGEST = 1.3, 0.5, 2.0  # a parameter's step in Rprop, as its slope keeps or changes its sign
FLAT = 0.01  # a slope of the misfit that is not worth following
FIRST_THETA, FIRST_NOISE = 0.2, 1e-9  # Σθ and the noise at the start: a smooth response, without noise
FIRST_STEPS = (0.3, 1.0)  # in ln θ and in ln of the noise, which ranges over more decades
MEAN_BLOCK, PREDICTION_BLOCK = 40_000, 60_000  # correlations at a time, so that they stay in the processor's cache


def gaussian(squares: Array, order: int) -> list[Array]:
    k = np.exp(-0.5 * squares)
    return [k, *(k * (-0.5) ** i for i in range(1, order + 1))]


def matern(squares: Array, order: int) -> list[Array]:
    """Matérn 5/2, for a response that is only twice differentiable, or has a kink."""
    s = np.sqrt(5 * squares)
    decay = np.exp(-s)
    derivatives = [(1 + s + s * s / 3) * decay, -5 / 6 * (1 + s) * decay]
    if order > 1:
        derivatives += [25 / 12 * decay, -125 / 24 * decay / np.maximum(s, 1e-30)]
    return derivatives[: order + 1]


@dataclass(frozen=True)
class Process:
    points: Array  # (m, n)
    observed: Array  # the m values, then the (m, n) gradients if there are any
    kernel: Kernel
    parameters: Array  # ln θ, then ln of the noise in values and in gradients
    rivals: tuple["Process", ...] = ()  # the best fits of the other kernels, from which their next fits start

    def mean(self, u: Array) -> Array:
        m, n = self.points.shape
        constant, weights, _ = self._solution
        means = []
        for block in np.array_split(u, len(u) * m // MEAN_BLOCK + 1):
            k = self.kernel(self._squares(block, self.points), int(self._sloped))
            means.append(constant + k[0] @ weights[:m])
            if self._sloped:
                pull = weights[m:].reshape(m, n) * self._theta
                means[-1] -= 2 * np.einsum("ij,ij->i", k[1], block @ pull.T - np.sum(self.points * pull, axis=1))
        return np.concatenate(means)

    def predict(self, u: Array) -> tuple[Array, Array]:
        """The mean and the standard deviation."""
        constant, weights, variance = self._solution
        means, shares = [], []
        for block in np.array_split(u, len(u) * len(self.observed) // PREDICTION_BLOCK + 1):
            cross = self._correlations(block)
            whitened, drift = self._whiten(cross)
            means.append(constant + cross @ weights)
            shares.append(1 - np.einsum("ij,ij->i", whitened, whitened) + drift**2)
        return np.concatenate(means), np.sqrt(variance * np.maximum(np.concatenate(shares), 1e-14))

    def slopes(self, u: Array) -> tuple[Array, Array]:
        """The mean and its gradient."""
        constant, weights, _ = self._solution
        stacked = self._correlations(u, slopes=True) @ weights
        return constant + stacked[: len(u)], stacked[len(u) :].reshape(u.shape)

    def covariance(self, u: Array) -> Array:
        """Of the prediction errors at the points, over the process's variance."""
        whitened, drift = self._whiten(self._correlations(u))
        return np.asarray(self.kernel(self._squares(u, u), 0)[0] - whitened @ whitened.T + np.outer(drift, drift))

    @property
    def noise(self) -> float:
        """The standard deviation of the part of a value that no smooth function explains."""
        return math.sqrt(self._solution[2] * math.exp(self.parameters[-2]))

    @cached_property
    def misfit(self) -> float:
        """−2 ln(likelihood), but for a constant."""
        return len(self.observed) * math.log(self._solution[2]) - 2 * float(np.log(np.diag(self._inverse_root)).sum())

    def misfit_gradient(self) -> Array:
        """By the parameters: Σ W ∘ ∂K, with W = K⁻¹ − α αᵀ / variance."""
        (m, n), (_, alpha, variance) = self.points.shape, self._solution
        w = self._inverse_root.T @ self._inverse_root - np.outer(alpha, alpha / variance)
        d = self.points[:, None] - self.points
        a = d * self._theta
        k = self.kernel(np.sum(a * d, axis=2), 3 if self._sloped else 1)
        by_squares, direct = w[:m, :m] * k[1], np.zeros(n)
        if self._sloped:
            mixed = w[:m, m:].reshape(m, m, n) * a
            slopes = w[m:, m:].reshape(m, n, m, n).transpose(0, 2, 1, 3)
            diagonal = np.einsum("pqii->pqi", slopes) * self._theta
            paired = a * (np.einsum("pqij,pqj->pqi", slopes, a) + np.einsum("pqij,pqi->pqj", slopes, a))
            by_squares -= k[2] * (4 * mixed.sum(axis=2) + 2 * diagonal.sum(axis=2)) + 2 * k[3] * paired.sum(axis=2)
            direct = -np.einsum("pq,pqi->i", k[1], 4 * mixed + 2 * diagonal) - 4 * np.einsum("pq,pqi->i", k[2], paired)
        noise = np.diag(w) * self._noise
        return np.asarray(np.r_[direct + np.einsum("pq,pqi->i", by_squares, a * d), noise[:m].sum(), noise[m:].sum()])

    @property
    def _sloped(self) -> bool:
        return len(self.observed) > len(self.points)

    @cached_property
    def _theta(self) -> Array:
        return np.exp(self.parameters[:-2])

    @property
    def _noise(self) -> Array:
        m = len(self.points)
        return np.repeat(np.exp(self.parameters[-2:]), [m, len(self.observed) - m])

    def _squares(self, u: Array, others: Array) -> Array:
        scaled = others * self._theta
        return np.asarray(np.maximum((u**2 @ self._theta)[:, None] + np.sum(others * scaled, 1) - 2 * u @ scaled.T, 0))

    def _correlations(self, u: Array, slopes: bool = False) -> Array:
        """Of the values at u, and the slopes there if asked, with all that was observed."""
        if not (slopes or self._sloped):
            return self.kernel(self._squares(u, self.points), 0)[0]
        count, (m, n) = len(u), self.points.shape
        d = u.T[:, :, None] - self.points.T[:, None, :]  # (n, count, m)
        a = d * self._theta[:, None, None]
        k = self.kernel(np.einsum("ipq,ipq->pq", a, d), 1 + slopes)
        mixed = 2 * k[1] * a
        values = np.hstack([k[0], -mixed.transpose(1, 2, 0).reshape(count, m * n)]) if self._sloped else k[0]
        if not slopes:
            return values
        rows = mixed.transpose(1, 0, 2).reshape(count * n, m)
        if self._sloped:
            both = -4 * k[2] * a[:, None] * a - 2 * k[1] * np.diag(self._theta)[:, :, None, None]
            rows = np.hstack([rows, both.transpose(2, 0, 3, 1).reshape(count * n, m * n)])
        return np.vstack([values, rows])

    @cached_property
    def _inverse_root(self) -> Array:
        """L⁻¹, where L Lᵀ is the correlation of all that was observed."""
        matrix, noise = self._correlations(self.points, slopes=self._sloped), self._noise
        while True:
            root, broken = lapack.dpotrf(matrix + np.diag(noise), lower=True)
            if not broken:
                return np.asarray(lapack.dtrtri(root, lower=True)[0])
            noise = 10 * noise

    @cached_property
    def _ones(self) -> Array:
        """L⁻¹ times the constant function."""
        return np.asarray(self._inverse_root[:, : len(self.points)].sum(axis=1))

    @cached_property
    def _solution(self) -> tuple[float, Array, float]:
        """The constant mean, the weights α = K⁻¹ (observed − mean), and the variance."""
        m = len(self.points)
        centre = self.observed[:m].mean()
        whitened = self._inverse_root @ np.r_[self.observed[:m] - centre, self.observed[m:]]
        shift = self._ones @ whitened / (self._ones @ self._ones)
        residual = whitened - shift * self._ones
        variance = max(float(residual @ residual) / len(residual), 1e-300)
        return float(centre + shift), self._inverse_root.T @ residual, variance

    def _whiten(self, cross: Array) -> tuple[Array, Array]:
        """L⁻¹ k, and the error that estimating the mean adds."""
        whitened = cross @ self._inverse_root.T
        return whitened, (1 - whitened @ self._ones) / np.linalg.norm(self._ones)


def fit_process(
    points: Array, values: Array, gradients: Array | None, previous: Process | None = None, steps: int | None = None
) -> Process:
    """The likeliest process through finite data, for coordinates of order one. `previous` makes the fit quicker."""
    observed = values if gradients is None else np.concatenate([values, gradients.ravel()])
    if previous is None:
        n = points.shape[1]
        start = np.repeat([math.log(FIRST_THETA / n), math.log(FIRST_NOISE)], [n, 2])
        starts: list[tuple[Kernel, Array]] = [(gaussian, start), (matern, start)]
    else:
        starts = [(fit.kernel, fit.parameters) for fit in (previous, *previous.rivals)]
    steps = STEPS[previous is not None] if steps is None else steps
    fits = [_improve(Process(points, observed, *start), steps) for start in starts]
    best, *rivals = sorted(fits, key=lambda fit: fit.misfit)
    return Process(points, observed, best.kernel, best.parameters, tuple(rivals))


def _improve(process: Process, steps: int) -> Process:
    """Rprop, descent by the signs of the gradient, with a step for each parameter: rounding in K⁻¹ does no harm."""
    n = process.points.shape[1]
    lower, upper = np.array([LOG_THETA] * n + [LOG_NOISE] * 2).T
    best, size, last = process, np.repeat(FIRST_STEPS, [n, 2]), np.zeros(n + 2)
    for _ in range(steps):
        gradient = process.misfit_gradient()
        signs = np.where(np.abs(gradient) > FLAT, np.sign(gradient), 0)
        size = np.minimum(size * np.select([signs * last > 0, signs * last < 0], [GROW, SHRINK], 1.0), LONGEST)
        parameters = np.clip(process.parameters - size * signs, lower, upper)
        process, last = Process(process.points, process.observed, process.kernel, parameters), signs
        if process.misfit < best.misfit:
            best = process
    return best
