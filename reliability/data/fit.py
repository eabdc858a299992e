"""A distribution fitted to measurements, with the test of whether it describes them."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import ArrayLike

from reliability.data.column import Column, as_column
from reliability.data.families import FITTED, SHIFTED, Candidate, fit_family, is_positive
from reliability.distributions import Distribution, Truncated
from reliability.distributions.base import finite
from reliability.distributions.named import family_name
from reliability.distributions.truncated import read_bounds
from reliability.errors import InputError
from reliability.model import Array

FEWEST = 3  # two parameters, and something left to judge them by
FEWEST_TO_TEST = 10  # with fewer, the test passes almost anything
SIGNIFICANCE = 0.05  # shared among the inputs of a study, or one of twenty sound fits would always be doubted
SIMULATIONS = 1999  # of the test statistic, which gives a p-value near 0.05 to within 0.01
LARGEST_SIMULATED = 200  # samples of this size show what larger ones do
COARSEST_ROUNDING = 0.6  # in standard deviations; coarser values are discrete, and not rounded
PLOTTED = 200
CLEAR_SCORE = 2.576  # a correlation is clear at 99%
SLIGHT = 0.05  # and a smaller one is not worth a warning, however clear
WILD_SCORE = 7.0  # a measurement beyond it lies on a bound of the fit, or would swamp a correlation
# A uniform distribution often wins on few measurements, by claiming that nothing lies beyond them.
CHOICES = tuple(name for name in FITTED if name != "uniform")


@dataclass(frozen=True)
class Fit:
    """What a result says of one fitted input."""

    distribution: str
    count: int
    mean: float | None
    std: float | None
    p_value: float
    parameters: Mapping[str, float] = field(default_factory=dict)
    aic: Mapping[str, float] = field(default_factory=dict)  # by family, if there was a choice
    file: str = ""
    column: str = ""
    sha256: str = ""  # of the file, which tells whether a result still belongs to it
    measured: tuple[float, ...] = ()  # the probability plot: sorted measurements, thinned if there are many,
    expected: tuple[float, ...] = ()  # and the fit's quantiles at their ranks


def fit(
    data: ArrayLike | Column,
    distribution: str = "normal",
    *,
    lower: float | None = None,
    truncate: Sequence[float] | None = None,
) -> "Fitted":
    """The distribution of greatest likelihood for some measurements. It serves as an input like any other.

    Args:
        data: A list, an array, or a column of `read_table`.
        distribution: A family (normal, lognormal, gumbel, weibull, frechet, gamma, exponential, uniform), or "best"
            for the one with the least AIC.
        lower: A known shift of a Weibull, Fréchet or gamma.
        truncate: (low, high), which cuts the distribution after it is fitted.

    Raises:
        InputError: If the measurements are too few, all equal, or outside the family's range.

    >>> round(fit([9.8, 10.1, 10.3, 9.9, 10.4]).mean, 3)
    10.1
    """
    column = as_column(data)
    x = np.asarray(column)
    if len(x) < FEWEST:
        raise InputError("data", f"{column.label} has {len(x)} values, and a fit needs at least {FEWEST}.")
    finite("data", float(np.abs(x).max()))
    if np.ptp(x) <= 1e-12 * np.abs(x).max():
        raise InputError("data", f"every value of {column.label} is {x[0]:g}. Make the input a constant.")
    name = "best" if distribution.strip().lower() == "best" else family_name(distribution)
    if name not in (*FITTED, "best"):
        raise InputError(
            "distribution", f"a {name} distribution cannot be fitted. Choose from: best, {', '.join(FITTED)}."
        )
    if lower is not None and name not in SHIFTED:
        raise InputError("lower", f"can be given with data only for {', '.join(SHIFTED)}. To cut, use truncate.")
    shift = 0.0 if lower is None else finite("lower", lower)
    if name != "best" and is_positive(name) and x.min() <= shift:
        raise InputError(
            "distribution",
            f"a {name} distribution has only values above {shift:g}, but {column.label} has {x.min():g}."
            f" Choose another family{', or a lower `lower`' if name in SHIFTED else ''}.",
        )
    names = [name] if name != "best" else [one for one in CHOICES if x.min() > 0 or not is_positive(one)]
    bounds = None if truncate is None else read_bounds(truncate)
    return Fitted(column, [fit_family(one, x, shift) for one in names], bounds)


class Fitted(Distribution):
    """A distribution that remembers its measurements. It has `family`, `parameters`, `count` and `p_value`."""

    def __init__(self, column: Column, candidates: list[Candidate], bounds: tuple[float, float] | None) -> None:
        self.column, self.bounds, self.measured = column, bounds, np.sort(column)
        self.aic = {one.name: _aic(one, self.measured) for one in candidates} if candidates[1:] else {}
        self.candidates = sorted(candidates, key=lambda one: self.aic.get(one.name, 0.0))
        self.chosen = self.candidates[0]
        self.family, self.parameters, self.count = self.chosen.name, self.chosen.parameters, len(self.measured)
        self._law = self.chosen.distribution if bounds is None else Truncated(self.chosen.distribution, *bounds)
        self.mean, self.std, self.has_moments = self._law.mean, self._law.std, self._law.has_moments

    def from_normal(self, z: Array) -> Array:
        return self._law.from_normal(z)

    def to_normal(self, x: Array) -> Array:
        return self._law.to_normal(x)

    def slopes(self, z: Array) -> tuple[Array, Array]:
        return self._law.slopes(z)

    def __repr__(self) -> str:
        parameters = ", ".join(f"{name} = {value:g}" for name, value in self.parameters.items())
        return f"<{self.family} with {parameters}, fitted to {self.count} values>"

    @cached_property
    def p_value(self) -> float:
        """Of the Anderson-Darling test: how often a sample that does come from the family fits it as badly.

        Each simulated sample is fitted afresh, as the measurements were. Tables for known parameters would flatter it.
        """
        rng = np.random.default_rng(0)
        x = self._unrounded(rng)
        observed = fit_family(self.family, x, self.chosen.lower).distribution.to_normal(x)
        z = rng.standard_normal((SIMULATIONS, min(self.count, LARGEST_SIMULATED)))
        simulated = self.chosen.simulated_scores(z)
        kept = slice(1, -1) if self.family == "uniform" else slice(None)  # its bounds are the two extreme values
        statistic, null = (_anderson_darling(np.sort(scores)[..., kept]) for scores in (observed, simulated))
        return float(1 + np.sum(null >= statistic)) / (1 + SIMULATIONS)

    @cached_property
    def scores(self) -> Array:
        """The measurements' normal scores, row by row; NaN in a row that has none."""
        present = ~np.isnan(self.column.values)
        z = self.chosen.distribution.to_normal(self.column.values[present])
        scores = np.full(len(present), np.nan)
        scores[present] = np.where(np.abs(z) < WILD_SCORE, z, np.sign(z) * -scipy.special.ndtri(0.5 / self.count))
        return scores

    def doubts(self, name: str, significance: float = SIGNIFICANCE) -> tuple[str, ...]:
        """Why a result that rests on this fit may be off. `name` is the input's."""
        doubts = []
        if self.p_value < significance:
            fix = "No other family does better" if self.aic else 'Try distribution = "best"'
            doubts.append(
                f"A {self.family} distribution is a poor fit to the {self.count:,} measurements of '{name}'"
                f" (p-value {self.p_value:.2g}). {fix}; look at its probability plot for outliers or mixed lots."
            )
        if isinstance(self._law, Truncated):
            inside = self._law.lower <= self.measured[0] and self.measured[-1] <= self._law.upper
            if inside and self._law.mass**self.count < 0.5:
                doubts.append(
                    f"The measurements of '{name}' seem to have been screened to the bounds of `truncate`. The fit"
                    " takes them for the whole population, and so gives too little scatter. Fit unscreened ones."
                )
        return tuple(doubts)

    def notes(self, name: str) -> tuple[str, ...]:
        few = f"The {self.count} measurements of '{name}' are too few to test whether it is {self.family}."
        return (*self.column.notes, few) if self.count < FEWEST_TO_TEST else self.column.notes

    def summary(self) -> Fit:
        middle = scipy.special.ndtr(np.linspace(1, -1, PLOTTED) * scipy.special.ndtri(0.5 / self.count))
        ranks = np.unique((middle * self.count).astype(int)) if self.count > PLOTTED else np.arange(self.count)
        expected = self.chosen.distribution.from_normal(scipy.special.ndtri((ranks + 0.5) / self.count))
        return Fit(
            distribution=self.family,
            count=self.count,
            mean=self.mean if self.has_moments else None,
            std=self.std if self.has_moments else None,
            p_value=self.p_value,
            parameters=self.parameters,
            aic={family: aic for family, aic in self.aic.items() if math.isfinite(aic)},
            file=self.column.file,
            column=self.column.name,
            sha256=self.column.sha256,
            measured=tuple(self.measured[ranks].tolist()),
            expected=tuple(expected.tolist()),
        )

    def _unrounded(self, rng: np.random.Generator) -> Array:
        """The measurements, spread over the step to which they were rounded. Ties alone would fail a large sample."""
        gaps = np.diff(self.measured)
        step = gaps[gaps > 0].min()
        if gaps.all() or step > COARSEST_ROUNDING * self.measured.std():
            return self.measured
        x = self.measured + step * rng.uniform(-0.5, 0.5, self.count)
        return np.where((x > self.chosen.lower) | (not is_positive(self.family)), x, self.measured)


