"""The design variables, scaled for the optimisers."""

import math
from collections.abc import Mapping

import numpy as np

from rbdo.problem import Variable
from reliability.model import Array

ON_BOUND = 1e-12  # in the scaled space: the rounding of an optimiser's step
WIDE_BOUNDS = 100  # a range this many times the start says nothing of the variable's size


class DesignSpace:
    """Optimisers see y = (d − start)/scale, which is zero at the start and of order one across the bounds."""

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        self.names = tuple(variables)
        self.start = np.array([v.start for v in variables.values()], dtype=float)
        self.bounds = np.array([(v.lower, v.upper) for v in variables.values()], dtype=float).T
        self.scale = np.array([_scale(v) for v in variables.values()])
        self.lower, self.upper = (self.bounds - self.start) / self.scale
        self.origin = np.zeros(len(self.names))

    def physical(self, y: Array) -> Array:
        """The design itself. A variable that the optimiser put on a bound is exactly there."""
        design: Array = np.where(y <= self.lower + ON_BOUND, self.bounds[0], self.start + self.scale * y)
        return np.where(y >= self.upper - ON_BOUND, self.bounds[1], design)

    def named(self, y: Array) -> dict[str, float]:
        return dict(zip(self.names, self.physical(y).tolist(), strict=True))

    def box(self, centre: Array, radius: float) -> tuple[Array, Array]:
        return np.maximum(self.lower, centre - radius), np.minimum(self.upper, centre + radius)


def _scale(variable: Variable) -> float:
    width, size = variable.upper - variable.lower, abs(variable.start)
    if size and width > WIDE_BOUNDS * size and not variable.lower < 0 < variable.upper < math.inf:
        return 2 * size
    return width if 0 < width < math.inf else 2 * max(size, 1.0)
