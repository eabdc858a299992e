"""The shape of a mesh file, whose only input is the edge bias."""

import hashlib
from collections.abc import Mapping, Sequence

import numpy as np

from meshes.coarse import Array
from meshes.files.body import Body, Supports, homogeneous
from meshes.files.quads import quadrilaterals
from meshes.files.raw import RawMesh
from meshes.shape import Drawing


class MeshShape:
    def __init__(self, raw: RawMesh, supports: Supports) -> None:
        self._body = Body(quadrilaterals(raw), supports)

    @property
    def defaults(self) -> Mapping[str, float]:
        return {"dW": 0.0}

    def fingerprint(self) -> str:
        coarse = self._body.coarse
        parts = [self._body.points, coarse.cells, *coarse.boundaries.values()]
        return hashlib.sha256(b"|".join(part.tobytes() for part in parts)).hexdigest()

    def draw(self, inputs: Mapping[str, float], meshed_at: Mapping[str, float] | None = None) -> Drawing:
        body = self._body
        points = body.biased(body.points, inputs.get("dW", 0.0))
        return Drawing(body.coarse, homogeneous(points), self._derivatives, {}, body.sharp)

    def _derivatives(self, names: Sequence[str]) -> Array:
        velocity = self._body.bias_velocity(self._body.points)
        return np.multiply.outer([float(name == "dW") for name in names], homogeneous(velocity, 0.0))
