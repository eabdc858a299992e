"""A mesh that follows its outline, whether the edge bias moves that or a geometry's parameters do."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from meshes.cells import MIDDLES, dot, fold
from meshes.coarse import SIDES, Array, CoarseMesh, Index, MeshError
from meshes.files.bias import Bias, is_sharp
from meshes.files.motion import Membrane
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
        self._held = held
        self.membrane = Membrane(cells, self.points, self.rim)

    @cached_property
    def _bias(self) -> Bias:
        """Planned only when needed: it can take longer than a curve does."""
        return Bias(self.coarse.cells, self.rim, self.points, self._held)

    @cached_property
    def _own_velocity(self) -> Array:
        return self._bias.velocity(self.points)

    def bias_velocity(self, points: Array) -> Array:
        """∂points/∂dW, for the body drawn at these points."""
        return self._own_velocity if points is self.points else self._bias.velocity(points)

    def biased(self, points: Array, dW: float) -> Array:
        if dW == 0:
            return points
        moved = points + dW * self.bias_velocity(points)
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
