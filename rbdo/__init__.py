"""Reliability-based design: the best design whose statistics meet their limits."""

from rbdo.api import optimize
from rbdo.problem import Variable
from rbdo.results import DesignResult, TradeOff

__all__ = ["DesignResult", "TradeOff", "Variable", "optimize"]
