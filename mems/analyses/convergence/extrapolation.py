"""Rates of convergence and limits, from one response on meshes of falling size h."""

import math
from collections.abc import Sequence
from typing import TypeGuard

import numpy as np

_RATES = (-8.0, 16.0)  # the range that is searched
_SLOWEST = 1.5  # a slower rate means errors of opposite signs that have yet to settle, and overshoots the limit
_THEORY = 2.0  # of linear elements, and about that of quadratic ones at sharp corners
_NEAR_THEORY = 0.3  # an observed rate within this of the theory's confirms it
_BISECTIONS = 50  # of that range, which reaches round-off
_ROUND_OFF = 1e-11  # relative; smaller changes are the solver's noise


def observed_rate(h: Sequence[float], values: Sequence[float]) -> float | None:
    """The p for which value = limit + c hᵖ fits the three finest meshes; None if they do not move one way."""
    if len(values) < 3:
        return None
    (h1, h2, h3), (v1, v2, v3) = h[-3:], values[-3:]
    if (v2 - v1) * (v3 - v2) <= 0 or abs(v3 - v2) <= _ROUND_OFF * abs(v3):
        return None

    def too_fast(p: float) -> bool:
        # (h1ᵖ − h2ᵖ)/(h2ᵖ − h3ᵖ) grows with p.
        return -math.expm1(p * math.log(h1 / h2)) / math.expm1(p * math.log(h3 / h2)) > (v2 - v1) / (v3 - v2)

    low, high = _RATES
    if too_fast(low) or not too_fast(high):
        return None
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (low, middle) if too_fast(middle) else (middle, high)
    return (low + high) / 2


def is_settled(rate: float | None) -> TypeGuard[float]:
    return rate is not None and rate >= _SLOWEST


def richardson(h: Sequence[float], values: Sequence[float], rate: float | None) -> float | None:
    """The value at h = 0 from the two finest meshes, or None if the values do not converge as they should."""
    if not is_settled(rate):
        return None
    # Where the meshes confirm the theory's rate, it is the more exact: the observed one still feels the coarsest mesh.
    p = _THEORY if math.isclose(rate, _THEORY, abs_tol=_NEAR_THEORY) else rate
    return values[-1] + (values[-1] - values[-2]) / (math.pow(h[-2] / h[-1], p) - 1)


def fitted_rate(h: Sequence[float], errors: Sequence[float]) -> float | None:
    """The slope of log |error| against log h, by least squares. It suits adapted meshes, whose errors scatter."""
    points = [(math.log(size), math.log(abs(error))) for size, error in zip(h, errors, strict=True) if error]
    if len({x for x, _ in points}) < 2:
        return None
    x, y = np.transpose(points)
    return float(np.polyfit(x, y, 1)[0])
