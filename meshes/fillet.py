"""The leg with its concave corners rounded.

The mesh is built rather than generated, so that one connectivity serves every design with a given radius, and the
points have exact derivatives. Each segment is two rows of cells. Toward each of its four corners, rings of cells shrink
to the size of the arc there, which is where the stress peaks. B is the point at which an arc leaves the edge.
"""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from meshes.cells import AROUND, CENTRE, GRID, MIDDLES, centres, fold, shape_functions
from meshes.coarse import SIDES, Array, CoarseMesh, Index, MeshError
from meshes.leg_outline import BASELINE, outline
from meshes.shape import Drawing, cartesian

# Complex, to carry derivatives (the complex step), and with a leading axis of legs, one for each input.
Values = NDArray[Any]

_COLUMNS = 11  # between the rings of a segment
_FEW_COLUMNS = 7  # the same in the graded mesh
_LEAST_TURN = 0.01  # radians; a straighter joint gets this one's length of arc, which changes its stress by under 0.3%


class _Grading(NamedTuple):
    arc: tuple[float, ...]  # where the cells along the arc end, as shares of its turn from B
    floor: tuple[float, ...]  # the same along a ring's floor, as shares of its span
    focus: float  # the rings close in on this share of the way from the corner to B
    thinness: float  # of the cells along the arc, as the tangent's length over their depth


class _Layout(NamedTuple):
    rings: int  # about a corner at a joint; one at a wall has one fewer
    columns: int  # between the rings of a segment
    whole: bool  # whether a wedge stands in for the last tenth of the arc at a wall, which is otherwise left off


# At a joint the neighbour has the other half of the arc. At a wall the stress peaks sharply just past B, and the last
# tenth of the arc is left off: that sliver, 1.2% of the radius thick, carries nothing, and its cell would be singular.
# In an elastic wall the notch that this leaves would raise the stress, so there a wedge closes it.
_JOINT = _Grading(arc=(0.0, 0.5), floor=(1.0, 0.0), focus=0.0, thinness=1.0)
_WALL = _Grading(
    arc=(0.0, 0.055, 0.14, 0.29, 0.5, 0.7, 0.9), floor=(1.0, 0.87, 0.68, 0.37, 0.0), focus=0.9, thinness=6.0
)
_STEP = 1e-30
_SAME = 1e-9  # µm

# The 16 corners of the four segments: each one's joint, the joint at the segment's other end, and its edge (+1 upper).
_SEGMENT, _END, _EDGE = (axis.ravel() for axis in np.meshgrid(range(4), (0, 1), (-1, 1), indexing="ij"))
_NEAR, _FAR = _SEGMENT + _END, _SEGMENT + 1 - _END
_AT_WALL = _NEAR % 4 == 0
_ACROSS_JOINT = np.where(_AT_WALL, 0, np.arange(16) + np.where(_END, 2, -2))
_OTHER_EDGE, _OTHER_END = np.arange(16) ^ 1, np.arange(16) ^ 2
_ALONG = 1 - 2 * _END  # ∂x/∂d
_PARTS = (_AT_WALL, ~_AT_WALL, _END == 0)


def draw_filleted(
    inputs: Mapping[str, float], meshed_at: Mapping[str, float] | None, elements: int | None, whole: bool
) -> Drawing:
    """The rounded leg, in a little over 200 cells, each cut into as many as `elements` asks for; None gives fewer."""
    radius = inputs["fillet"]
    if meshed_at and 0.5 < meshed_at["fillet"] / radius < 2:
        radius = meshed_at["fillet"]
    # Each ring is about a quarter of the last, from the leg's width down to the arc at a joint of a few degrees.
    rings = min(max(math.ceil(math.log(25 / radius, 4)), 3), 7)
    layout = _Layout(rings, _COLUMNS if elements else _FEW_COLUMNS, whole)
    coarse, blend = _mesh(layout, math.ceil(math.sqrt(elements / 200)) if elements else 1)
    points = blend @ _control_points([inputs], layout)[0]
    if (where := fold(cartesian(points)[coarse.cells])) is not None:
        raise MeshError("fillet", f"the leg turns too sharply near x = {where[0]:.4g} to be rounded with this radius.")
    return Drawing(coarse, points, partial(_derivatives, dict(inputs), layout, blend), {"fillet": radius}, sharp=False)


def _derivatives(inputs: Mapping[str, float], layout: _Layout, blend: sparse.csr_array, names: Sequence[str]) -> Array:
    if not names:
        return np.zeros((0, blend.shape[0], 3))
    rates = _control_points([{**inputs, name: inputs[name] + _STEP * 1j} for name in names], layout).imag / _STEP
    return np.array([blend @ rate for rate in rates])


