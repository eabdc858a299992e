"""The stresses of a displacement: von Mises's at the nodes, and how the body as a whole is loaded."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fem.geometry import Geometry, nodal_rule
from fem.problem import Problem
from meshes.coarse import Array

_FLAT = 1e-6  # a corner whose Jacobian is this share of its cell's largest has no gradient


class NodalStress:
    """Von Mises's stress as the mean over the cells that meet at each node, at the heights of `nodal_rule`."""

    def __init__(self, problem: Problem) -> None:
        self._law, self._parameters, space = problem.body.law, problem.parameters, problem.space
        rule = nodal_rule(space.order, problem.section)
        self.geometry = at = Geometry(space, problem.section, problem.geometry.coordinates, rule)
        self._sound = at.weights > _FLAT * at.weights.max(axis=0)
        self._nodes = (len(space) * np.arange(len(rule.heights))[:, None, None] + space.cells.T).reshape(
            at.weights.shape
        )
        self._shares = self._sound / np.maximum(np.bincount(self._nodes.ravel(), self._sound.ravel()), 1)[self._nodes]

    def __call__(self, u: Array) -> Array:
        """(heights, nodes)"""
        stress = self._law.stress_measures(self._parameters, self.geometry.local_gradient(u), self.geometry.metric)[0]
        means = np.bincount(self._nodes.ravel(), (self._shares * np.where(self._sound, stress, 0.0)).ravel())
        return np.asarray(means, float).reshape(len(self.geometry.rule.heights), -1)

    def largest(self, u: Array) -> float:
        return float(self(u).max())

    def largest_gradient(self, u: Array) -> tuple[Array, Array, Array]:
        """Its derivatives by u, by the coordinates and by the law's parameters."""
        at, entries = self.geometry, self._law.dimension**2
        chosen = self._sound & (self._nodes == self(u).argmax())
        rates = self._law.von_mises_gradient(self._parameters, at.local_gradient(u), at.metric)
        by_G, by_J, by_parameters = np.split(
            np.where(chosen, np.nan_to_num(rates), 0.0) * self._shares, [entries, 2 * entries]
        )
        return at.nodal_forces(by_G), at.nodal_forces(by_J, at.outline), by_parameters.sum(axis=(1, 2))


@lru_cache(maxsize=4)
def nodal_stress(problem: Problem) -> NodalStress:
    return NodalStress(problem)


@dataclass(frozen=True)
class Loading:
    compression: float  # its share of ∫ σ² over the principal stresses: a half in bending, and none in pure tension
    strain: float  # typical of the parts that carry the load


def _measures(problem: Problem, u: Array) -> Array:
    geometry = problem.geometry
    return problem.body.law.stress_measures(problem.parameters, geometry.local_gradient(u), geometry.metric)


def least_stretch(problem: Problem, u: Array) -> Array:
    """(cells,): in any direction of the plane, at any Gauss point that is squeezed and not merely thinned by a pull."""
    _, larger, smaller, stretch = _measures(problem, u)
    return np.asarray(np.where(larger + smaller < 0, stretch, 1.0).min(axis=0))


def largest_strain(problem: Problem, u: Array) -> Array:
    """(cells,): roughly, from von Mises's stress at the Gauss points."""
    return np.asarray(_measures(problem, u)[0].max(axis=0) / (3 * problem.scales.modulus))


def loading(problem: Problem, u: Array) -> Loading:
    principal = _measures(problem, u)[1:3]
    squares = principal**2 * problem.geometry.weights
    total = max(squares.sum(), 1e-300)
    typical = (squares * abs(principal)).sum() / total
    return Loading(float(squares[principal < 0].sum() / total), float(typical / (3 * problem.scales.modulus)))
