"""From a sketch to its mesh."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from meshes.cells import AROUND, CENTRE, MIDDLES, folded
from meshes.coarse import Array, Index
from meshes.files.mesher.beams import Beam, curve_along, find_beams
from meshes.files.mesher.cells import CellBuilder
from meshes.files.mesher.outline import Outline, Sketch
from meshes.files.mesher.sizes import Clearances, SizeField, by_curvature, by_short_curves, divide
from meshes.files.mesher.spline import Spline
from meshes.files.mesher.triangles import Edge, TooCoarse, paired, triangulate
from meshes.files.raw import RawMesh, check_count, place, refusal

_AT_CORNERS = 0.6  # the size at a singular corner, as a share of the room around it
_ATTEMPTS = 12  # each halves the size wherever the last one failed


@dataclass(frozen=True)
class SketchMesh:
    points: Array  # (points, 2)
    cells: Index  # (cells, 9)
    sides: Index  # (sides, 3) the points on the outline's curves
    labels: Index  # (sides,) those of the sketch
    spline: Spline

    def raw(self) -> RawMesh:
        return RawMesh(self.points, [("quad9", self.cells[:, [*AROUND, *MIDDLES, CENTRE]])], is_sound=True)


def mesh_sketch(sketch: Sketch) -> SketchMesh:
    """A mesh that is sound and follows the sketch closely, or a `MeshError`."""
    outline = Outline(sketch)
    check_count(len(outline.curves))
    clearances, detail = Clearances(outline), by_curvature(outline)
    features = by_short_curves(outline) | clearances.corners
    for _ in range(_ATTEMPTS):
        beams = find_beams(outline, clearances, features | detail)
        try:
            return _attempt(outline, clearances, beams, features, detail)
        except TooCoarse as error:
            (edges,) = error.args
            detail |= SizeField.of(edges.mean(axis=1), np.hypot(*(edges[:, 1] - edges[:, 0]).T) / 2)
    raise refusal(
        f"cannot be meshed near {place(edges[0].mean(axis=0))}. Look there for a sliver, a spike or a hairline gap."
    )


def _attempt(
    outline: Outline, clearances: Clearances, beams: list[Beam], features: SizeField, detail: SizeField
) -> SketchMesh:
    builder = CellBuilder(outline)
    open_ends, faces = _mesh_beams(builder, beams, detail)

    in_beams = np.zeros(len(clearances.u), bool)
    for beam in beams:
        in_beams |= beam.covers(clearances.u)
    sizes = features | detail | clearances.by_width(~in_beams) | _graded(builder, open_ends, clearances.corners)
    sizes = replace(sizes, largest=2 * outline.sketch.largest)
    outer, inner = _divide_the_rest(builder, beams, faces, sizes)
    if outer := outer + open_ends:
        points, triangles = triangulate(np.array(builder.points), outer, inner, sizes)
        builder.points = list(points)
        for polygon in paired(points, triangles, inner):
            builder.split(polygon)
    check_count(len(builder.quads))

    points, cells, sides, spline = builder.finished()
    if (misfits := spline.fit(outline.sketch.points)[1] > 1).any():
        ends = points[sides[misfits][:, ::2]]
        raise TooCoarse(ends + (ends - ends[:, ::-1]) / 2)  # as long as the edge that two such sides make
    if (unsound := folded(points[cells])).any():
        raise TooCoarse(points[cells[unsound][:, [0, 8]]])
    labels = np.array([curve.label for curve in outline.curves])[outline.curve_at(spline.spans[:, 0])]
    return SketchMesh(points, cells, sides, labels, spline)


def _mesh_beams(builder: CellBuilder, beams: list[Beam], detail: SizeField) -> tuple[list[Edge], set[int]]:
    """Returns the ends that have the rest of the body on their left, and the curves that are ends of beams."""
    outline, faces, rows, closed = builder.outline, set(), [], Counter[frozenset[int]]()
    for beam in beams:
        sections = beam.sections(outline, detail)
        builder.follow([near for near, _ in sections])
        builder.follow([far for _, far in reversed(sections)])
        rows.append([(builder.node(near), builder.node(far)) for near, far in sections])
        for end in (0, -1):
            closed[frozenset(rows[-1][end])] += 1
            if (face := curve_along(outline, sections[end])) is not None:
                faces.add(face)
                builder.follow([outline.curves[face].start, outline.curves[face].end])
                closed[frozenset(rows[-1][end])] += not outline.curves[face].inner

    open_ends = []
    for row in rows:
        quads = [[a, b, c, d] for (a, d), (b, c) in pairwise(row)]
        # The rest is split, which halves the edge that a beam shares with it.
        if closed[frozenset(row[-1])] == 1:
            open_ends.append(row[-1][::-1])
            last = quads.pop()
            builder.split_corner(last[1:] + last[:1])
        if closed[frozenset(row[0])] == 1:
            open_ends.append(row[0])
            builder.split_corner(quads.pop(0))
        builder.quads += quads
    return open_ends, faces


def _graded(builder: CellBuilder, open_ends: list[Edge], corners: SizeField) -> SizeField:
    """Sizes that match the ends of beams, and fall toward the other singular corners."""
    ends = np.array(builder.points).reshape(-1, 2)[np.array(open_ends, np.int64).reshape(-1, 2)]
    widths = np.hypot(*(ends[:, 1] - ends[:, 0]).T)
    of_beams = {tuple(point) for point in builder.points}
    others = [tuple(point) not in of_beams for point in corners.places]
    return SizeField(ends.mean(axis=1), widths) | SizeField(corners.places[others], _AT_CORNERS * corners.sizes[others])


def _divide_the_rest(
    builder: CellBuilder, beams: list[Beam], faces: set[int], sizes: SizeField
) -> tuple[list[Edge], list[Edge]]:
    """The outer and the inner edges along all that the beams have left of the curves."""
    outline, outer, inner = builder.outline, list[Edge](), list[Edge]()
    taken = {float(u[0]): float(u[-1]) for beam in beams for u in (beam.near, beam.far[::-1])}
    cuts = np.array([*taken, *taken.values()])
    for k, curve in enumerate(outline.curves):
        on_curve = sorted({curve.start, curve.end, *cuts[(cuts > curve.start) & (cuts < curve.end)].tolist()})
        for start, end in pairwise(on_curve):
            if k not in faces and start not in taken:
                places = divide(
                    start,
                    end,
                    lambda u: sizes.at(outline.at(u)),
                    3 if curve.first == curve.last and len(on_curve) == 2 else 1,
                )
                (inner if curve.inner else outer).extend(builder.follow(places.tolist()))
    return outer, inner