class _Corners:
    """The 16 corners, each in its own frame: d from the joint into the segment, y outward from the centreline's start.

    Every attribute has the shape (legs, 16, 1).
    """

    def __init__(self, legs: Sequence[Mapping[str, Any]]) -> None:
        x, lower, upper = np.stack([outline(leg) for leg in legs], axis=1)[..., None]
        y, half, radius = (upper + lower) / 2, (upper - lower) / 2, np.array([[[leg["fillet"]]] for leg in legs])
        self.x, self.run = x[:, _NEAR], np.diff(x, axis=1)[:, _SEGMENT]
        self.centre, self.half = _EDGE[:, None] * y[:, _NEAR], half[:, _NEAR]
        self.centre_slope = (_EDGE[:, None] * y[:, _FAR] - self.centre) / self.run
        self.half_slope = (half[:, _FAR] - self.half) / self.run

        self.angle = np.arctan(self.centre_slope + self.half_slope)  # of the edge
        turn = self.angle + np.where(_AT_WALL[:, None], np.pi / 2, self.angle[:, _ACROSS_JOINT])  # positive if concave
        self.turn = _larger(turn, 1e-9)  # a convex corner stays sharp: its "arc" runs straight to the corner
        self.tangent = radius * np.tan(_larger(_larger(turn, -turn), _LEAST_TURN) / 2)
        self.leaves = self.tangent * np.cos(self.angle)  # d of B

        self.longest = _larger(self.leaves, self.leaves[:, _OTHER_EDGE])  # of the upper and the lower edge
        room = self.run - self.longest - self.longest[:, _OTHER_END]
        if (tight := room[0].real < 0.01 * self.run[0].real).any():
            raise MeshError(
                "fillet",
                f"arcs of radius {legs[0]['fillet'].real:.6g} do not fit on segment {_SEGMENT[tight.argmax()] + 1}. "
                "Use a smaller radius.",
            )
        self.reach = self.longest + 1 / (0.4 / self.half + 8 / room)  # d of the outermost ring: about a width past B

    def inside(self, d: Values, height: Values | float) -> Values:
        """Points at a share of the way from the centreline to the edge, in the corner's frame."""
        y = self.centre + self.centre_slope * d + height * (self.half + self.half_slope * d)
        return np.stack(np.broadcast_arrays(d, y), axis=-1)

    def on_arc(self, shares: Array) -> Values:
        turned = self.turn * shares
        chord, heading = 2 * self.tangent * np.sin(turned / 2) / np.tan(self.turn / 2), self.angle - turned / 2
        back = np.stack([chord * np.cos(heading), chord * np.sin(heading)], axis=-1)
        return np.asarray(self.inside(self.leaves, 1.0) - back)

    def rings(self, count: int, grading: _Grading, whole: bool = False) -> list[Values]:
        """Rows of points: the floors of the rings, their ends on the edge, the wall, the arc and its bulges."""
        depth = 1 / (grading.thinness * self.half / self.tangent + 2)  # as a share of the half-width
        focus, steps = grading.focus * self.leaves, np.linspace(0, 1, count + 1)
        reaches = [focus + (self.reach - focus) ** (1 - t) * (self.leaves - focus) ** t for t in steps]
        # The outermost floor is the centreline, whose points the upper and the lower edge share.
        spans = [np.sqrt(self.reach * self.longest), *(np.sqrt(reach * self.leaves) for reach in reaches[1:])]
        floors = [
            self.inside(_joined(reach, span * np.array(grading.floor[1:])), 1 - depth**t)
            for reach, span, t in zip(reaches, spans, steps, strict=True)
        ]
        shares = np.array(grading.arc)
        points = self.on_arc(shares)
        tip = points[:, :, len(grading.floor) :]  # beyond the floor's end, the arc faces the wall itself
        wall = np.stack([0 * tip[..., 0], tip[..., 1] - tip[..., 0] / 2], axis=-1)
        if whole:  # twice as steep as the arc's end, so that the last cell keeps a corner there
            wall[:, :, -1:, 1] = tip[:, :, -1:, 1] + tip[:, :, -1:, 0] / np.tan(2 * self.turn * (1 - shares[-1]))
        weights = (1 + np.cos(self.turn * np.diff(shares) / 2))[..., None] / 2
        bulges = weights * _homogeneous(self.on_arc((shares[1:] + shares[:-1]) / 2))
        return [*map(_homogeneous, [*floors, self.inside(_joined(*reaches), 1.0), wall, points]), bulges]

    def columns(self, count: int) -> list[Values]:
        """Rows of points between a segment's rings: along the centreline, and along the edge."""
        d = self.reach + (self.run - self.reach - self.reach[:, _OTHER_END]) * np.linspace(1, 0, count + 1)
        return [_homogeneous(self.inside(d, height)) for height in (0.0, 1.0)]

    def rows(self, layout: _Layout) -> list[list[Values]]:
        """For the corners at walls, those at joints, and those from which the columns are counted."""
        return [
            self.rings(layout.rings - 1, _WALL, layout.whole),
            self.rings(layout.rings, _JOINT),
            self.columns(layout.columns),
        ]

    def placed(self, rows: list[Values], chosen: NDArray[np.bool_]) -> Values:
        """(legs, points, 3) in the leg's frame."""
        d, y, weight = np.moveaxis(_joined(*rows)[:, chosen], -1, 0)
        x = weight * self.x[:, chosen] + _ALONG[chosen, None] * d
        return np.stack([x, _EDGE[chosen, None] * y, weight], axis=-1).reshape(len(x), -1, 3)


