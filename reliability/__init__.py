"""Reliability analysis of any model.

>>> import reliability as rel
>>> inputs = {"R": rel.Normal(300, 40), "S": rel.Normal(150, 30)}
>>> round(rel.analyze(lambda R, S: R - S, inputs, levels=[0], method="form").levels[0].beta, 3)
3.0
"""

from reliability.analysis import analyze
from reliability.calibration.api import calibrate
from reliability.data.fit import fit
from reliability.data.table import read_table
from reliability.distributions import (
    Beta,
    Discrete,
    Exponential,
    Frechet,
    Gamma,
    Gumbel,
    LogNormal,
    Normal,
    Triangular,
    Truncated,
    TruncatedNormal,
    Uniform,
    Weibull,
)
from reliability.errors import InputError
from reliability.results import Level, Result
from reliability.sobol.api import sensitivity

__all__ = [
    "Beta",
    "Discrete",
    "Exponential",
    "Frechet",
    "Gamma",
    "Gumbel",
    "InputError",
    "Level",
    "LogNormal",
    "Normal",
    "Result",
    "Triangular",
    "Truncated",
    "TruncatedNormal",
    "Uniform",
    "Weibull",
    "analyze",
    "calibrate",
    "fit",
    "read_table",
    "sensitivity",
]
