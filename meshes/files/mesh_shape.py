"""The shape of a mesh file, whose only input is the edge bias."""

import hashlib
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.spatial import KDTree

from meshes.boundary import side_points
from meshes.coarse import Array
from meshes.files.moving_mesh import MovingMesh, homogeneous
from meshes.files.quads import quadrilaterals
from meshes.files.raw import RawMesh, place, refusal
from meshes.files.supports import SupportNames
from meshes.shape import Drawing


class MeshShape:
    def __init__(self, raw: RawMesh, supports: SupportNames) -> None:
        self._mesh = MovingMesh(quadrilaterals(raw), supports)
        _check_extras(raw, self._mesh)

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


def _check_extras(raw: RawMesh, mesh: MovingMesh) -> None:
    """The study's supports replace whatever the file does to their nodes. Elsewhere it would be lost."""
    extras = {what: raw.points[rows, :2] for what, rows in raw.extras.items() if rows.size}
    if not extras:
        return
    tree, held = KDTree(mesh.points), [side_points(mesh.coarse, name).ravel() for name in mesh.coarse.boundaries]
    for what, points in extras.items():
        distances, nearest = tree.query(np.nan_to_num(points, posinf=0, neginf=0))
        in_body = distances <= 1e-9 * np.ptp(mesh.points, axis=0).max()
        if (free := in_body & ~np.isin(nearest, np.concatenate(held))).any():
            raise refusal(
                f"has {what}, at {place(points[np.argmax(free)])}. The model is one plane body of one material, held "
                "only by the study's supports. Remove that, or make those nodes part of a support."
            )
