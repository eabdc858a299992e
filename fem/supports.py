"""Kinds of support. Each is a function that gives linear conditions on the displacement of a boundary."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from fem.section import Section
from meshes.coarse import Array, Index
from meshes.lagrange import line_basis
from meshes.space import Space

Direction = tuple[float, float]

_CORNER = np.cos(np.radians(30))  # sides that meet at a sharper turn each keep their own normal
_DIGITS = 12  # of weights, so that boundaries of the same proportions share one matrix structure


class Conditions(NamedTuple):
    """Σ weights · u[dofs] = travel · rate, row by row. The degree of freedom of term k at node n is n · terms + k."""

    dofs: Index  # (rows, entries)
    weights: Array  # the same
    rate: float = 0.0


class Boundary:
    """The nodes of a named boundary, and the ways to constrain a combination of terms along it."""

    def __init__(self, space: Space, section: Section, positions: Array, name: str) -> None:
        self.section, self._space, self._positions = section, space, positions
        self._sides, self.nodes = _nodes_of(space, name)

    @property
    def terms(self) -> Iterator[dict[tuple[int, int], float]]:
        """Each term, as a combination."""
        return ({term: 1.0} for term in self.section.terms)

    def _rows(self, nodes: Index, weights: Array, combination: dict[tuple[int, int], float], rate: float) -> Conditions:
        """From nodes (rows, entries) with their weights."""
        used = {
            self.section.terms.index(term): k for term, k in combination.items() if k and term in self.section.terms
        }
        dofs = len(self.section) * nodes[..., None] + np.array(list(used), int)
        return Conditions(
            dofs.reshape(len(nodes), -1), (weights[..., None] * list(used.values())).reshape(len(nodes), -1), rate
        )

    def each(self, combination: dict[tuple[int, int], float], rate: float = 0.0) -> Conditions:
        """It is travel · rate at every node."""
        return self._rows(self.nodes[:, None], np.ones((len(self.nodes), 1)), combination, rate)

    def equal(self, combination: dict[tuple[int, int], float]) -> Conditions:
        """It is the same at every node."""
        pairs = np.column_stack([self.nodes[1:], np.full(len(self.nodes) - 1, self.nodes[0])])
        return self._rows(pairs, np.tile([1.0, -1.0], (len(pairs), 1)), combination, 0.0)

    def mean(self, combination: dict[tuple[int, int], float], rate: float = 0.0) -> Conditions:
        """Its mean along the boundary is travel · rate."""
        return self._rows(self.nodes[None], self.shares[None], combination, rate)

    def along_normal(self, degree: int) -> Conditions:
        """The terms of this degree have no component along the normal."""
        nodes, normals = self._normals
        terms = [self.section.terms.index((direction, degree)) for direction in (0, 1)]
        return Conditions(len(self.section) * nodes[:, None] + terms, normals)

    @cached_property
    def _tangents(self) -> tuple[Array, Array]:
        """∫ N dX on each side (sides, nodes of a side, 2), and ∫ N ds."""
        at, weights = np.polynomial.legendre.leggauss(self._space.order + 1)
        values, slopes = (line_basis(self._space.order, (at + 1) / 2, derivative) for derivative in (False, True))
        tangents = slopes @ self._positions[self._sides]
        return values.T * weights @ tangents, np.linalg.norm(tangents, axis=2) * weights @ values

    @cached_property
    def shares(self) -> Array:
        """Each node's share of the length."""
        lengths = self._space.conformity.T @ np.bincount(
            self._sides.ravel(), self._tangents[1].ravel(), len(self._space)
        )
        return np.asarray(np.round(lengths[self.nodes] / lengths.sum(), _DIGITS))

    @cached_property
    def _normals(self) -> tuple[Index, Array]:
        """Nodes and unit normals. A node between two sides takes their mean, which lets no material through."""
        kept = ~self._space.hanging[self._sides]
        nodes, tangents = self._sides[kept], self._tangents[0][kept]
        _, first, node = np.unique(nodes, return_index=True, return_inverse=True)
        units = tangents / np.linalg.norm(tangents, axis=1, keepdims=True)
        cosines = np.einsum("ni,ni->n", units, units[first[node]])
        smooth, summed = abs(cosines) > _CORNER, np.zeros((len(first), 2))
        np.add.at(summed, node[smooth], (np.sign(cosines)[:, None] * tangents)[smooth])
        along = np.concatenate([summed / np.linalg.norm(summed, axis=1, keepdims=True), units[~smooth]])
        return np.append(nodes[first], nodes[~smooth]), np.round(along[:, ::-1] * [1, -1], _DIGITS)


