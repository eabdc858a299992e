"""The curvature of a function, learnt from its gradients at earlier designs by kriging.

Unlike SR1 or BFGS this is linear in the gradients. Where the objective and a constraint share a large curvature, as a
response and its quantile do, its errors cancel in the Lagrangian just as the curvature itself does. Unlike one fitted
Hessian, it lets the curvature change from place to place, as it does along a bent valley.
"""

import numpy as np

from reliability.model import Array

NUGGET = 0.01  # in radii: designs nearer to each other than this differ by noise, not by curvature
LEAST_NUGGET = 1e-6  # in correlation lengths: keeps the covariance positive in spite of rounding


class Kriging:
    """The remainders of m functions: each less its tangent plane at a design, from which all steps are measured."""

    def __init__(self, steps: Array, changes: Array, radius: float) -> None:
        """`changes` (m, n, k) are those of the gradients over the `steps` (n, k), or NaN. The first step is zero."""
        self._reach = max(float(np.linalg.norm(steps, axis=1).max()), radius)  # the correlation length
        self._sites, self._weights = steps / self._reach, np.zeros(changes.shape)
        for weights, change in zip(self._weights, changes * self._reach, strict=True):
            known = np.isfinite(change).all(axis=1)
            weights[known] = _weights(self._sites[known], change[known], NUGGET * radius / self._reach)
        self._offsets, self._tilts = self._interpolate(steps[0])

    def __call__(self, step: Array) -> tuple[Array, Array]:
        """Values (m,) and gradients (m, k)."""
        values, gradients = self._interpolate(step)
        return values - self._offsets - self._tilts @ step, gradients - self._tilts

    def _interpolate(self, step: Array) -> tuple[Array, Array]:
        apart = step / self._reach - self._sites
        (a, b), along = _matern(apart), (self._weights * apart).sum(axis=2)
        return along @ a, (a @ self._weights - (along * b) @ apart) / self._reach


def _matern(apart: Array) -> tuple[Array, Array]:
    """a and b, such that gradients at a distance d have the covariance a I − b d dᵀ. The kernel is Matérn's 7/2."""
    r = np.sqrt((apart * apart).sum(axis=-1))
    return (1 + r + r * r / 3) * np.exp(-r), (1 + r) * np.exp(-r) / 3


def _weights(sites: Array, gradients: Array, nugget: float) -> Array:
    """Solve covariance × weights = gradients (n, k). Only components within the span of the sites are coupled."""
    span = np.linalg.qr(sites.T).Q
    apart, within = (sites[:, None] - sites) @ span, gradients @ span
    a, b = _matern(apart)
    a += max(nugget, LEAST_NUGGET) ** 2 * np.eye(len(sites))
    coupling = np.einsum("ij,ijp,ijq->ipjq", b, apart, apart).reshape(within.size, -1)
    coupled = np.linalg.solve(np.kron(a, np.eye(span.shape[1])) - coupling, within.ravel()).reshape(within.shape)
    return np.asarray(coupled @ span.T + np.linalg.solve(a, gradients - within @ span.T))
