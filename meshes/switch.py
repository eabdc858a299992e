"""The whole switch: pairs of mirrored legs on an elastic shuttle, as one mesh. Units: µm, degrees.

The shuttle is centred on x = 0, and the top pair of legs lies at the height of a single leg. About the root of each
leg, where the stress is singular, nested boxes of cells grow into the shuttle. Plain blocks fill the rest:

             +-------+------------+-------+      the top face, which is driven
             +-------+------------+-------+
       leg 1 |--+/   |            |   \\+--| leg 2
      =======|  |    |            |    |  |=======
             |--+\\   |            |   /+--|
             +-------+------------+-------+
             |       |            |       |
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from meshes.coarse import SIDES, Array, CoarseMesh, Index, MeshError
from meshes.leg import LegShape
from meshes.leg_outline import BASELINE, WIDTHS, outline
from meshes.shape import Drawing

Values = NDArray[Any]  # real, or complex to carry a derivative (the complex step)

SHUTTLE = {"spacing": 30.0, "shuttle_width": 20.0, "overhang": 5.0}
MOST_PAIRS = 32  # far more than any switch has, and still quick to mesh
_RINGS = 2  # of cells between the box at a root and the outermost one
_LEAST_GAP = 1e-3  # as a share of a leg's width; anything closer counts as touching
_STEP = 1e-30
_MIRRORED = [2, 1, 0, 5, 4, 3, 8, 7, 6]  # a cell's points with ξ reversed, which keeps its mirror image right-handed
_MIRRORED_SIDE = np.array([0, 3, 2, 1])
# Each of a straight-sided cell's nine points is the mean of these of its corners, which are listed counter-clockwise.
_BETWEEN = ((0,), (0, 1), (1,), (0, 3), (0, 1, 2, 3), (1, 2), (3,), (2, 3), (2,))


@dataclass(frozen=True)
class SwitchShape:
    """The switch, with the boundaries `fixed` (every leg's anchor) and `driven` (the shuttle's top face).

    Its inputs are the leg's, and `spacing` between pairs, `shuttle_width`, `overhang` from the outermost legs'
    centrelines to the shuttle's ends, and `dW1`, `dW2`, ..., added to `dW` for the legs left, right, from the top.

    Parameters:
        pairs: how many pairs of legs carry the shuttle.
        elements: of each leg, as for `LegShape`; None for its graded mesh.
    """

    pairs: int = 2
    elements: int | None = None

    def __post_init__(self) -> None:
        if isinstance(self.pairs, bool) or not isinstance(self.pairs, int) or not 1 <= self.pairs <= MOST_PAIRS:
            raise MeshError("pairs", f"is {self.pairs!r}. Give a whole number from 1 to {MOST_PAIRS}.")
        LegShape(self.elements)  # refuses a count that no leg has

    @property
    def biases(self) -> tuple[str, ...]:
        """The names of the legs' own edge biases."""
        return tuple(f"dW{leg + 1}" for leg in range(2 * self.pairs))

    @property
    def defaults(self) -> Mapping[str, float]:
        return {**BASELINE, **SHUTTLE, **dict.fromkeys(self.biases, 0.0)}

    def fingerprint(self) -> str:
        return f"switch of {self.pairs} pairs of the {LegShape(self.elements).fingerprint()}"

    def draw(self, inputs: Mapping[str, float], meshed_at: Mapping[str, float] | None = None) -> Drawing:
        legs = {bias: self._draw_leg(inputs, bias, meshed_at) for bias in self.biases}
        first = legs["dW1"]
        mesh, points = _mesh(first.coarse, self.pairs), np.array([leg.points for leg in legs.values()])
        _check(inputs, points, first.coarse)
        derivatives = partial(_derivatives, dict(inputs), legs, mesh)
        return Drawing(mesh.coarse, _points(inputs, points, mesh), derivatives, first.meshed_at, first.sharp)

    def _draw_leg(self, inputs: Mapping[str, float], bias: str, meshed_at: Mapping[str, float] | None) -> Drawing:
        try:
            shape = LegShape(self.elements, whole_fillets=True)
            return shape.draw({**inputs, "dW": inputs["dW"] + inputs[bias]}, meshed_at)
        except MeshError as error:
            if not inputs[bias]:
                raise
            self._draw_leg({**inputs, bias: 0.0}, bias, meshed_at)  # raises if the fault is common to all legs
            raise MeshError(bias, f"with {inputs[bias]:g} µm added to dW, {error.problem}") from None


