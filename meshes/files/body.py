"""A mesh that follows its outline, whether the edge bias moves that or a geometry's parameters do."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from meshes.cells import AROUND, CENTRE, GRID, MIDDLES, centres, cross, dot, fold
from meshes.coarse import SIDES, Array, CoarseMesh, Index, MeshError
from meshes.files.bias import Bias, is_sharp
from meshes.files.quads import Meshed
from meshes.files.raw import place
from meshes.files.rim import Rim

Supports = Mapping[str, Sequence[str]]  # "fixed" and "driven" -> the file's names for the boundaries in each


class Body:
    """Its coarse mesh has one boundary for each key of the supports; all other edges are free."""

    def __init__(self, meshed: Meshed, supports: Supports) -> None:
        self.points, cells = meshed.points, meshed.coarse.cells
        self.rim = Rim(cells, self.points)
        sides = {key: _sides(meshed, key, names) for key, names in supports.items()}
        self.coarse = CoarseMesh(cells, sides)
        _check_apart(self.coarse, self.points)
        held = np.isin(self.rim.middle, [n for its in sides.values() for n in cells[its[:, 0], MIDDLES[its[:, 1]]]])
        inside = sum(map(len, sides.values())) > held.sum()  # a support that ends within the body is singular there
        self.sharp = bool(inside) or is_sharp(self.rim, self.points, held)
        self._bias = Bias(self.rim, self.points, held)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_laplacian"}  # factors do not pickle

    def spread(self, vertices: Array, middles: Array) -> Array:
        """The motion of every point, from that of the rim: harmonic, which keeps an affine motion affine."""
        inner, factors, coupling = self._laplacian
        motion = np.zeros_like(self.points)
        motion[self.rim.start] = vertices
        if inner.size:
            motion[inner] = -factors.solve(coupling @ vertices)
        corners, sides = self.coarse.cells[:, AROUND], self.coarse.cells[:, MIDDLES]
        motion[sides] = (motion[corners] + motion[np.roll(corners, -1, axis=1)]) / 2
        motion[self.rim.middle] = middles
        motion[self.coarse.cells[:, CENTRE]] = centres(motion[corners], motion[sides])
        return motion

    def bias_velocity(self, points: Array) -> Array:
        """∂points/∂dW, for the body drawn at these points."""
        return self.spread(*self._bias.velocity(points))

    def biased(self, points: Array, velocity: Array, dW: float) -> Array:
        if dW == 0:
            return points
        moved = points + dW * velocity
        if (where := self.flaw(points, moved, may_touch=dW > 0)) is not None:
            effect = "closes a gap" if dW > 0 else "removes a feature"
            raise MeshError(
                "dW",
                f"an edge bias of {dW:.6g} {effect} near {place(where)}, or folds the cells there. Each free edge "
                f"moves by half of dW, in the units of the file, where the body is {self.rim.mean_width(points):.3g} "
                "wide on average.",
            )
        return moved

    def flaw(self, before: Array, after: Array, may_touch: bool) -> Array | None:
        """A point at which a motion has turned a side round, folded a cell or made two edges meet."""
        turned = ~(dot(self.rim.chords(before), self.rim.chords(after)) > 0)
        if turned.any():
            return np.asarray(before[self.rim.middle[np.argmax(turned)]])
        where = fold(after[self.coarse.cells])
        return self.rim.contact(after) if where is None and may_touch else where

    @cached_property
    def _laplacian(self) -> tuple[Any, Any, Any]:
        """On the corners, as bilinear cells: the inner ones, their factorised block, and their coupling to the rim."""
        corners, signs = self.coarse.cells[:, AROUND], GRID[AROUND]
        at = signs / np.sqrt(3)
        by_ξ, by_η = (
            signs[:, a] * (1 + at[:, None, b] * signs[:, b]) / 4 for a, b in ((0, 1), (1, 0))
        )  # (point, node)
        along, across = by_ξ @ self.points[corners], by_η @ self.points[corners]
        gradients = by_ξ[:, :, None] * across[:, :, None] - by_η[:, :, None] * along[:, :, None]  # turned, times det J
        local = np.einsum("cqad,cqbd,cq->cab", gradients, gradients, 1 / abs(cross(along, across)))
        matrix = sparse.csr_array((local.ravel(), (np.repeat(corners, 4, axis=1).ravel(), np.tile(corners, 4).ravel())))
        inner = np.setdiff1d(corners, self.rim.start)
        rows = matrix[inner]
        return inner, splu(rows[:, inner].tocsc()) if inner.size else None, rows[:, self.rim.start]


def homogeneous(points: Array, weight: float = 1.0) -> Array:
    return np.column_stack([points, np.full(len(points), weight)])


def _sides(meshed: Meshed, key: str, names: Sequence[str]) -> Index:
    known = meshed.coarse.boundaries
    if not names:
        raise MeshError(key, f"name at least one boundary. {_on_offer(meshed)}")
    found = []
    for name in names:
        # Abaqus ignores case, and writes in capitals what was typed in small letters.
        alike = [other for other in [*known, *meshed.unusable] if other.casefold() == name.casefold()]
        spelt = alike[0] if len(alike) == 1 else name
        if spelt in meshed.unusable:
            raise MeshError(key, f"'{spelt}' {meshed.unusable[spelt]}. {_on_offer(meshed)}")
        if spelt not in known:
            raise MeshError(key, f"the file has no boundary '{name}'. {_on_offer(meshed)}")
        found.append(known[spelt])
    return np.unique(np.concatenate(found), axis=0)


def _on_offer(meshed: Meshed) -> str:
    names = list(meshed.coarse.boundaries)
    if not names:
        return "It names none: add physical curves in gmsh, node sets in Abaqus, or point arrays of 0 and 1 in VTK."
    return f"Its names are: {', '.join(names[:40])}{', ...' if len(names) > 40 else ''}."


def _check_apart(coarse: CoarseMesh, points: Array) -> None:
    ends = [coarse.cells[its[:, :1], SIDES[its[:, 1]]] for its in coarse.boundaries.values()]
    if (common := np.intersect1d(ends[0], ends[1])).size:
        first, second = coarse.boundaries
        raise MeshError(
            second,
            f"it meets the {first} boundary at {place(points[common[0]])}, which cannot both stay and move. Name two "
            "boundaries with free edge between them.",
        )
