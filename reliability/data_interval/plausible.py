"""Many joint distributions that the measurements could have come from.

A sample as large as the real one is simulated from the fit, and fitted in turn. If its scale comes out at s* and its
location at m*, where the truth was 1 and 0, then a truth of scale 1/s* and location −m*/s* would have given the real
fit. These are generalised pivotal quantities. For one input of a location-scale family they give the exact interval:
for a normal, that of the noncentral t. A plain bootstrap gives intervals that are too short in the tails.
"""

import math

import numpy as np

from reliability.data.families import Candidate
from reliability.data.fit import LARGEST_SIMULATED, Fitted, shared_scores
from reliability.distributions.base import LARGEST_SCORE
from reliability.distributions.truncated import score_after_cut, score_before_cut
from reliability.model import Array, Mask
from reliability.nataf import Nataf

DRAWS = 2000  # each end of an interval is then good to 2% of its width


class PlausibleMarginal:
    """`draws` versions of one fitted input. Where the family was chosen by AIC, each has its Akaike weight of them."""

    def __init__(self, fitted: Fitted, z: Array, rng: np.random.Generator) -> None:
        """z (draws, n) holds the normal scores of the simulated samples."""
        z = z[:, : fitted.count]
        shrink = math.sqrt(z.shape[1] / fitted.count)  # a larger sample errs less than the simulated one
        aic = np.array([fitted.aic.get(one.name, 0.0) for one in fitted.candidates])
        weights = np.exp((aic.min() - aic) / 2)
        choice = rng.choice(len(weights), len(z), p=weights / weights.sum())
        self.draws, self._parts = len(z), list[tuple[Candidate, Mask, Array, Array]]()
        for k in np.unique(choice):
            candidate, rows = fitted.candidates[k], choice == k
            location, scale = candidate.estimate(candidate.standard.from_normal(z[rows]))
            self._parts.append((candidate, rows, shrink * location, scale**shrink))
        self._cut = None if fitted.bounds is None else np.hsplit(self._uncut_scores(np.array(fitted.bounds)), 2)

    def to_normal(self, x: Array) -> Array:
        """The scores (draws, m) of the values x (m,)."""
        scores = self._uncut_scores(x)
        return scores if self._cut is None else score_after_cut(scores, *self._cut)

    def from_normal(self, z: Array) -> Array:
        """The values at the scores z (draws, m)."""
        scores, x = z if self._cut is None else score_before_cut(z, *self._cut), np.empty(z.shape)
        for candidate, rows, location, scale in self._parts:
            x[rows] = candidate.restore((candidate.standard.from_normal(scores[rows]) - location) / scale)
        return x

    def _uncut_scores(self, x: Array) -> Array:
        scores = np.empty((self.draws, len(x)))
        for candidate, rows, location, scale in self._parts:
            scores[rows] = candidate.standard.to_normal(location + scale * candidate.reduce(x))
        return np.asarray(np.clip(scores, -LARGEST_SCORE, LARGEST_SCORE))


class Plausible:
    """`draws` versions of a joint distribution.

    They differ only in the inputs `involved`: the fitted ones and any that are correlated. `marginals` is by position
    among those, and `correlation` (draws, k, k) is that of their scores.
    """

    def __init__(self, nataf: Nataf, seed: int = 0, draws: int = DRAWS) -> None:
        self.nataf, self.draws, rng = nataf, draws, np.random.default_rng(seed)
        paired = {name for pair in nataf.pairs for name in (pair.a, pair.b)}
        inputs = enumerate(zip(nataf.names, nataf.marginals, strict=True))
        self.involved = [i for i, (name, marginal) in inputs if name in paired or isinstance(marginal, Fitted)]
        self.fitted_correlation = (nataf.cholesky @ nataf.cholesky.T)[np.ix_(self.involved, self.involved)]
        self.correlation = np.tile(self.fitted_correlation, (draws, 1, 1))
        self.marginals: dict[int, PlausibleMarginal] = {}
        for group in self._groups():
            block = np.ix_(list(group), list(group))
            fitted = self.fitted_correlation[block]
            size = min(max(one.count for one in group.values()), max(LARGEST_SIMULATED, 2 * len(group)))
            z = rng.standard_normal((draws, size, len(group))) @ np.linalg.cholesky(fitted).T
            for column, (j, one) in enumerate(group.items()):
                self.marginals[j] = PlausibleMarginal(one, z[:, :, column], rng)
            if len(group) > 1:
                rows = max(shared_scores(*group.values()).shape[1], len(group) + 1)
                self.correlation[:, block[0], block[1]] = _plausible_correlation(fitted, z[:, :rows], rows)

    @property
    def bounded(self) -> bool:
        """Whether the versions of some input have different bounds."""
        return any(isinstance(one, Fitted) and one.family == "uniform" for one in self.nataf.marginals)

    def _groups(self) -> list[dict[int, Fitted]]:
        """The fitted inputs, together where their correlations were measured too."""
        measured = {name for pair in self.nataf.pairs if pair.kind == "data" for name in (pair.a, pair.b)}
        groups: dict[str | int, dict[int, Fitted]] = {}
        for j, i in enumerate(self.involved):
            if isinstance(one := self.nataf.marginals[i], Fitted):
                groups.setdefault(one.column.origin if self.nataf.names[i] in measured else j, {})[j] = one
        return list(groups.values())


def _plausible_correlation(fitted: Array, z: Array, count: int) -> Array:
    """R S⁻¹ R, scaled to a unit diagonal: to the simulated covariance S what 1/s* is to a scale."""
    centred = z - z.mean(axis=1, keepdims=True)
    simulated = centred.transpose(0, 2, 1) @ centred / z.shape[1]
    covariance = fitted @ np.linalg.inv(fitted + math.sqrt(z.shape[1] / count) * (simulated - fitted)) @ fitted
    stds = np.sqrt(np.einsum("bii->bi", covariance))
    return np.asarray(covariance / (stds[:, :, None] * stds[:, None, :]))
