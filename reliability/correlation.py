"""From the correlations of the inputs, as users give them, to those of their normal scores."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import hermite_e, polynomial

from reliability.data.fit import measured_correlations
from reliability.distributions import Discrete, Distribution, Normal, Uniform
from reliability.distributions.base import LOG_ROOT_TWO_PI, gauss_hermite
from reliability.errors import InputError, suggestion
from reliability.model import Array

# "data", or entries (name, name, coefficient) with the kind of coefficient as an optional fourth item.
Correlations = str | Sequence[Sequence[Any]]
KINDS = ("pearson", "spearman", "kendall")
TERMS = 96  # of the Hermite series, and the nodes of its quadrature
NEWTON_STEPS = 3  # from the interpolated start, which is within 1e-4
BLAMED_SHARE = 0.1  # of the largest component of the offending eigenvector
GRID = 201  # correlations from −1 to 1, between which the start is interpolated
LISTED_SCORES = (-8, 8, 16_001)  # beyond them lies 1e-15 of the probability


class Pair(NamedTuple):
    """The correlation of two inputs."""

    a: str
    b: str
    rho: float
    kind: str = "pearson"  # one of KINDS, or "data": that of the normal scores of their measurements


def read_correlations(correlations: Correlations, inputs: Mapping[str, object]) -> list[Pair]:
    """The pairs that are correlated. Refuses entries that are malformed, repeated, or about unknown inputs."""
    if isinstance(correlations, str):
        if correlations.strip().lower() != "data":
            raise _refusal(f'must be "data", or a list such as [["P", "M", 0.5]], not {correlations!r}.')
        correlations = [Pair(a, b, rho, "data") for (a, b), rho in measured_correlations(inputs).items()]
        if not correlations:
            raise _refusal('"data" needs two inputs that are fitted to columns of the same file, and there are none.')
    pairs: dict[frozenset[str], Pair] = {}
    for pair in map(_read_entry, correlations):
        a, b, rho, _ = pair
        for name in (a, b):
            if name not in inputs:
                raise _refusal(f"'{name}' is not a random input. {suggestion(name, inputs)}")
        if a == b:
            raise _refusal(f"'{a}' is paired with itself. Name two different inputs.")
        if not -1 < rho < 1:
            fix = " For inputs that move as one, use a single input." if abs(rho) == 1 else ""
            raise _refusal(f"that of '{a}' and '{b}' must lie strictly between -1 and 1, not at {rho:g}.{fix}")
        if pairs.setdefault(frozenset((a, b)), pair)[2:] != pair[2:]:
            raise _refusal(f"'{a}' and '{b}' are given two different correlations. Keep one.")
    return [pair for pair in pairs.values() if pair.rho or pair.kind == "data"]


def _read_entry(entry: Sequence[Any]) -> Pair:
    match entry:
        case Pair():
            return entry
        case (str(a), str(b), rho, *rest) if isinstance(rho, Real) and not isinstance(rho, bool) and len(rest) < 2:
            kind = str(rest[0]).strip().lower() if rest else "pearson"
            if kind not in KINDS:
                raise _refusal(f"'{rest[0]}' is not a kind of correlation. {suggestion(kind, KINDS)}")
            return Pair(a, b, float(rho), kind)
    raise _refusal(f'each entry is two names and a number, such as ["P", "M", 0.5], not {entry!r}.')


def correlation_matrices(marginals: Mapping[str, Distribution], pairs: Sequence[Pair]) -> tuple[Array, Array]:
    """The Pearson correlation matrix of the inputs, and the Cholesky factor of that of their normal scores."""
    position = {name: i for i, name in enumerate(marginals)}
    physical, normal = np.eye(len(position)), np.eye(len(position))
    for pair in pairs:
        i, j, first, second = position[pair.a], position[pair.b], marginals[pair.a], marginals[pair.b]
        normal[i, j] = normal[j, i] = r = _score_correlation(first, second, pair)
        physical[i, j] = physical[j, i] = pair.rho if pair.kind == "pearson" else _pearson(first, second, r)
    try:
        return physical, np.linalg.cholesky(normal).astype(float) if pairs else normal
    except np.linalg.LinAlgError:
        weakest = np.abs(np.linalg.eigh(normal).eigenvectors[:, 0])
        names = ", ".join(f"'{name}'" for name, i in position.items() if weakest[i] > BLAMED_SHARE * weakest.max())
        raise _refusal(
            f"those among {names} cannot all hold at once: their matrix is not positive definite. "
            "A pair that is left out counts as 0. Add the missing pairs, or weaken the others."
        ) from None


def _score_correlation(first: Distribution, second: Distribution, pair: Pair) -> float:
    """The correlation r of the normal scores that gives the pair its coefficient."""
    if pair.kind == "data" or (pair.kind == "pearson" and isinstance(first, Normal) and isinstance(second, Normal)):
        return pair.rho
    if pair.kind == "kendall":
        if not (first.continuous and second.continuous):
            raise _refusal(f"Kendall's tau needs '{pair.a}' and '{pair.b}' to be continuous. Give Spearman's rho.")
        return math.sin(math.pi * pair.rho / 2)
    if pair.kind == "spearman":  # Pearson's, of the ranks
        first, second = _ranks(first), _ranks(second)
    for name, marginal in ((pair.a, first), (pair.b, second)):
        if not marginal.has_moments:
            raise _refusal(f"'{name}' has no finite variance, so it can have no Pearson correlation. Give Spearman's.")
    series = _mehler_series(first, second)
    grid = np.linspace(-1, 1, GRID)
    reached = polynomial.polyval(grid, series)  # it rises with r
    if not reached[0] < pair.rho < reached[-1]:
        raise _refusal(
            f"with their distributions, '{pair.a}' and '{pair.b}' cannot have a correlation of {pair.rho:g}. "
            f"Choose one between {reached[0]:.4f} and {reached[-1]:.4f}."
        )
    r, powers = float(np.interp(pair.rho, reached, grid)), np.arange(TERMS)
    for _ in range(NEWTON_STEPS):
        r -= float((series @ r**powers - pair.rho) / ((series * powers)[1:] @ r ** powers[:-1]))
    return r


def _pearson(first: Distribution, second: Distribution, r: float) -> float:
    if not (first.has_moments and second.has_moments):
        return r
    return float(_mehler_series(first, second) @ r ** np.arange(TERMS))


def _ranks(marginal: Distribution) -> Distribution:
    """The distribution of an input's rank, from 0 to 1. Ties share their mean rank."""
    if marginal.continuous:
        return Uniform(0, 1)
    weights = _listed(marginal).weights
    return Discrete(np.cumsum(weights) - weights / 2, weights)