def _control_points(legs: Sequence[Mapping[str, Any]], layout: _Layout) -> Values:
    """(legs, control points, 3): the homogeneous points of which all others are fixed combinations."""
    corners = _Corners(legs)
    return np.concatenate([corners.placed(*part) for part in zip(corners.rows(layout), _PARTS, strict=True)], axis=1)


def _larger(a: Values, b: Values | float) -> Values:
    return np.where(a.real > np.real(b), a, b)


def _joined(*parts: Values) -> Values:
    return np.concatenate(parts, axis=2)


def _homogeneous(points: Values) -> Values:
    return np.concatenate([points, np.ones_like(points[..., :1])], axis=-1)


def _strip(bottom: Array, top: Array, bulges: Array | None = None) -> Array:
    """(cells, 9, n) between two rows of (points, n). The sides are straight, unless the top's middles are given."""
    corners = np.stack([bottom[:-1], bottom[1:], top[1:], top[:-1]], axis=1)
    middles = (corners + np.roll(corners, -1, axis=1)) / 2
    if bulges is not None:
        middles[:, 2] = bulges
    cells = np.empty((len(corners), 9, corners.shape[2]))
    cells[:, AROUND], cells[:, MIDDLES], cells[:, CENTRE] = corners, middles, centres(corners, middles)
    return cells


def _pattern(lengths: list[int]) -> Array:
    """(cells, 9, control points): a corner's cells as combinations of its rows of points, which have these lengths."""
    rows = np.split(np.eye(sum(lengths)), np.cumsum(lengths)[:-1])
    if len(rows) == 2:
        return _strip(*rows)
    *floors, ends, wall, arc, bulges = rows
    under = [_strip(outer, inner) for outer, inner in pairwise(floors)]
    beside = _strip(np.array([floor[0] for floor in floors]), ends)
    return np.concatenate([*under, beside, _strip(np.concatenate([floors[-1], wall]), arc, bulges)])


@lru_cache(maxsize=8)
def _mesh(layout: _Layout, parts: int) -> tuple[CoarseMesh, sparse.csr_array]:
    """The mesh with each cell cut into parts × parts, and the matrix from the control points to its points."""
    leg = BASELINE | {"fillet": 5.0}  # any leg shows which of the cells' points coincide
    middles = np.linspace(-1, 1, 2 * parts + 1)[1::2]
    local = np.concatenate([(ξ, η) + GRID / parts for η in middles for ξ in middles])
    blocks = []
    for rows, chosen in zip(_Corners([leg]).rows(layout), _PARTS, strict=True):
        pattern = _pattern([row.shape[2] for row in rows])
        # A corner's cells run toward its joint, which is clockwise for half of the corners.
        for mirror in -_ALONG[chosen] * _EDGE[chosen]:
            blocks.append(sparse.csr_array(np.concatenate(shape_functions(local * [mirror, 1]) @ pattern)))
    blend = sparse.block_diag(blocks, format="csr")
    homogeneous = blend @ _control_points([leg], layout)[0]
    x, y = cartesian(homogeneous).T
    point = _coinciding(x, y)
    walls = {"fixed": x.min(), "driven": 0.0}
    sides = {
        name: np.argwhere((abs(x.reshape(-1, 9)[:, SIDES] - at) < _SAME).all(axis=2)) for name, at in walls.items()
    }
    return CoarseMesh(point.reshape(-1, 9), sides), blend[np.unique(point, return_index=True)[1]]


def _coinciding(x: Array, y: Array) -> Index:
    """One number for each place. They are told apart at gaps: rounding could part two copies of a point."""
    place = np.zeros(len(x), np.int64)
    for coordinate in (x, y):
        order = np.lexsort((coordinate, place))
        place[order] = np.cumsum(np.append(False, (np.diff(coordinate[order]) > _SAME) | (np.diff(place[order]) > 0)))
    return place
