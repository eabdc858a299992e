"""A mesh with the order of its elements and the terms through the thickness."""

from dataclasses import dataclass

from fem.section import PLANE, Section
from meshes.coarse import Array
from meshes.forest import Mesh
from meshes.space import Space, space_on, transfer


@dataclass(frozen=True)
class Discretisation:
    mesh: Mesh
    order: int
    section: Section = PLANE

    @property
    def space(self) -> Space:
        return space_on(self.mesh, self.order)

    def enriched(self) -> "Discretisation":
        """The same mesh with elements of the next order, in the plane and through the thickness."""
        return Discretisation(self.mesh, self.order + 1, self.section.deeper())

    def taken_from(self, other: "Discretisation", field: Array) -> Array:
        """A new array with another discretisation's field (nodes, terms), interpolated."""
        field = self.section.taken_from(other.section, field)
        return field.copy() if other.space is self.space else transfer(field, other.space, self.space)
