"""From the Pearson correlations of the inputs to those of their normal scores."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import cache
from numbers import Real

import numpy as np
from numpy.polynomial import hermite_e, polynomial

from reliability.distributions import Distribution, Normal
from reliability.errors import InputError, suggestion
from reliability.model import Array

Correlations = Sequence[tuple[str, str, float]]
_NODES = 96


def check_correlations(correlations: Correlations, names: Collection[str]) -> None:
    """Refuse entries that are malformed, out of range, repeated, or about unknown inputs."""
    seen: dict[frozenset[str], float] = {}
    for entry in correlations:
        match entry:
            case (str(a), str(b), number) if isinstance(number, Real) and not isinstance(number, bool):
                rho = float(number)
            case _:
                raise _refusal(f'each entry is two names and a number, such as ["P", "M", 0.5], not {entry!r}.')
        for name in (a, b):
            if name not in names:
                raise _refusal(f"'{name}' is not a random input. {suggestion(name, names)}")
        if a == b:
            raise _refusal(f"'{a}' is paired with itself. Name two different inputs.")
        if not -1 < rho < 1:
            mend = " For inputs that move as one, use a single input." if abs(rho) == 1 else ""
            raise _refusal(f"that of '{a}' and '{b}' must lie strictly between -1 and 1, not at {rho:g}.{mend}")
        if seen.setdefault(frozenset((a, b)), rho) != rho:
            raise _refusal(f"'{a}' and '{b}' are given two different correlations. Keep one.")


def correlation_matrices(marginals: Mapping[str, Distribution], correlations: Correlations) -> tuple[Array, Array]:
    """The correlation matrix of the inputs, and the Cholesky factor of that of their normal scores."""
    check_correlations(correlations, marginals)
    position = {name: i for i, name in enumerate(marginals)}
    physical, normal = np.eye(len(position)), np.eye(len(position))
    for a, b, rho in correlations:
        i, j = position[a], position[b]
        physical[i, j] = physical[j, i] = rho
        normal[i, j] = normal[j, i] = _normal_correlation(marginals, a, b, rho) if rho else 0.0
    try:
        return physical, np.linalg.cholesky(normal).astype(float) if correlations else normal
    except np.linalg.LinAlgError:
        weakest = np.abs(np.linalg.eigh(normal).eigenvectors[:, 0])
        names = ", ".join(f"'{name}'" for name, i in position.items() if weakest[i] > 0.1 * weakest.max())
        raise _refusal(
            f"those among {names} cannot all hold at once: their matrix is not positive definite. "
            "A pair that is left out counts as 0. Add the missing pairs, or weaken the others."
        ) from None


def _normal_correlation(marginals: Mapping[str, Distribution], a: str, b: str, rho: float) -> float:
    """Solve ρ = Σ aₖ bₖ rᵏ (Mehler's formula) for r, where aₖ and bₖ are the Hermite coefficients of the two maps."""
    if isinstance(marginals[a], Normal) and isinstance(marginals[b], Normal):
        return rho
    series = _hermite_coefficients(marginals[a], a) * _hermite_coefficients(marginals[b], b)
    grid = np.linspace(-1, 1, 201)
    reached = polynomial.polyval(grid, series)  # it rises with r
    if not reached[0] < rho < reached[-1]:
        raise _refusal(
            f"with their distributions, '{a}' and '{b}' cannot have a correlation of {rho:g}. "
            f"Choose one between {reached[0]:.4f} and {reached[-1]:.4f}."
        )
    r, powers = float(np.interp(rho, reached, grid)), np.arange(len(series))
    for _ in range(3):  # Newton's method, from within 1e-4
        r -= float((series @ r**powers - rho) / ((series * powers)[1:] @ r ** powers[:-1]))
    return r


def _hermite_coefficients(marginal: Distribution, name: str) -> Array:
    """The coefficients of the standardised x(z) in the orthonormal Hermite polynomials."""
    if not marginal.has_moments:
        raise _refusal(f"'{name}' has no finite variance, so it can have no Pearson correlation.")
    z, projection = _hermite_quadrature()
    coefficients = (marginal.from_normal(z) - marginal.mean) @ projection
    coefficients[0] = 0.0
    return np.asarray(coefficients / np.linalg.norm(coefficients))


@cache
def _hermite_quadrature() -> tuple[Array, Array]:
    z, weights = hermite_e.hermegauss(_NODES)
    norms = np.array([math.sqrt(math.factorial(k)) for k in range(_NODES)])
    return z, (weights / weights.sum())[:, None] * hermite_e.hermevander(z, _NODES - 1) / norms


def _refusal(problem: str) -> InputError:
    return InputError("correlations", problem)
