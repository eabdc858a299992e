"""The shape of a mesh file, whose only input is the edge bias."""

import hashlib
from collections.abc import Mapping, Sequence

import numpy as np

from meshes.coarse import Array
from meshes.files.moving_mesh import MovingMesh, homogeneous
from meshes.files.quads import quadrilaterals
from meshes.files.raw import RawMesh
from meshes.files.supports import SupportNames
from meshes.shape import Drawing


class MeshShape:
    def __init__(self, raw: RawMesh, supports: SupportNames) -> None:
        self._mesh = MovingMesh(quadrilaterals(raw), supports)

    @property
    def defaults(self) -> Mapping[str, float]:
        return {"dW": 0.0}

    def fingerprint(self) -> str:
        coarse = self._mesh.coarse
        parts = [self._mesh.points, coarse.cells, np.array(list(coarse.boundaries)), *coarse.boundaries.values()]
        return hashlib.sha256(b"|".join(part.tobytes() for part in parts)).hexdigest()

    def draw(self, inputs: Mapping[str, float], meshed_at: Mapping[str, float] | None = None) -> Drawing:
        mesh = self._mesh
        points = mesh.biased(mesh.points, inputs.get("dW", 0.0))
        return Drawing(mesh.coarse, homogeneous(points), self._derivatives, {}, mesh.sharp)

    def _derivatives(self, names: Sequence[str]) -> Array:
        velocity = self._mesh.bias_velocity(self._mesh.points)
        return np.multiply.outer([float(name == "dW") for name in names], homogeneous(velocity, 0.0))
