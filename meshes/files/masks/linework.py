"""From the lines of a drawing to the areas that they stand for. What could be read in two ways is refused."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from meshes.files.masks.layers import Geometries, Geometry, filled
from meshes.files.raw import place, refusal

_GAP = 0.005  # µm; ends that are closer than this meet
_MERGE = "Merge the layer's shapes into closed outlines, or fill them with a hatch and remove the lines."


def enclosed(lines: Geometries, hidden: Geometry, layer: str) -> Geometries:
    """The inside of each closed outline. Loose pieces are joined at their ends."""
    pieces = [shapely.get_coordinates(line) for line in lines if line.length > _GAP / 100]
    is_closed = [len(piece) > 3 and np.hypot(*(piece[0] - piece[-1])) < _GAP for piece in pieces]
    rings = [piece[:-1] for piece, closed in zip(pieces, is_closed, strict=True) if closed]
    if not (loose := [piece for piece, closed in zip(pieces, is_closed, strict=True) if not closed]):
        return filled(rings)
    ends = np.concatenate([piece[[0, -1]] for piece in loose])
    ends = ends[[min(close) for close in KDTree(ends).query_ball_point(ends, _GAP)]].reshape(-1, 2, 2)
    joined = [shapely.LineString([first, *piece[1:-1], last]) for piece, (first, last) in zip(loose, ends, strict=True)]
    chains = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(_distinct(np.array(joined)))))
    chains = np.append(chains, [shapely.LineString([*ring, ring[0]]) for ring in rings])
    # A closed outline that other lines end on is one of the lines that fork.
    is_open = ~shapely.is_closed(chains)
    forks = is_open | shapely.dwithin(chains, shapely.union_all(shapely.boundary(chains[is_open])), _GAP)
    rings = [shapely.get_coordinates(chain) for chain in chains[~forks]]
    return np.concatenate([filled(rings), _faces(chains[forks], hidden, layer)])


def _faces(chains: Geometries, hidden: Geometry, layer: str) -> Geometries:
    """Of lines that fork, as where shapes share a side."""
    if not len(chains):
        return np.empty(0, object)
    network = shapely.multilinestrings(chains)
    network = shapely.snap(network, shapely.boundary(network), _GAP)  # an end that falls on the middle of a line
    faces, cuts, dangles, _ = map(shapely.get_parts, shapely.polygonize_full(shapely.get_parts(shapely.node(network))))
    for line in (*dangles, *cuts):
        if line.length > _GAP and not hidden.covers(line):
            first, last = shapely.get_coordinates(line)[[0, -1]]
            raise refusal(
                f"has a line on layer {layer} that closes no outline, from {place(first)} to {place(last)} in µm. Join "
                "its ends to the outline, or move it to another layer."
            )
    faces = shapely.polygons(shapely.get_exterior_ring(faces))
    for group in shapely.get_parts(shapely.union_all(faces)):
        for face in faces[shapely.intersects(faces, group)]:
            touches_outside = face.exterior.intersection(group.exterior).length > _GAP
            if not touches_outside and not hidden.covers(face):
                raise refusal(
                    f"has lines on layer {layer} around {_where(face)} that may be a shape or a hole. {_MERGE}"
                )
    return faces


def nested(outlines: Geometries, hidden: Geometry, layer: str) -> Geometries:
    """Outlines that overlap add up. One that lies wholly inside another is a hole in it, and so on inward."""
    outlines = _distinct(outlines)
    outlines = outlines[np.argsort(-shapely.area(outlines), kind="stable")]
    tree = shapely.STRtree(outlines)
    around, within = tree.query(outlines, "contains_properly").reshape(2, -1)
    depth = np.zeros(len(outlines), int)
    for outer, inner in sorted(zip(around.tolist(), within.tolist(), strict=True)):
        depth[inner] = max(depth[inner], depth[outer] + 1)
    holes = np.flatnonzero((depth % 2 == 1) & ~shapely.covers(hidden, outlines))
    hole, other = tree.query(outlines[holes], "intersects").reshape(2, -1)
    if (unclear := holes[hole][(holes[hole] != other) & (depth[holes[hole]] == depth[other])]).size:
        raise refusal(
            f"has outlines on layer {layer} near {_where(outlines[unclear[-1]])} that overlap inside another, so each "
            f"may be a shape or a hole. {_MERGE}"
        )
    areas = outlines.copy()
    is_child = depth[within] == depth[around] + 1
    for k in np.unique(around[depth[around] % 2 == 0]):
        areas[k] = areas[k].difference(shapely.disjoint_subset_union_all(outlines[within[(around == k) & is_child]]))
    return areas[depth % 2 == 0]


def _distinct(shapes: Geometries) -> Geometries:
    """Without the copies that lie exactly on top of another."""
    rounded = shapely.normalize(shapely.transform(shapes, lambda points: np.round(points / _GAP * 100) + 0.0))
    first = {key: k for k, key in reversed(list(enumerate(shapely.to_wkb(rounded))))}
    return shapes[sorted(first.values())]


def _where(shape: Geometry) -> str:
    return place(shapely.get_coordinates(shape.representative_point())[0])
