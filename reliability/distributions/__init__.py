"""Distributions of single inputs, each written as a map from a standard normal score."""

from reliability.distributions.base import Distribution
from reliability.distributions.bounded import Beta, Triangular, Uniform
from reliability.distributions.discrete import Discrete
from reliability.distributions.frozen import as_distribution
from reliability.distributions.named import FAMILIES, make_distribution
from reliability.distributions.truncated import Truncated, TruncatedNormal
from reliability.distributions.unbounded import Exponential, Frechet, Gamma, Gumbel, LogNormal, Normal, Weibull

__all__ = [
    "FAMILIES",
    "Beta",
    "Discrete",
    "Distribution",
    "Exponential",
    "Frechet",
    "Gamma",
    "Gumbel",
    "LogNormal",
    "Normal",
    "Triangular",
    "Truncated",
    "TruncatedNormal",
    "Uniform",
    "Weibull",
    "as_distribution",
    "make_distribution",
]
