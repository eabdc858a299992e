"""The standard normal distribution for single numbers, accurate in both tails and quick to import."""

import math
from statistics import NormalDist

_STANDARD = NormalDist()


def probability_of(beta: float) -> float:
    """Φ(−β)."""
    return 0.5 * math.erfc(beta / math.sqrt(2))


def index_of(probability: float) -> float:
    """The β with Φ(−β) = probability."""
    return 0.0 - _STANDARD.inv_cdf(probability)


def normal_density(z: float) -> float:
    """φ(z)."""
    return math.exp(-0.5 * z * z) / math.sqrt(2 * math.pi)