class _Mesh(NamedTuple):
    coarse: CoarseMesh
    root: Index  # the ends of the sides on a leg's driven face, from the bottom up, as points of that leg
    blend: sparse.csr_array  # (points, vertices): the vertices are the legs' points, then the shuttle's `_vertices`


def _check(inputs: Mapping[str, float], legs: Array, leg: CoarseMesh) -> None:
    """Refuse a shuttle that cannot carry these (legs, points, 3)."""
    if not inputs["shuttle_width"] > _LEAST_GAP * (root_width := inputs["W4"] + inputs["dW"]):
        raise MeshError("shuttle_width", f"is {inputs['shuttle_width']:g} µm. Give a width of a micrometre or more.")
    at_anchor, at_root = (legs[:, _face(leg, name)[[0, -1]], 1] for name in ("fixed", "driven"))  # low, high
    centre = _root_height(inputs)
    reach = max((at_root[:2, 1] - centre).max(), (centre - at_root[-2:, 0]).max())
    if not inputs["overhang"] > reach + _LEAST_GAP * abs(root_width):
        raise MeshError(
            "overhang",
            f"is {inputs['overhang']:g} µm, so the shuttle ends within the root of a leg, which reaches {reach:.4g} µm "
            "from its centreline. Give more than that.",
        )
    for upper in range(len(legs) - 2):
        bias = inputs["dW"] + (inputs[f"dW{upper + 1}"] + inputs[f"dW{upper + 3}"]) / 2
        ends = (face[upper + 2, 1] - face[upper, 0] for face in (at_anchor, at_root))
        least = max(*ends, *(inputs[name] + bias for name in WIDTHS))
        if not inputs["spacing"] > least * (1 + _LEAST_GAP):
            raise MeshError(
                "spacing",
                f"is {inputs['spacing']:g} µm, at which legs {upper + 1} and {upper + 3} touch. Give more than "
                f"{least:.4g} µm.",
            )


def _root_height(inputs: Mapping[str, Any]) -> Any:
    _, lower, upper = outline(inputs)
    return (lower[-1] + upper[-1]) / 2


def _points(inputs: Mapping[str, Any], legs: Values, mesh: _Mesh) -> Values:
    """The switch's homogeneous points, from (legs, points, 3) in the frame of a single leg."""
    pair, right = np.divmod(np.arange(len(legs)), 2)
    legs = legs.copy()
    legs[..., 1] -= inputs["spacing"] * pair[:, None] * legs[..., 2]
    top = _root_height(inputs) + inputs["overhang"]
    bottom = top - 2 * inputs["overhang"] - inputs["spacing"] * pair[-1]
    shuttle = _vertices(legs[:, mesh.root[[0, -1]], 1], len(mesh.root), top, bottom, inputs["shuttle_width"])

    def placed(points: Values, right: Values) -> Values:
        x, y, weight = np.moveaxis(points, -1, 0)
        x = (x - weight * inputs["shuttle_width"] / 2) * (1 - 2 * right[:, None])
        return np.stack([x, y, weight], axis=-1).reshape(-1, 3)

    return np.asarray(
        mesh.blend @ np.concatenate([placed(legs, right), *(placed(part, right[: len(part)]) for part in shuttle)])
    )


