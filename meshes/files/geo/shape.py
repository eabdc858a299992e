"""The shape of a gmsh geometry, whose inputs are its parameters and the edge bias.

A new mesh for every value would make the responses jump. So the nodes of an earlier mesh keep their places along the
geometry's curves, and the interior follows, for as long as the cells stay well shaped.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache, partial

import numpy as np
from scipy.spatial import KDTree

from meshes.boundary import side_points
from meshes.cells import jacobians, shapeliness
from meshes.coarse import Array, MeshError
from meshes.files.geo.generate import Generated, generate
from meshes.files.geo.model import CURVES
from meshes.files.geo.parameters import parameters
from meshes.files.geo.script import Script
from meshes.files.motion import MeshMotion
from meshes.files.moving_mesh import MovingMesh, homogeneous
from meshes.files.raw import about_file, refusal
from meshes.files.supports import SupportNames
from meshes.shape import Drawing

_STEP = 1e-5  # of central differences, relative: truncation and rounding both stay near 1e-10
_DECAY = 0.4  # a moved cell may keep as little as this of its shapeliness
_GROWTH = 4.0  # and grow this much in area

Values = tuple[float, ...]  # of the parameters, in order


class _GeoMesh:
    """The mesh made at some values, and its motion when the curves move."""

    def __init__(self, generated: Generated, supports: SupportNames) -> None:
        self.generated, mesh = generated, generated.mesh
        self.body = MovingMesh(mesh, supports)
        sides = side_points(mesh.coarse, CURVES)
        prescribed = np.unique(sides[:, ::2]), np.unique(sides[:, 1])
        self._motion = MeshMotion(mesh.coarse.cells, mesh.points, *prescribed)
        self._on_curves = generated.on_curves(generated.sampled)[0]
        self._rows = [KDTree(self._on_curves).query(mesh.points[each])[1] for each in prescribed]

    def moved(self, sampled: Array) -> tuple[Array, bool]:
        """All points, and whether the sides still follow the curves."""
        on_curves, follows = self.generated.on_curves(sampled)
        shift = on_curves - self._on_curves
        return self.body.points + self._motion.spread(*(shift[rows] for rows in self._rows)), follows


class GeoShape:
    def __init__(self, name: str, script: Script, supports: SupportNames) -> None:
        self._name, self._script = name, script
        self._supports = {key: tuple(names) for key, names in supports.items()}
        self._parameters = parameters(script)
        if "dW" in self._parameters:
            raise refusal("has a parameter dW, but the model applies that edge bias itself. Remove or rename it.")
        self._fingerprint = f"{script.digest()} {self._supports}"

    # Equal shapes share their meshes, so a copy sent to a worker with every task does not mesh again.
    def __hash__(self) -> int:
        return hash(self._fingerprint)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, GeoShape) and other._fingerprint == self._fingerprint

    @property
    def defaults(self) -> Mapping[str, float]:
        return {**self._parameters, "dW": 0.0}

    def fingerprint(self) -> str:
        return self._fingerprint

    def draw(self, inputs: Mapping[str, float], meshed_at: Mapping[str, float] | None = None) -> Drawing:
        values, dW = self._values(inputs), inputs.get("dW", 0.0)
        if meshed_at and (origin := self._values(meshed_at)) != values:
            try:
                if self._stays_sound(origin, values):
                    return self._drawing(origin, values, dW)
            except MeshError:
                pass  # a mesh of its own may do, and if not, it tells why
        try:
            with about_file(self._name):
                return self._drawing(values, values, dW)
        except MeshError as error:
            changed = [
                f"{name} = {value:.6g}"
                for name, value in self._named(values).items()
                if value != self._parameters[name]
            ]
            if error.key != "file" or not changed:
                raise
            raise refusal(f"with {', '.join(changed)}, {error.problem}") from None

    def _values(self, inputs: Mapping[str, float]) -> Values:
        return tuple(float(inputs.get(name, default)) for name, default in self._parameters.items())

    def _named(self, values: Values) -> dict[str, float]:
        return dict(zip(self._parameters, values, strict=True))

    @lru_cache(maxsize=8)  # noqa: B019 (bounded, and meant to outlive the copy that filled it)
    def _mesh(self, values: Values) -> _GeoMesh:
        return _GeoMesh(generate(self._script, self._named(values)), self._supports)

    @lru_cache(maxsize=32)  # noqa: B019
    def _moved(self, origin: Values, values: Values) -> tuple[Array | None, bool]:
        """As `_GeoMesh.moved`, of the mesh made at `origin`, unbiased. None if the geometry has other curves now."""
        mesh = self._mesh(origin)
        if values == origin:
            return mesh.body.points, True
        with self._script.run(self._named(values)) as gmsh:
            samples = mesh.generated.samples
            return mesh.moved(samples.points(gmsh)) if samples.fit(gmsh) else (None, False)

    def _stays_sound(self, origin: Values, values: Values) -> bool:
        body, (points, follows) = self._mesh(origin).body, self._moved(origin, values)
        # A change that moves nothing is a change of the mesh size, and asks for a new mesh.
        if points is None or not follows or np.array_equal(points, body.points):
            return False
        if body.flaw(body.points, points, True) is not None:
            return False
        before, after = body.points[body.coarse.cells], points[body.coarse.cells]
        growth = jacobians(after).sum(axis=1) / jacobians(before).sum(axis=1)
        return bool(np.all(shapeliness(after) > _DECAY * shapeliness(before)) and growth.max() < _GROWTH)

    def _drawing(self, origin: Values, values: Values, dW: float) -> Drawing:
        body, points = self._mesh(origin).body, self._moved(origin, values)[0]
        assert points is not None
        derivatives = partial(self._derivatives, origin, values, dW, points)
        return Drawing(body.coarse, homogeneous(body.biased(points, dW)), derivatives, self._named(origin), body.sharp)

    def _derivatives(self, origin: Values, values: Values, dW: float, points: Array, names: Sequence[str]) -> Array:
        derivatives = np.zeros((len(names), len(points), 3))
        for row, name in zip(derivatives, names, strict=True):
            if name == "dW":
                row[:, :2] = self._mesh(origin).body.bias_velocity(points)
            elif name in self._parameters:
                row[:, :2] = self._difference(origin, values, dW, name)
        return derivatives

    def _difference(self, origin: Values, values: Values, dW: float, name: str) -> Array:
        """Of the geometry alone, which takes no solve. NaN where a step changes the curves, as that of a count does."""
        body, named = self._mesh(origin).body, self._named(values)
        # A parameter at zero shows no scale. If it is a length in metres, the body has one.
        scale = max(abs(named[name]), abs(self._parameters[name])) or min(1.0, body.boundary.mean_width(body.points))
        ends = []
        for step in (_STEP * scale, -_STEP * scale):
            try:
                points = self._moved(origin, self._values(named | {name: named[name] + step}))[0]
            except MeshError:
                points = None
            if points is None:
                return np.full_like(body.points, np.nan)
            ends.append(points + dW * body.bias_velocity(points) if dW else points)
        difference: Array = (ends[0] - ends[1]) / (2 * _STEP * scale)
        return difference