def _aic(candidate: Candidate, x: Array) -> float:
    try:
        return candidate.aic(x)
    except InputError:  # its parameters are beyond what the family can compute with
        return math.inf


def _anderson_darling(z: Array) -> Array:
    """A² of sorted normal scores (..., n)."""
    n, log_cdf = z.shape[-1], scipy.special.log_ndtr
    return np.asarray(-n - (log_cdf(z) + log_cdf(-z[..., ::-1])) @ np.arange(1, 2 * n, 2) / n)


def fitted_inputs(inputs: Mapping[str, object]) -> dict[str, Fitted]:
    return {name: value for name, value in inputs.items() if isinstance(value, Fitted)}


def measured_correlations(inputs: Mapping[str, object]) -> dict[tuple[str, str], float]:
    """The correlation of the normal scores, for each two inputs that were measured row by row in one table."""
    correlations = {}
    for (a, first), (b, second) in itertools.combinations(fitted_inputs(inputs).items(), 2):
        if first.column.origin == second.column.origin:
            scores = shared_scores(first, second)
            if scores.shape[1] >= FEWEST and np.ptp(scores, axis=1).all():
                correlations[a, b] = round(float(np.asarray(np.corrcoef(scores))[0, 1]), 12)
    return correlations


def shared_scores(*fits: Fitted) -> Array:
    """The scores (fits, rows) of the rows in which all have a value."""
    scores = np.array([one.scores for one in fits])
    return np.asarray(scores[:, ~np.isnan(scores).any(axis=0)])


