"""What one evaluation hands to the next nearby: the mesh to hold, and where the landmarks were."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fem.body import Body
from fem.critical import Guess
from fem.discretisation import Discretisation
from fem.problem import Displacement
from fem.section import Section
from meshes.coarse import Array
from meshes.forest import Mesh
from meshes.shape import cartesian

# How far a body may be from the last one whose whole path was followed, and still go straight to its landmarks.
# On random legs the shortcut agreed with the whole path in all of over 6,000 trials, at half as far again.
_REACH = 0.4
_SAMPLED_CELLS = 48


def signature(body: Body) -> Array:
    """Numbers that change by about one when the path changes character.

    They are the material's ratios, the residual stress against that of buckling, and for some cells the logarithm of
    their size each way and their height along the push, in widths.
    """
    scales, cells = body.scales, body.drawing.coarse.cells
    sample = cells[np.linspace(0, len(cells) - 1, _SAMPLED_CELLS).astype(int)]
    points = cartesian(body.drawing.points[sample.ravel()]).reshape(*sample.shape, 2)
    sizes = np.linalg.norm(points[:, [5, 7]] - points[:, [3, 1]], axis=2)
    moduli, stress = body.moduli[:2, :2, :2, :2] / scales.modulus, _REACH * body.parameters[-1] / body.buckling_stress
    return np.concatenate([points[:, 4] @ body.supports.direction, np.log(sizes).ravel(), moduli.ravel(), [stress]])


@dataclass(frozen=True)
class Start:
    meshed_at: Mapping[str, float]
    tree: bytes
    degree: int  # through the thickness
    anchor: Array  # the `signature` of the last body whose whole path was followed and was smooth; else empty
    largest: float  # force on that path, in units of `Body.typical_force`
    has_one_dip: bool  # on that path, followed to its very end
    landmarks: Mapping[str, tuple[Any, ...]]  # kind, travel, force, rate and displacement

    def held(self, body: Body, fresh: Discretisation) -> Discretisation:
        """The discretisation to hold, unless the shape had to be meshed anew."""
        mesh = Mesh(body.drawing.coarse, self.tree)
        if dict(body.drawing.meshed_at) != self.meshed_at or np.sum(0.25**mesh.levels) != len(fresh.mesh):
            return fresh
        return replace(fresh, mesh=mesh, section=Section(self.degree, fresh.section.family))

    def guesses(self, body: Body, held: Discretisation) -> dict[str, Guess]:
        """None at all unless the body is near the anchor."""
        if not len(self.anchor) or held.mesh.tree != self.tree or dict(body.drawing.meshed_at) != self.meshed_at:
            return {}
        heights, ratios = np.split(np.abs(signature(body) - self.anchor), [_SAMPLED_CELLS])
        if max(ratios.max(), heights.max() / body.scales.width) > _REACH:
            return {}
        return {
            name: Guess(kind, Displacement(held, travel, u.reshape(len(held.space), -1)), force, rate)
            for name, (kind, travel, force, rate, u) in self.landmarks.items()
            if len(u) == len(held.space) * len(held.section)
        }

    def to_bytes(self) -> bytes:
        """A line of JSON, the tree, the anchor, then the displacements in single precision."""
        places = {name: landmark[:-1] for name, landmark in self.landmarks.items()}
        head = [
            dict(self.meshed_at),
            len(self.tree),
            self.degree,
            len(self.anchor),
            self.largest,
            self.has_one_dip,
            places,
        ]
        fields = (landmark[-1].astype("<f4").tobytes() for landmark in self.landmarks.values())
        return b"".join([json.dumps(head).encode(), b"\n", self.tree, self.anchor.astype("<f8").tobytes(), *fields])

    @classmethod
    def from_bytes(cls, data: bytes) -> "Start":
        head, _, rest = data.partition(b"\n")
        meshed_at, cells, degree, count, largest, has_one_dip, places = json.loads(head)
        fields = np.split(np.frombuffer(rest[cells + 8 * count :], "<f4").astype(float), len(places) or 1)
        landmarks = {name: (*at, u) for (name, at), u in zip(places.items(), fields, strict=False)}
        return cls(
            meshed_at, rest[:cells], degree, np.frombuffer(rest, "<f8", count, cells), largest, has_one_dip, landmarks
        )
