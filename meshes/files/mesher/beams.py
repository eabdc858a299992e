"""The slender parts of a body: where two curves run side by side for several times their distance."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from meshes.cells import dot
from meshes.coarse import Array, Index
from meshes.files.mesher.outline import Mask, Outline
from meshes.files.mesher.sizes import GROWTH, Clearances, SizeField, divide, skew

_PARALLEL = np.radians(10)
_SHORTEST = 3.0  # widths; a shorter beam has no room for the cells that join it to the rest
_SNAP = 1.1  # widths by which an end moves to reach a corner: just enough to mitre a right angle
_MOST_SKEW = np.radians(50)  # of an end
# A quadratic cell bends with constant curvature once it is much longer than wide. This many resolve the buckling modes
# of a beam to about 1%, and one refinement then meets the solver's usual tolerance.
_CELLS_ALONG = 24
_LONGEST = 5.0  # widths

Section = tuple[float, float]  # a cut across a beam: u on its near side, and u on its far side


@dataclass(frozen=True)
class Beam:
    """Sections from one end to the other. u grows along the near side, and falls along the far side."""

    near: Array
    far: Array

    def covers(self, u: Array | float) -> Mask:
        return np.asarray(((self.near[0] < u) & (u < self.near[-1])) | ((self.far[-1] < u) & (u < self.far[0])))

    def sections(self, outline: Outline, detail: SizeField) -> list[Section]:
        """The cuts between its cells, which are shorter toward the ends and in tight bends."""
        near, far = outline.at(self.near), outline.at(self.far)
        along = np.append(0, np.cumsum(np.hypot(*np.diff(near + far, axis=0).T) / 2))
        widths = np.hypot(*(near - far).T)

        def size(s: float) -> float:
            width = float(np.interp(s, along, widths))
            sides = (outline.at(np.interp(s, along, u)) for u in (self.near, self.far))
            from_end = width + GROWTH / 2 * min(s, along[-1] - s)
            usual = float(np.clip(along[-1] / _CELLS_ALONG, width, _LONGEST * width))
            return min(usual, from_end, outline.sketch.largest, *(detail.at(point) / 2 for point in sides))

        cuts = divide(0, along[-1], size, least=2)
        return list(zip(*(np.interp(cuts, along, u).tolist() for u in (self.near, self.far)), strict=True))


def find_beams(outline: Outline, clearances: Clearances, sizes: SizeField) -> list[Beam]:
    """Each ends at a corner, or where the rest of the mesh, with these `sizes`, has edges as long as it is wide."""
    beams: list[Beam] = []
    nodes = [[curve.start, curve.end] for curve in outline.curves]
    for run in sorted(_runs(outline, clearances), key=lambda run: clearances.width[run].mean()):
        near, far, widths = clearances.u[run], clearances.opposite[run], clearances.width[run]
        ends = []
        for order in (range(len(near)), reversed(range(len(near)))):
            snapped = (_snapped(outline, nodes, near[k], far[k], widths[k]) for k in order)
            ends.append(next((end for end in snapped if _can_end(outline, end, sizes, beams)), None))
        first, last = ends
        if first is None or last is None or min(last[0] - first[0], first[1] - last[1]) < _SHORTEST * widths.min():
            continue
        # Sections close to a slanted end would cross it.
        within = (
            (near > first[0] + widths)
            & (near < last[0] - widths)
            & (far < first[1] - widths)
            & (far > last[1] + widths)
        )
        beams.append(Beam(np.r_[first[0], near[within], last[0]], np.r_[first[1], far[within], last[1]]))
        for u in (*first, *last):
            nodes[outline.curve_at(u)].append(u)
    return beams


def curve_along(outline: Outline, section: Section) -> int | None:
    """The curve that is this section, such as the end face of a beam."""
    ends = {outline.corner_at(u) for u in section}
    chord = np.hypot(*np.subtract(*outline.at(np.array(section))))
    same = (k for k, curve in enumerate(outline.curves) if {curve.first, curve.last} == ends)
    return next((k for k in same if outline.curves[k].length < 1.002 * chord), None)


def _runs(outline: Outline, clearances: Clearances) -> Iterator[Index]:
    """Rays in a row that all cross the same slender, solid part of the body. Each part is taken from one side."""
    u, opposite, width = clearances.u, clearances.opposite, clearances.width
    here, there = outline.curve_at(u), outline.curve_at(opposite)
    outer = np.array([not curve.inner for curve in outline.curves])
    good = (
        (width < 1.3 * outline.sketch.largest)
        & (clearances.parallel > np.cos(_PARALLEL))
        & outer[here]
        & outer[there]
        & (u < opposite)
    )
    step, back = np.diff(u), -np.diff(opposite)
    with np.errstate(invalid="ignore"):
        smooth = (back > -0.2 * width[1:]) & (back < 3 * step + width[1:]) & (abs(np.diff(width)) < step / 2)
    goes_on = good[1:] & good[:-1] & (np.diff(here) == 0) & (np.diff(there) == 0) & smooth
    starts = outline.sketch.points[[curve.first for curve in outline.curves]]
    for run in np.split(np.arange(len(u)), np.flatnonzero(~goes_on) + 1):
        # Where a polygon stands for a curve, rays from the two sides of a vertex cross. Keep those that do not.
        run = run[np.append(True, opposite[run[1:]] < np.minimum.accumulate(opposite[run[:-1]]))]
        if len(run) > 2 and u[run[-1]] - u[run[0]] > (_SHORTEST - 1) * width[run].min():
            near, far = outline.at(u[run]), outline.at(opposite[run])
            core = shapely.Polygon(np.concatenate([0.99 * near + 0.01 * far, (0.01 * near + 0.99 * far)[::-1]]))
            others = np.delete(starts, [here[run[0]], there[run[0]]], axis=0)
            if not shapely.contains_xy(core, others).any():  # a hole so small that the rays missed it
                yield run


def _snapped(outline: Outline, nodes: list[list[float]], near: float, far: float, width: float) -> Section:
    """A section, moved to the corners or the ends of other beams that are close by."""

    def node_near(u: float) -> float | None:
        closest = min(nodes[outline.curve_at(u)], key=lambda node: abs(node - u))
        return closest if abs(closest - u) < _SNAP * width else None

    def facing(u: float, node: float) -> float:
        curve = outline.curves[outline.curve_at(u)]
        u = float(np.clip(u + dot(outline.at(node) - outline.at(u), outline.tangents(u)), curve.start, curve.end))
        return u if (snapped := node_near(u)) is None else snapped

    if (node := node_near(near)) is not None:
        return node, facing(far, node)
    if (node := node_near(far)) is not None:
        return facing(near, node), node
    return float(near), float(far)


def _can_end(outline: Outline, section: Section, sizes: SizeField, beams: list[Beam]) -> bool:
    near, far = outline.at(np.array(section))
    width = float(np.hypot(*(far - near)))
    if not width or any(beam.covers(np.array(section)).any() for beam in beams):
        return False
    if min(skew(far - near, outline.tangents(u)) for u in section) < np.cos(_MOST_SKEW):
        return False
    if (face := curve_along(outline, section)) is not None and not outline.curves[face].inner:
        return True
    middle = shapely.LineString([0.75 * near + 0.25 * far, 0.25 * near + 0.75 * far])
    is_clear = face is not None or not outline.tree.query(middle, "dwithin", 0.12 * width).size
    return is_clear and min(sizes.at(near), sizes.at(far), sizes.at((near + far) / 2)) > 0.55 * width
