"""One design with its terms, its objective and its rows, and the tolerances within which those count as met."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rbdo.programme import Programme, State
from rbdo.space import Site
from rbdo.statistics.terms import Estimate, Term
from reliability.model import Array

# A row counts as met within these: the first if it holds no statistic, else the sum of the others.
RELATIVE_SLACK = 1e-6  # of each design variable and nominal response
INDEX_SLACK = 2e-4  # in β, or in standard deviations
NOISE_SLACK = 0.1  # of a sampled value's half-interval


@dataclass(frozen=True)
class Assessment:
    site: Site
    estimates: dict[Term, Estimate]
    values: Array  # of the terms, with their corrections
    gradients: Array  # (terms, k)
    units: Array  # (terms,)
    state: State
    shortfall: Array  # by how much each row is broken
    slack: Array  # how much of that is tolerated
    cushion: Array  # by how much `state` aims inside each limit, so that its slack cannot take it outside

    @property
    def y(self) -> Array:
        return self.site.y

    @property
    def objective(self) -> float:
        return float(self.state.values[0])

    @property
    def feasible(self) -> bool:
        return bool((self.shortfall <= self.slack).all())

    def matters(self, i: int, within: float) -> bool:
        """Whether term i is in the objective, or in a row within so many standard deviations of its limit."""
        reach = within * self.units[i] * np.abs(self.state.by_term[1:, i])
        return bool(
            self.state.by_term[0, i] or ((self.state.values[1:] <= reach) & (self.state.by_term[1:, i] != 0)).any()
        )


def assemble(
    programme: Programme, site: Site, estimates: dict[Term, Estimate], corrections: Mapping[Term, float]
) -> Assessment:
    terms = programme.terms
    values = np.array([estimates[term].value + corrections.get(term, 0.0) for term in terms])
    gradients = np.array([estimates[term].gradient for term in terms]).reshape(len(terms), len(site.y))
    state = programme.state(site.y, values, gradients)
    sizes = np.maximum(np.abs(site.space.physical(site.y)) / site.space.scale, 1e-3)
    ordered, feel = [estimates[term] for term in terms], np.abs(state.by_term[1:])
    blur = feel @ [INDEX_SLACK * e.unit + NOISE_SLACK * e.noise for e in ordered]
    rounding = np.abs(state.gradients[1:]) @ sizes + feel @ [0.0 if e.unit else abs(e.value) for e in ordered]
    slack = np.where(blur > 0, blur, RELATIVE_SLACK * rounding)
    # Algebra of the design alone is solved to the last digit, and needs no cushion.
    cushion = np.where(programme.equalities | ~feel.any(axis=1), 0.0, slack)
    # A row that sits at its limit whatever the design cannot gain a cushion, and its rounding must not steer.
    is_inert = (np.abs(state.values[1:]) < cushion) & (np.linalg.norm(state.gradients[1:], axis=1) < 0.01 * cushion)
    is_inert &= feel @ np.abs(gradients).sum(axis=1) > 0  # a response surface's terms come without slopes
    cushion = np.where(is_inert, -cushion, np.where(_pinched(state, cushion), 0.0, cushion))
    state, units = state.tightened(cushion), np.array([e.unit for e in ordered])
    slack = slack + 1e-3 * RELATIVE_SLACK * rounding + 1e-300
    return Assessment(site, estimates, values, gradients, units, state, shortfall(programme, state), slack, cushion)


def _pinched(state: State, cushion: Array) -> NDArray[np.bool_]:
    """The rows that face another with no room for cushions between them, as in h >= 0 with h <= 0."""
    slopes = np.maximum(np.linalg.norm(state.gradients[1:], axis=1), 1e-100)
    normals, room = state.gradients[1:] / slopes[:, None], (state.values[1:] - cushion) / slopes
    return np.asarray(((normals @ normals.T < 1e-12 - 1) & (np.add.outer(room, room) < 0)).any(axis=1))


def shortfall(programme: Programme, state: State) -> Array:
    rows = state.values[1:]
    return np.where(programme.equalities, np.abs(rows), np.maximum(-rows, 0.0))
