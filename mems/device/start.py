"""What one evaluation hands to the next nearby: the mesh to hold, and where the landmarks were."""

import json
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fem.body import Body
from fem.landmarks import Hint
from meshes.coarse import Array
from meshes.forest import Mesh
from meshes.shape import cartesian
from meshes.space import space_on

# How far a body may be from the last one whose whole path was followed, and still go straight to its landmarks.
_REACH = 0.1


def signature(body: Body) -> Array:
    """Numbers that change by about one when the path changes character."""
    scales, material, points = body.scales, body.material, body.drawing.points
    sample = points[np.linspace(0, len(points) - 1, 48).astype(int)]
    moduli = material.lam / material.mu, _REACH * material.Sr / body.buckling_stress, scales.width
    return np.append(moduli, cartesian(sample))


@dataclass(frozen=True)
class Start:
    meshed_at: Mapping[str, float]
    tree: bytes
    anchor: Array  # the `signature` of the last body whose whole path was followed and was plain; else empty
    largest: float  # force on that path, in units of `Body.typical_force`
    landmarks: Mapping[str, tuple[str, float, float, Array]]  # kind, travel, rate and displacement

    def mesh_for(self, body: Body) -> Mesh:
        """The mesh to hold, unless the shape had to be meshed anew."""
        held, fresh = Mesh(body.drawing.coarse, self.tree), Mesh.unrefined(body.drawing.coarse)
        fits = dict(body.drawing.meshed_at) == self.meshed_at and np.sum(0.25**held.levels) == len(fresh)
        return held if fits else fresh

    def hints_for(self, body: Body, mesh: Mesh, order: int) -> dict[str, Hint]:
        """None at all unless the body is near the anchor."""
        if not len(self.anchor) or mesh.tree != self.tree or dict(body.drawing.meshed_at) != self.meshed_at:
            return {}
        change = np.abs(signature(body) - self.anchor)
        if max(change[:2].max(), change[2:].max() / body.scales.width) > _REACH:
            return {}
        space = space_on(mesh, order)
        return {
            name: Hint(kind, space, travel, u, rate)  # type: ignore[arg-type]
            for name, (kind, travel, rate, u) in self.landmarks.items()
            if len(u) == len(space)
        }

    def to_bytes(self) -> bytes:
        """A line of JSON, the tree, then the displacements in single precision."""
        places = {name: landmark[:3] for name, landmark in self.landmarks.items()}
        head = json.dumps([dict(self.meshed_at), len(self.tree), self.anchor.tolist(), self.largest, places])
        fields = (landmark[3].astype("<f4").tobytes() for landmark in self.landmarks.values())
        return b"".join([head.encode(), b"\n", self.tree, *fields])

    @classmethod
    def from_bytes(cls, data: bytes) -> "Start":
        head, _, rest = data.partition(b"\n")
        meshed_at, cells, anchor, largest, places = json.loads(head)
        fields = np.split(np.frombuffer(rest[cells:], "<f4").astype(float).reshape(-1, 2), len(places) or 1)
        landmarks = {name: (at[0], at[1], at[2], u) for (name, at), u in zip(places.items(), fields, strict=False)}
        return cls(meshed_at, rest[:cells], np.array(anchor), largest, landmarks)
