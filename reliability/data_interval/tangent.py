"""The answer under each plausible distribution, by FORM on the tangent plane of the limit state.

The limit state is a surface in the inputs x, and stays where it is when their distributions change. So the plane is
linear in each fitted input, and in the normal score of each other input.
"""

import numpy as np

from reliability.data_interval.plausible import Plausible
from reliability.distributions.base import LARGEST_SCORE
from reliability.model import Array

MOST_STEPS = 40  # of the Hasofer-Lind iteration; with normal inputs it takes one
TOLERANCE = 1e-3  # in the scores
LONGEST_STEP = 1.0  # in the scores, and halved at each reversal, since a bounded input flattens out towards its bounds
SCORE_STEP = 1e-4
SETTLED = 0.99  # of the draws; the rest lie beyond the interval's ends


class Tangent:
    """The plane through u = −beta · normal. Its function g rises by 1 for each unit along the `normal`."""

    def __init__(self, plausible: Plausible, normal: Array, beta: float) -> None:
        nataf, involved = plausible.nataf, plausible.involved
        self._plausible, self.beta = plausible, beta
        self._z = nataf.cholesky @ (-beta * normal)
        self._slopes = np.linalg.solve(nataf.cholesky.T, normal)  # dg/dz
        self._others = np.setdiff1d(np.arange(nataf.dimension), involved)
        self._other_variance = float(np.sum(self._slopes[self._others] ** 2))
        self._fitted = {}  # position -> the input at the point, and dg/dx
        for j in plausible.marginals:
            marginal, z = nataf.marginals[involved[j]], self._z[[involved[j]]]
            stretch = max(float(marginal.slopes(z)[0][0]), 1e-12 * marginal.std)
            self._fitted[j] = marginal.from_normal(z)[0], self._slopes[involved[j]] / stretch

    def indices(self) -> Array:
        """The plane's reliability index under each distribution (RIA)."""
        return self._search(forward=True)[0]

    def shifts(self) -> tuple[Array, Array]:
        """The value of g at the same index under each distribution (PMA), and the inputs (draws, n) there."""
        plausible, nataf = self._plausible, self._plausible.nataf
        shifts, z, pull = self._search(forward=False)
        scores = -pull[:, None] * self._slopes
        scores[:, plausible.involved] = z
        x = np.column_stack([marginal.from_normal(scores[:, i]) for i, marginal in enumerate(nataf.marginals)])
        for j, versions in plausible.marginals.items():
            x[:, plausible.involved[j]] = versions.from_normal(z[:, [j]])[:, 0]
        return shifts, x

    def _search(self, forward: bool) -> tuple[Array, Array, Array]:
        """The answers, the scores of the involved inputs, and the multiplier λ of z = −λ R ∇g."""
        plausible = self._plausible
        z = np.tile(self._z[plausible.involved], (plausible.draws, 1))
        longest, last = np.full((plausible.draws, 1), LONGEST_STEP), np.zeros_like(z)
        for _ in range(MOST_STEPS):
            at_origin, slopes = self._linearised(z)
            direction = np.einsum("bij,bj->bi", plausible.correlation, slopes)
            std = np.maximum(np.sqrt(np.sum(direction * slopes, axis=1) + self._other_variance), 1e-100)
            beta = np.clip(at_origin / std, -LARGEST_SCORE, LARGEST_SCORE) if forward else self.beta
            step = -(beta / std)[:, None] * direction - z
            longest[np.sum(step * last, axis=1) < 0] /= 2
            last = step * np.minimum(1, longest / np.maximum(np.abs(step).max(axis=1, keepdims=True), 1e-100))
            z = z + last
            if np.quantile(np.abs(last).max(axis=1), SETTLED) < TOLERANCE:
                break
        return np.asarray(beta if forward else at_origin - beta * std), z, beta / std

    def _linearised(self, z: Array) -> tuple[Array, Array]:
        """g ≈ at_origin + slopes · z + the other inputs' part, about the scores z (draws, k)."""
        involved = self._plausible.involved
        slopes = np.tile(self._slopes[involved], (len(z), 1))
        parts = slopes * (z - self._z[involved])
        for j, (x, by_x) in self._fitted.items():
            behind, ahead = self._plausible.marginals[j].from_normal(z[:, [j]] + [-SCORE_STEP, SCORE_STEP]).T
            parts[:, j], slopes[:, j] = by_x * ((ahead + behind) / 2 - x), by_x * (ahead - behind) / (2 * SCORE_STEP)
        return np.sum(parts - slopes * z, axis=1) - self._slopes[self._others] @ self._z[self._others], slopes