def _vertices(roots: Values, count: int, top: Any, bottom: Any, width: Any) -> tuple[Values, Values]:
    """The corners of the shuttle's cells, homogeneous, with x measured into the shuttle from the nearer side.

    Parameters:
        roots: (legs, 2), the lowest and the highest y of each leg's root.
        count: of the vertices on a root.

    Returns:
        (legs, vertices, 3): about each root, the inner side of every box, then the two outer corners of each but the
        first, which are the root's own ends. (2, 4, 3): for each side, the top face's two vertices and the bottom's.
    """
    low, high = roots.T
    between = (low[:-2] - high[2:]) / 2
    above, below = np.concatenate([top - high[:2], between]), np.concatenate([between, low[-2:] - bottom])
    # Harmonic sums are smooth, and less than their least term, so the outermost box always fits.
    middle, half = (low + high) / 2, (high - low) / 2
    outermost = half + 1 / (1 / above + 1 / below + 2 / width)
    depth = 1 / (1 / outermost + 2 / width)
    scale = (half / outermost)[:, None, None] ** np.linspace(1, 0, _RINGS + 1)[:, None]  # (legs, boxes, 1)

    def on_boxes(scale: Values, into: float, up: Array) -> Values:
        x, y = into * depth[:, None, None] * scale, middle[:, None, None] + outermost[:, None, None] * scale * up
        return np.stack(np.broadcast_arrays(x, y, 1), axis=-1).reshape(len(roots), -1, 3)

    inner, outer = on_boxes(scale, 1, np.linspace(-1, 1, count)), on_boxes(scale[:, 1:], 0, np.array([-1.0, 1.0]))
    faces = [
        [(x, y, 1) for y, reach in ((top, depth[side]), (bottom, depth[side - 2])) for x in (0, reach)]
        for side in (0, 1)
    ]
    return np.concatenate([inner, outer], axis=1), np.array(faces)


def _derivatives(inputs: Mapping[str, float], legs: Mapping[str, Drawing], mesh: _Mesh, names: Sequence[str]) -> Array:
    """By a complex step, which is exact to rounding."""
    points = np.array([leg.points for leg in legs.values()])
    rates = np.zeros((len(names), *points.shape))
    for number, (bias, leg) in enumerate(legs.items()):
        rows = [row for row, name in enumerate(names) if name in BASELINE or name == bias]
        rates[rows, number] = leg.derivatives(["dW" if names[row] == bias else names[row] for row in rows])
    moved = [
        _points({**inputs, name: inputs[name] + _STEP * 1j}, points + _STEP * 1j * rate, mesh)
        for name, rate in zip(names, rates, strict=True)
    ]
    return np.asarray(np.reshape(moved, (len(names), mesh.blend.shape[0], 3)).imag / _STEP)


def _counter_clockwise(leg: CoarseMesh, name: str) -> Index:
    """(sides, 3): the points of a boundary's sides, each running with the body on its left."""
    cell, side = leg.boundaries[name].T
    points = leg.cells[cell[:, None], SIDES[side]]
    return np.asarray(np.where(side[:, None] < 2, points, points[:, ::-1]))


@lru_cache(maxsize=16)
def _face(leg: CoarseMesh, name: str) -> Index:
    """The ends of the sides on one of a leg's two end faces, from the bottom up."""
    following = {start: end for start, _, end in _counter_clockwise(leg, name).tolist()}
    chain = list(following.keys() - following.values())
    while chain[-1] in following:
        chain.append(following[chain[-1]])
    return np.array(chain if name == "driven" else chain[::-1])


def _strip(left: Sequence[int], right: Sequence[int]) -> list[tuple[int, ...]]:
    """The counter-clockwise corners of the cells between two chains of vertices that run upward."""
    return [(a, b, c, d) for (a, d), (b, c) in zip(pairwise(left), pairwise(right), strict=True)]


