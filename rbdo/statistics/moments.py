"""The true mean and standard deviation of a response, by a fixed rule of points in u, with exact design gradients."""

import itertools
from functools import cache

import numpy as np

from rbdo.space import Site
from rbdo.statistics.terms import Estimate, Probes, Term
from reliability.model import Array


class Cubature:
    """Steers by the coarsest rule. Finer ones correct and check it."""

    def __init__(self, term: Term) -> None:
        self.term = term

    def estimate(self, site: Site, memory: None) -> Estimate:
        u, weights = rule(site.nataf.dimension, site.cheap, 0)
        values, gradients = (part[0] for part in site.slopes([self.term.formula], u))
        mean, std = _moments(values, weights)
        if self.term.kind == "std":  # d(std) = Σ w (g − mean) dg / std
            weights = weights * (values - mean) / (std or 1.0)
        probes = Probes(self.term.formula, u, site.nataf.to_x(u), weights, values, weights @ gradients)
        return Estimate.through([probes], mean if self.term.kind == "mean" else std, std)


def moments(site: Site, term: Term, fineness: int) -> tuple[float, float]:
    u, weights = rule(site.nataf.dimension, site.cheap, fineness)
    return _moments(site.values([term.formula], site.nataf.to_x(u))[0], weights)


@cache
def rule(dimension: int, cheap: bool, fineness: int) -> tuple[Array, Array]:
    """Points (m, n) and weights (m,): Gauss–Hermite where runs are dear and inputs few, else scrambled Sobol points."""
    if not cheap and dimension <= 3:
        nodes, weights = np.polynomial.hermite_e.hermegauss((3, 5, 6)[fineness])
        grid = np.array(list(itertools.product(range(len(nodes)), repeat=dimension)))
        return nodes[grid], (weights / weights.sum())[grid].prod(axis=1)
    from scipy.special import ndtri
    from scipy.stats import qmc

    power = (10, 16, 17)[fineness] if cheap else max((4, 7, 8)[fineness], dimension.bit_length() + 1)
    half = ndtri(qmc.Sobol(dimension, seed=fineness).random_base2(power) + 2.0**-31)
    u = np.vstack([half, -half])
    # Mirrored and whitened, the points give the exact mean of a quadratic and the exact variance of a linear response.
    u = u @ np.linalg.inv(np.linalg.cholesky(u.T @ u / len(u))).T
    return u, np.full(len(u), 1 / len(u))


def _moments(values: Array, weights: Array) -> tuple[float, float]:
    mean = float(weights @ values)
    return mean, float(np.sqrt(weights @ (values - mean) ** 2))
