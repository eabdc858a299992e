"""The unknowns at a node of the plane mesh: the terms of the displacement through the thickness.

In three dimensions u(x, y, ζ) = Σ uₙ(x, y) Pₙ(ζ), with Legendre's polynomials of ζ from −1 at the bottom to 1 at the
top. A plane theory has the first term of u and of v alone.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.polynomial import legendre

from meshes.coarse import Array, Index

# symmetric: the film is its own mirror image in its mid-plane, so u and v are even in ζ and w is odd.
# antisymmetric: the other terms, by which it would leave that plane.
Family = Literal["symmetric", "antisymmetric", "whole"]


@dataclass(frozen=True)
class Section:
    degree: int  # 0 in a plane
    family: Family = "symmetric"

    @cached_property
    def terms(self) -> tuple[tuple[int, int], ...]:
        """The direction (0, 1, 2 for x, y, z) and the degree of each."""
        every = [(direction, n) for n in range(self.degree + 1) for direction in range(3)]
        if self.family == "whole":
            return tuple(every)
        return tuple((i, n) for i, n in every if (n % 2 == (i == 2)) == (self.family == "symmetric"))

    def __len__(self) -> int:
        return len(self.terms)

    @property
    def dimension(self) -> int:
        return 3 if self.degree else 2

    @property
    def is_mirrored(self) -> bool:
        """Whether it assumes that a three-dimensional body keeps to its plane."""
        return self.degree > 0 and self.family == "symmetric"

    @cached_property
    def directions(self) -> Index:
        return np.array([direction for direction, _ in self.terms])

    def deeper(self) -> "Section":
        """With the next terms of each parity."""
        return Section(self.degree + 2, self.family) if self.degree else self

    def values(self, zeta: Array) -> Array:
        """(heights, terms): Pₙ(ζ)."""
        return np.asarray(legendre.legvander(zeta, self.degree)[:, [n for _, n in self.terms]])

    def factors(self, zeta: Array) -> Array:
        """(heights, terms, d): what multiplies a term's derivative by ξ, by η, and its value, in ∂u/∂(ξ, η, ζ)."""
        values = self.values(zeta)
        slopes = np.column_stack([legendre.Legendre.basis(n).deriv()(zeta) for _, n in self.terms])
        return np.stack([values, values, slopes][: self.dimension], axis=2)

    def taken_from(self, other: "Section", field: Array) -> Array:
        """A field (nodes, terms of the other) in our terms. Those that it lacks are zero."""
        if other == self:
            return field
        shared = [term for term in self.terms if term in other.terms]
        ours = np.zeros((len(field), len(self)))
        ours[:, list(map(self.terms.index, shared))] = field[:, list(map(other.terms.index, shared))]
        return ours


PLANE = Section(0)
OUTLINE = Section(1, "whole")  # holds the undeformed film, whose walls are straight
