"""From the distance and the curvatures at a most probable point to a probability.

A curvature is positive where the limit state bends away from the safe side, which makes the event less likely.
"""

import math

import numpy as np
import scipy

from reliability.distributions.base import LOG_ROOT_TWO_PI
from reliability.model import Array

# Each rule divides by √(1 + ψκ). Below this value the paraboloid wraps so far round the origin that the rules
# overshoot by tens of percent, and at zero they are infinite. The factor is held here and the result doubted.
LEAST_FACTOR = 0.2
# The rules are corrections. One that moves the index by more than this rests on a paraboloid far from its vertex.
LARGEST_SHIFT = 0.5
_LARGEST_LOG = -1e-3  # of a probability: a rule that has broken down may give more than 1
_INDEX_STEP = 1e-6  # of a difference of the rule, which is smooth and exact to rounding


def tangent_basis(normal: Array) -> Array:
    """n − 1 orthonormal columns at right angles to `normal`."""
    return np.asarray(np.linalg.qr(normal[:, None], mode="complete").Q[:, 1:])


def curvatures(gradient: Array, hessian: Array) -> Array:
    """The n − 1 principal curvatures of the event G <= level, in rising order. For G > level, change their sign."""
    basis = tangent_basis(gradient)
    return np.asarray(np.linalg.eigvalsh(basis.T @ hessian @ basis) / math.hypot(*gradient))


def generalized_index(beta: float, curvatures: Array, rule: str) -> float:
    """The β* with Φ(−β*) = p. For β < 0 the opposite tail is corrected."""
    if rule == "first" or not len(curvatures):
        return beta
    if beta < 0:
        return -generalized_index(-beta, -curvatures, rule)
    return float(-scipy.special.ndtri_exp(min(_log_probability(beta, curvatures, rule), _LARGEST_LOG)))


def index_slope(beta: float, curvatures: Array, rule: str) -> float:
    """dβ*/dβ at fixed curvatures."""
    if rule == "first":
        return 1.0
    step = -_INDEX_STEP if beta < 0 else _INDEX_STEP  # away from β = 0, where the tail changes
    return (generalized_index(beta + step, curvatures, rule) - generalized_index(beta, curvatures, rule)) / step


def distance_for(index: float, curvatures: Array, rule: str) -> float:
    """The β whose generalised index is `index`."""

    def excess(beta: float) -> float:
        return generalized_index(beta, curvatures, rule) - index

    if rule == "first" or not len(curvatures):
        return index
    # The two tails' rules overlap a little at β = 0. Searching one side alone picks a root, not the jump between them.
    near, far = (0.0, 1.0) if excess(0.0) <= 0 else (-1e-300, -1.0)
    if excess(near) * far >= 0:
        return 0.0
    while excess(far) * far < 0:
        near, far = far, 2 * far
    return float(scipy.optimize.brentq(excess, near, far, xtol=1e-10))


def is_sound(beta: float, curvatures: Array, rule: str) -> bool:
    """Whether the rule can be trusted at these curvatures."""
    if rule == "first" or not len(curvatures):
        return True
    if beta < 0:
        return is_sound(-beta, -curvatures, rule)
    shift = generalized_index(beta, curvatures, rule) - beta
    return bool(1 + _psi(beta) * curvatures.min() >= LEAST_FACTOR) and abs(shift) <= LARGEST_SHIFT


def _psi(beta: float) -> float:
    """φ(β)/Φ(−β)."""
    return math.exp(-0.5 * beta**2 - LOG_ROOT_TWO_PI - scipy.special.log_ndtr(-beta))


def _log_probability(beta: float, curvatures: Array, rule: str) -> float:
    log_tail, psi = scipy.special.log_ndtr(-beta), _psi(beta)
    factors = np.maximum(1 + (beta if rule == "breitung" else psi) * curvatures, LEAST_FACTOR)
    log_probability = log_tail - 0.5 * np.log(factors).sum()
    if rule == "hong":  # the mean over i of Φ(−β − hᵢ)·exp(ψhᵢ)/Φ(−β)
        shifts = len(curvatures) * curvatures / (2 * factors)
        terms = scipy.special.log_ndtr(-beta - shifts) + psi * shifts - log_tail
        log_probability += np.logaddexp.reduce(terms) - math.log(len(curvatures))
    return float(log_probability)
