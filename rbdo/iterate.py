"""One design with its statistics, its objective and its rows, and the tolerances within which those count as met."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rbdo.program import NonlinearProgram, ProgramValues
from reliability.model import Array
from reliability.statistics.parametric import Configuration
from reliability.statistics.statistic import Linearization, Statistic

# A row counts as met within these: the first if it holds no statistic, else the sum of the others.
RELATIVE_SLACK = 1e-6  # of each design variable and nominal response
INDEX_SLACK = 2e-4  # in β, or in standard deviations
NOISE_SLACK = 0.1  # of a sampled value's half-interval
LEAST_SLACK = 1e-9  # like the first, and added to all: rounding, where a statistic has next to no scatter
TINY = 1e-200  # stands in for a slack or a slope of zero, and can be divided by
PARALLEL = 1 - 1e-12  # the cosine between rows that differ in direction only by rounding
SMALLEST_SIZE = 1e-3  # of its scale: what a variable at zero counts as, in a relative tolerance
INERT = 0.01  # a row that changes by less than this share of its slack across the bounds does not feel the design


@dataclass(frozen=True)
class Iterate:
    at: Configuration
    linearizations: dict[Statistic, Linearization]  # in the order of the program's statistics, as are the arrays
    values: Array  # with their corrections
    gradients: Array  # (statistics, k)
    state: ProgramValues
    shortfall: Array  # by how much each row is broken
    slack: Array  # how much of that is tolerated
    cushion: Array  # by how much `state` aims inside each limit, so that its slack cannot take it outside

    @property
    def y(self) -> Array:
        return self.at.y

    @property
    def objective(self) -> float:
        return float(self.state.values[0])

    @property
    def feasible(self) -> bool:
        return bool((self.shortfall <= self.slack).all())

    @property
    def rough(self) -> bool:
        return any(found.rough for found in self.linearizations.values())

    def value(self, statistic: Statistic) -> float:
        return float(self.values[list(self.linearizations).index(statistic)])

    def matters(self, statistic: Statistic, units: float, change: float = 0.0) -> bool:
        """Whether a statistic is in the objective, or would take a row to its limit by so many units plus `change`."""
        slopes = np.abs(self.state.by_statistic[:, list(self.linearizations).index(statistic)])
        reach = (units * self.linearizations[statistic].unit + change) * slopes[1:]
        return bool(slopes[0] or ((self.state.values[1:] <= reach) & (slopes[1:] > 0)).any())


def assemble(
    program: NonlinearProgram,
    at: Configuration,
    linearizations: dict[Statistic, Linearization],
    corrections: Mapping[Statistic, float],
) -> Iterate:
    found, space = list(linearizations.values()), program.space
    values = np.array([each.value + corrections.get(statistic, 0.0) for statistic, each in linearizations.items()])
    gradients = np.array([each.gradient for each in found]).reshape(len(found), len(at.y))
    state = program.at(at.y, values, gradients)
    sizes, feel = np.maximum(np.abs(space.physical(at.y)) / space.scale, SMALLEST_SIZE), np.abs(state.by_statistic[1:])
    blur = feel @ [INDEX_SLACK * each.unit + NOISE_SLACK * each.noise for each in found]
    rounding = np.abs(state.gradients[1:]) @ sizes + feel @ [0.0 if each.unit else abs(each.value) for each in found]
    slack = np.where(blur > 0, blur, RELATIVE_SLACK * rounding)
    # Algebra of the design alone is solved to the last digit, and needs no cushion.
    cushion = np.where(program.equalities | ~feel.any(axis=1), 0.0, slack)
    # A row that sits at its limit whatever the design cannot gain a cushion, and its rounding must not steer.
    is_inert = (np.abs(state.values[1:]) < cushion) & (np.linalg.norm(state.gradients[1:], axis=1) < INERT * cushion)
    is_inert &= feel @ np.abs(gradients).sum(axis=1) > 0  # a response surface's statistics come without slopes
    cushion = np.where(is_inert, -cushion, np.where(_pinched(state, cushion), 0.0, cushion))
    state, slack = state.tightened(cushion), slack + LEAST_SLACK * rounding + TINY
    return Iterate(at, linearizations, values, gradients, state, program.shortfall(state), slack, cushion)


def _pinched(state: ProgramValues, cushion: Array) -> NDArray[np.bool_]:
    """The rows that face another with no room for cushions between them, as in h >= 0 with h <= 0."""
    slopes = np.maximum(np.linalg.norm(state.gradients[1:], axis=1), TINY)
    normals, room = state.gradients[1:] / slopes[:, None], (state.values[1:] - cushion) / slopes
    return np.asarray(((normals @ normals.T < -PARALLEL) & (np.add.outer(room, room) < 0)).any(axis=1))
