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
        self._velocity = self._body.bias.velocity(self._body.points)

    @property
    def defaults(self) -> Mapping[str, float]:
        return {"dW": 0.0}

    def fingerprint(self) -> str:
        coarse = self._body.coarse
        parts = [self._body.points, coarse.cells, *coarse.boundaries.values()]
        return hashlib.sha256(b"|".join(part.tobytes() for part in parts)).hexdigest()

    def draw(self, inputs: Mapping[str, float], meshed_at: Mapping[str, float] | None = None) -> Drawing:
        body = self._body
        points = body.biased(body.points, self._velocity, inputs.get("dW", 0.0))
        return Drawing(body.coarse, homogeneous(points), self._derivatives, {}, body.sharp)

    def _derivatives(self, names: Sequence[str]) -> Array:
        return np.multiply.outer([float(name == "dW") for name in names], homogeneous(self._velocity, 0.0))
