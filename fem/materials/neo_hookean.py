"""The compressible neo-Hookean solid: SAND2006-6286 eq. 2.5."""

from typing import Any

import numpy as np


def energy(F: Any, E: Any, nu: Any) -> Any:
    """W = μ/2 (F:F − 3) − μ ln J + λ/2 (ln J)², with the Lamé constants of Young's modulus and Poisson's ratio."""
    mu, lam = E / (2 * (1 + nu)), E * nu / ((1 + nu) * (1 - 2 * nu))
    log_J = np.log(np.linalg.det(F))
    return mu / 2 * (np.sum(F * F) - 3) - mu * log_J + lam / 2 * log_J**2
