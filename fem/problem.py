"""A body on a space: what can be solved, and its states of equilibrium."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fem import material as law
from fem.assembly import Solid, assemble
from fem.body import Body
from fem.geometry import Geometry, gauss_rule, nodal_rule
from fem.lanes import WIDTH
from fem.newton import newton
from fem.skyline import backward, factor, forward
from fem.unknowns import conform, restrict, unknowns_of
from fem.workspace import workspace_for
from meshes.coarse import Array, Index
from meshes.forest import Mesh
from meshes.space import Space, space_on, transfer

# Newton's tolerances on the error in the energy norm, relative to `Scales.energy`. A force's error is their square.
LOOSE, TIGHT = 3e-4, 1e-7
_ROUNDING = 3e-6  # below this, an error that has stopped falling is accepted


class SolveError(Exception):
    """No stable equilibrium was found. The message says where."""


@dataclass(frozen=True)
class State:
    """A stable equilibrium."""

    space: Space
    travel: float
    u: Array  # (nodes, 2)
    z: Array  # ∂u/∂travel, and the adjoint of the force
    force: float
    slope: float  # of the force by the travel


class Problem:
    def __init__(self, body: Body, mesh: Mesh, order: int) -> None:
        self.body, self.scales = body, body.scales
        self.space = space_on(mesh, order)
        self.unknowns = unknowns_of(self.space, body.supports)
        self.geometry = Geometry(self.space, self.space.positions(body.drawing.points), gauss_rule(order))
        if not self.geometry.weights.min() > 0:
            raise SolveError("A cell of the mesh is tangled.")
        metric = np.array([*self.geometry.inverse, self.geometry.weights])
        padded = metric.take(np.arange(-(-len(mesh) // WIDTH) * WIDTH), axis=2, mode="clip")
        blocks = np.ascontiguousarray(padded.reshape(5, metric.shape[1], -1, WIDTH).transpose(2, 1, 0, 3))
        self._solid = Solid(body.material, self.geometry.rule.gradients, blocks)

    def with_residual_stress(self, Sr: float) -> "Problem":
        if Sr == self.body.material.Sr:
            return self
        body = replace(self.body, material=self.body.material._replace(Sr=Sr))
        return Problem(body, self.space.mesh, self.space.order)

    def solve(self, guess: Array, travel: float, tolerance: float = TIGHT) -> State | None:
        """The stable state near a guess, or None. The guess is used up."""
        z, direction, depth = np.zeros_like(guess), self.body.supports.direction, self.body.depth
        tolerances = tolerance**2 * self.scales.energy, _ROUNDING**2 * self.scales.energy
        work = workspace_for(self.unknowns)
        solved, force, slope = newton(self._solid, self.unknowns, direction, travel, tolerances, guess, z, work)
        return State(self.space, travel, guess, z, depth * force, depth * slope) if solved else None

    def guess_from(self, u: Array, space: Space) -> Array:
        """A displacement from another space."""
        return u.copy() if space is self.space else transfer(u, space, self.space)

    def at_nodes(self, free: Array, travel: float = 0.0) -> Array:
        """C x, from the values at the free nodes."""
        u, (dx, dy) = np.empty((len(self.space), 2)), self.body.supports.direction
        u[self.unknowns.free] = free
        conform(self.unknowns, (travel * dx, travel * dy), u, workspace_for(self.unknowns).by_node[0])
        return u

    def residual(self, u: Array) -> Array:
        """CᵀR at the free nodes, per unit depth."""
        work = workspace_for(self.unknowns)
        if not assemble(self._solid, self.unknowns, u, 0.0, work):
            raise SolveError("A cell of the mesh was turned inside out.")
        restrict(self.unknowns.constraint, work.residual, work.by_node[0])
        return work.by_node[0, : len(self.unknowns.free)].copy()

    def inverse_tangent(self, u: Array, shift: float = 0.0) -> Callable[[Array], Array] | None:
        """(CᵀKC + shift · I)⁻¹ on the free nodes, or None unless it is definite. Valid until the next assembly."""
        work, skyline, free = workspace_for(self.unknowns), self.unknowns.skyline, len(self.unknowns.free)
        if not (assemble(self._solid, self.unknowns, u, shift, work) and factor(skyline, work.columns)):
            return None

        def apply(load: Array) -> Array:
            work.by_node[0, :free], work.by_node[0, free:] = load, 0
            forward(skyline, work.columns, work.vectors, 1)
            backward(skyline, work.columns, work.vectors, 1)
            return work.by_node[0, :free].copy()

        return apply

    def energy(self, u: Array) -> float:
        """Stored, per unit depth; NaN if a cell is turned inside out."""
        return float(self.geometry.integral(law.energy(self.body.material, self.geometry.gradient(u))).sum())

    @cached_property
    def _nodal_mean(self) -> tuple[Geometry, Index, Array]:
        """The geometry at each cell's nodes, those nodes, and the share that the cell has in each."""
        at = Geometry(self.space, self.geometry.positions, nodal_rule(self.space.order))
        sound = at.weights > 1e-6 * at.weights.max(axis=0)  # a cell with a flat corner has no gradient there
        for part in at.inverse:
            part[~sound] = 0
        nodes = self.space.cells.T.ravel()
        return at, nodes, sound.ravel() / np.maximum(np.bincount(nodes, sound.ravel()), 1)[nodes]

    def von_mises(self, u: Array) -> Array:
        """(nodes,): the mean over the cells that meet at each node."""
        at, nodes, shares = self._nodal_mean
        stresses = law.von_mises(self.body.material, at.gradient(u))
        return np.asarray(np.bincount(nodes, shares * stresses.ravel()), float)