def _shuttle_cells(roots: Index, first: int) -> tuple[list[tuple[int, ...]], Index]:
    """The corners of the shuttle's cells, and the vertices of its top face.

    Parameters:
        roots: (legs, vertices), those on each leg's root.
        first: the number of the first of `_vertices`.
    """
    legs, count = roots.shape
    numbers = first + np.arange(legs * ((_RINGS + 1) * count + 2 * _RINGS)).reshape(legs, -1)
    inner, outer = (
        part.reshape(legs, boxes, -1)
        for part, boxes in zip(np.split(numbers, [-2 * _RINGS], axis=1), (_RINGS + 1, _RINGS), strict=True)
    )
    faces = numbers.max() + 1 + np.arange(8).reshape(2, 2, 2)  # side, top or bottom, outer or inner
    cells: list[tuple[int, ...]] = []
    columns = []
    for side, (top, bottom) in enumerate(faces):
        quads, under, column = [], bottom, [bottom[1]]
        for leg in range(legs - 2 + side, -1, -2):
            ends = [roots[leg, [0, -1]], *outer[leg]]
            boxes = [[low, *inside, high] for (low, high), inside in zip(ends, inner[leg], strict=True)]
            quads += _strip(roots[leg], inner[leg, 0])
            quads += [quad for smaller, larger in pairwise(boxes) for quad in _strip(smaller, larger)]
            quads += _strip([under[0], boxes[-1][0]], [under[1], boxes[-1][1]])
            under = np.array(boxes[-1][:-3:-1])
            column += list(inner[leg, -1])
        quads += _strip([under[0], top[0]], [under[1], top[1]])
        cells += [(b, a, d, c) for a, b, c, d in quads] if side else quads
        columns.append([*column, top[1]])
    return cells + _strip(*columns), faces[:, 0].ravel()


@lru_cache(maxsize=8)
def _mesh(leg: CoarseMesh, pairs: int) -> _Mesh:
    """The connectivity of a switch whose legs have this one."""
    size, root = int(leg.cells.max()) + 1, _face(leg, "driven")
    offsets = size * np.arange(2 * pairs)
    legs = [(leg.cells[:, _MIRRORED] if number % 2 else leg.cells) + offset for number, offset in enumerate(offsets)]
    anchor_cell, anchor_side = leg.boundaries["fixed"].T
    anchors = [
        np.column_stack(
            [anchor_cell + number * len(leg.cells), _MIRRORED_SIDE[anchor_side] if number % 2 else anchor_side]
        )
        for number in range(2 * pairs)
    ]

    # A point is known by the vertices whose mean it is. Those on a root are the leg's.
    means: list[tuple[int, ...]] = [(point,) for point in range(2 * pairs * size)]
    known = {frozenset(mean): point for point, mean in enumerate(means)}
    for start, middle, end in (_counter_clockwise(leg, "driven") + offsets[:, None, None]).reshape(-1, 3).tolist():
        known[frozenset((start, end))] = middle
    quads, top_face = _shuttle_cells(root + offsets[:, None], len(means))
    shuttle = np.empty((len(quads), 9), np.int64)
    for cell, quad in zip(shuttle, quads, strict=True):
        for place, corners in enumerate(_BETWEEN):
            if (mean := frozenset(quad[corner] for corner in corners)) not in known:
                known[mean] = len(means)
                means.append(tuple(mean))
            cell[place] = known[mean]
    counts = np.array([len(mean) for mean in means])
    blend = sparse.csr_array((np.repeat(1 / counts, counts), np.concatenate(means), np.append(0, np.cumsum(counts))))

    on_top = np.flatnonzero(np.isin(np.array(quads)[:, 2:], top_face).all(axis=1)) + 2 * pairs * len(leg.cells)
    boundaries = {"fixed": np.concatenate(anchors), "driven": np.column_stack([on_top, np.full(len(on_top), 2)])}
    return _Mesh(CoarseMesh(np.concatenate([*legs, shuttle]), boundaries), root, blend)
