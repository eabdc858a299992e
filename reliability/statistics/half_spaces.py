"""First-order probability of a system: each mode fails in half-spaces α·u ≥ β, and the modes combine in cut sets."""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

from reliability.model import Array

POINTS = 1024
NEGLIGIBLE = 1e-7  # share of the probability
BLUR = 1e-2  # independent scatter added to each half-space, so that parallel ones leave the integrand smooth

Cuts = frozenset[frozenset[int]]


def system_probability(betas: Array, directions: Array, cut_sets: Sequence[Sequence[int]]) -> float:
    """P(in some cut set, every half-space holds), for unit directions (m, n). Smooth in the betas."""
    chances = ndtr(-betas)
    bounds = [min(chances[i] for i in cut) for cut in cut_sets]
    floor = NEGLIGIBLE * max(bounds) if all(len(cut) == 1 for cut in cut_sets) else 0.0
    cuts = frozenset(frozenset(cut) for cut, bound in zip(cut_sets, bounds, strict=True) if bound >= floor)
    total = 0.0
    for case in _disjoint_cases(cuts, {}):
        # Failures go first: conditioning on the rare part is what keeps the relative error small.
        members = sorted(case, key=lambda i: not case[i])
        signs = np.array([1.0 if case[i] else -1.0 for i in members])
        total += _orthant(signs * betas[members], signs[:, None] * directions[members])
    return min(total, 1.0)


def _disjoint_cases(cuts: Cuts, decided: dict[int, bool]) -> Iterator[dict[int, bool]]:
    """Split the event into cases that exclude one another, by deciding one half-space at a time."""
    if frozenset() in cuts:
        yield decided
    elif cuts:
        pivot = min(min(cut) for cut in cuts)
        yield from _disjoint_cases(frozenset(cut - {pivot} for cut in cuts), {**decided, pivot: True})
        yield from _disjoint_cases(frozenset(cut for cut in cuts if pivot not in cut), {**decided, pivot: False})


def _orthant(betas: Array, directions: Array) -> float:
    """P(α_i·u ≥ β_i for all i), by conditioning on each margin in turn, over a fixed lattice."""
    count = len(betas)
    if count == 1:
        return float(ndtr(-betas[0]))
    correlation = (directions @ directions.T + BLUR**2 * np.eye(count)) / (1 + BLUR**2)
    factor = np.linalg.cholesky(correlation)
    lattice, scores, weight = _lattice(count), np.zeros((POINTS, count)), np.ones(POINTS)
    for i in range(count):
        chance = ndtr((scores[:, :i] @ factor[i, :i] - betas[i]) / factor[i, i])
        weight *= chance
        scores[:, i] = -ndtri(np.maximum(lattice[:, i] * chance, np.finfo(float).tiny))
    return float(weight.mean())


@cache
def _lattice(dimension: int) -> Array:
    """Evenly spread points in the unit cube: midpoints along the first axis, irrational strides along the rest."""
    steps = np.arange(POINTS) + 0.5
    primes = [p for p in range(2, 20 * dimension) if all(p % q for q in range(2, p))][: dimension - 1]
    return np.outer(steps, [1 / POINTS, *np.sqrt(primes)]) % 1.0