def _mehler_series(first: Distribution, second: Distribution) -> Array:
    """The cₖ of Mehler's formula ρ = Σ cₖ rᵏ: the products of the Hermite coefficients of the two maps x(z)."""
    return _hermite_coefficients(first) * _hermite_coefficients(second)


def _hermite_coefficients(marginal: Distribution) -> Array:
    """The coefficients of the standardised x(z) in the orthonormal Hermite polynomials, less the constant one."""
    if marginal.continuous:
        z, projection = _hermite_quadrature()
        coefficients = (marginal.from_normal(z) - marginal.mean) @ projection
        return np.asarray(np.r_[0.0, coefficients[1:] / np.linalg.norm(coefficients[1:])])
    # Quadrature would miss the steps. By parts, a unit step at t has the coefficients φ(t) hₖ₋₁(t)/√k.
    listed = _listed(marginal)
    jumps = np.diff(listed.values) * np.exp(-(listed.steps**2) / 2 - LOG_ROOT_TWO_PI) / listed.std
    return np.asarray(np.r_[0.0, jumps @ _orthonormal(listed.steps)[:, :-1] / np.sqrt(np.arange(1, TERMS))])


def _listed(marginal: Distribution) -> Discrete:
    """A discrete input as a list of values. One of SciPy's may be endless, and is read off a fine grid of scores."""
    if isinstance(marginal, Discrete):
        return marginal
    z = np.linspace(*LISTED_SCORES)
    return Discrete(marginal.from_normal(z), np.exp(-z * z / 2))


def _orthonormal(z: Array) -> Array:
    """hₖ(z) = Heₖ(z)/√k!, of shape (len(z), TERMS)."""
    return np.asarray(hermite_e.hermevander(z, TERMS - 1) / [math.sqrt(math.factorial(k)) for k in range(TERMS)])


@cache
def _hermite_quadrature() -> tuple[Array, Array]:
    z, weights = gauss_hermite(TERMS)
    return z, weights[:, None] * _orthonormal(z)


def _refusal(problem: str) -> InputError:
    return InputError("correlations", problem)
