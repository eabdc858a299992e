"""The few kinds of quantity to which every statistic is reduced, and what is known of one at a design."""

import math
from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np

from rbdo.space import Site, place
from reliability.model import Array
from reliability.models.language.tree import Node


@dataclass(frozen=True)
class Term:
    """A quantity that needs the model.

    nominal    the formula at the input means
    mean, std  its moments
    quantile   the level that it stays below with probability Φ(−at), for at ≥ 0
    index      the β for which it is at most `at` with probability Φ(−β)
    """

    kind: Literal["nominal", "mean", "std", "quantile", "index"]
    formula: Node
    at: float = 0.0
    branch: int = 0  # copies of a quantile follow its other most probable points


@dataclass(frozen=True)
class Probes:
    """Points through which a term feels the design: to first order it changes by Σ weight × (change of the formula)."""

    formula: Node
    u: Array | None  # (m, n); None is the one point at the input means
    x: Array  # (m, n): the inputs there
    weights: Array  # (m,)
    values: Array  # (m,)
    gradient: Array  # of the weighted sum, by the scaled design

    @staticmethod
    def at(site: Site, formula: Node, u: Array | None, weights: Array, x: Array | None = None) -> "Probes":
        x = place(site.nataf, u) if x is None else x
        values, gradients = site.slopes([formula], u, x)
        return Probes(formula, u, x, weights, values[0], weights @ gradients[0])


@dataclass(frozen=True)
class Estimate:
    value: float
    gradient: Array  # by the scaled design
    unit: float = 0.0  # the change that one standard deviation of scatter makes: the yardstick of tolerances
    probes: tuple[Probes, ...] = ()
    memory: Any = None  # what the tracker wants back at a design nearby
    noise: float = 0.0  # half the 95% interval of a sampled value

    @staticmethod
    def through(probes: list[Probes], value: float, unit: float, memory: Any = None) -> "Estimate":
        return Estimate(value, np.sum([probe.gradient for probe in probes], axis=0), unit, tuple(probes), memory)


class Tracker(Protocol):
    """Follows one term from design to design."""

    def estimate(self, site: Site, memory: Any) -> Estimate:
        """`memory` is from the nearest earlier design, or None. Raises `UnusableDesignError` if there is no answer."""


def density(beta: float) -> float:
    """φ(β)."""
    return math.exp(-0.5 * beta * beta) / math.sqrt(2 * math.pi)
