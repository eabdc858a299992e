"""A mesh that follows its outline, whether the edge bias moves that or a geometry's parameters do."""

from functools import cached_property

import numpy as np

from meshes.cells import dot, fold
from meshes.coarse import Array, MeshError
from meshes.corners import is_sharp
from meshes.files.bias import Bias
from meshes.files.quads import QuadMesh
from meshes.files.raw import place
from meshes.files.supports import SupportNames, supported


class MovingMesh:
    """Its coarse mesh has the supports as its boundaries; all other edges are free."""

    def __init__(self, mesh: QuadMesh, supports: SupportNames) -> None:
        self.points, self.boundary = mesh.points, mesh.boundary
        self.coarse = supported(mesh, supports)
        self.sharp = is_sharp(self.coarse, self.boundary, self.points)

    @cached_property
    def _bias(self) -> Bias:
        """Planned only when needed: it can take longer than a curve does."""
        return Bias(self.coarse, self.boundary, self.points)

    @cached_property
    def _own_velocity(self) -> Array:
        return self._bias.velocity(self.points)

    def bias_velocity(self, points: Array) -> Array:
        """∂points/∂dW, for the body drawn at these points."""
        return self._own_velocity if points is self.points else self._bias.velocity(points)

    def biased(self, points: Array, dW: float) -> Array:
        if dW == 0:
            return points
        moved = points + dW * self.bias_velocity(points)
        if (where := self.flaw(points, moved, may_touch=dW > 0)) is not None:
            effect = "closes a gap" if dW > 0 else "removes a feature"
            raise MeshError(
                "dW",
                f"an edge bias of {dW:.6g} {effect} near {place(where)}, or folds the cells there. Each free edge "
                f"moves by half of dW, in the units of the file, where the body is "
                f"{self.boundary.mean_width(points):.3g} wide on average.",
            )
        return moved

    def flaw(self, before: Array, after: Array, may_touch: bool) -> Array | None:
        """A point at which a motion has turned a side round, folded a cell or made two edges meet."""
        turned = ~(dot(self.boundary.chords(before), self.boundary.chords(after)) > 0)
        if turned.any():
            return np.asarray(before[self.boundary.middle[np.argmax(turned)]])
        where = fold(after[self.coarse.cells])
        return self.boundary.contact(after) if where is None and may_touch else where


def homogeneous(points: Array, weight: float = 1.0) -> Array:
    return np.column_stack([points, np.full(len(points), weight)])