@dataclass(frozen=True)
class Review:
    """What a result must say about the fits behind it."""

    fits: Mapping[str, Fit]
    doubts: tuple[str, ...]
    notes: tuple[str, ...]


def review_fits(inputs: Mapping[str, object], correlations: str | Sequence[Sequence[object]] = ()) -> Review:
    """The fits among these inputs, their doubts, and a note of each clear correlation that the study leaves out."""
    fitted = fitted_inputs(inputs)
    notes = [note for name, one in fitted.items() for note in one.notes(name)]
    if not isinstance(correlations, str):
        given = {frozenset(entry[:2]) for entry in correlations}
        for (a, b), rho in measured_correlations(fitted).items():
            rows = shared_scores(fitted[a], fitted[b]).shape[1]
            # By Fisher's z. A column that serves two inputs is a choice, not a correlation.
            clear = abs(rho) < 1 and abs(math.atanh(rho)) * math.sqrt(rows - 3) > CLEAR_SCORE and abs(rho) > SLIGHT
            if clear and frozenset((a, b)) not in given:
                notes.append(
                    f"The measurements of '{a}' and '{b}' have a correlation of {rho:.2f}, but they are taken as"
                    ' independent. If each row is one specimen, add correlations = "data".'
                )
    significance = max(SIGNIFICANCE / max(len(fitted), 1), 2 / SIMULATIONS)  # as far as the simulation resolves
    doubts = tuple(doubt for name, one in fitted.items() for doubt in one.doubts(name, significance))
    return Review({name: one.summary() for name, one in fitted.items()}, doubts, tuple(dict.fromkeys(notes)))