@lru_cache(maxsize=64)
def _nodes_of(space: Space, name: str) -> tuple[Index, Index]:
    """Those of each side, and all that do not hang."""
    sides = space.sides[space.mesh.boundary(name)]
    return sides, np.unique(sides[~space.hanging[sides]])


U, V, W = (0, 0), (1, 0), (2, 0)  # the means through the thickness


def fixed(boundary: Boundary) -> list[Conditions]:
    """A clamp."""
    return [boundary.each(term) for term in boundary.terms]


def pinned(boundary: Boundary) -> list[Conditions]:
    """It keeps its mean position at every height, and may turn about the film's normal."""
    return [boundary.mean(term) for term in boundary.terms]


def sliding(boundary: Boundary) -> list[Conditions]:
    """It is held along its normal alone."""
    return [boundary.along_normal(n) for direction, n in boundary.section.terms if direction == 0]


def _rigid_shuttle(boundary: Boundary) -> list[Conditions]:
    """It does not tilt or change its thickness, and is free to rise."""
    return [boundary.equal({W: 1.0}), *(boundary.each({term: 1.0}) for term in boundary.section.terms if term[1])]


def guided_drive(boundary: Boundary, direction: Direction) -> list[Conditions]:
    """A rigid shuttle that moves along the direction alone."""
    dx, dy = direction
    return [boundary.each({U: 1.0}, dx), boundary.each({V: 1.0}, dy), *_rigid_shuttle(boundary)]


def sliding_drive(boundary: Boundary, direction: Direction) -> list[Conditions]:
    """A rigid shuttle that does not turn, but is free across the direction."""
    dx, dy = direction
    return [boundary.each({U: dx, V: dy}, 1.0), boundary.equal({U: -dy, V: dx}), *_rigid_shuttle(boundary)]


def probe_drive(boundary: Boundary, direction: Direction) -> list[Conditions]:
    """An even traction, whose mean displacement is the travel."""
    dx, dy = direction
    return [boundary.mean({U: dx, V: dy}, 1.0)]


# By the name of the boundary, up to a colon.
HELD: dict[str, Callable[[Boundary], list[Conditions]]] = {"fixed": fixed, "pinned": pinned, "sliding": sliding}
DRIVES = {"guided": guided_drive, "sliding": sliding_drive, "probe": probe_drive}


@dataclass(frozen=True)
class Supports:
    """How the boundary `driven` is pushed. The names of the mesh's other boundaries say how they are held."""

    direction: Direction = (0.0, -1.0)  # of the travel; a unit vector
    drive: str = "guided"

    def conditions(self, space: Space, section: Section, positions: Array) -> list[Conditions]:
        found = []
        for name in space.mesh.coarse.boundaries:
            boundary, kind = Boundary(space, section, positions, name), name.split(":")[0]
            found += DRIVES[self.drive](boundary, self.direction) if kind == "driven" else HELD[kind](boundary)
        return [each for each in found if each.dofs.size]

    def follow_shape(self, space: Space) -> bool:
        """Whether a condition may depend on where the nodes are, as means and normals do."""
        return self.drive not in ("guided", "sliding") or set(space.mesh.coarse.boundaries) != {"fixed", "driven"}
