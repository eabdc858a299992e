"""The check that the supports leave no rigid motion free."""

from functools import lru_cache

import numpy as np
from scipy.sparse.csgraph import connected_components

from fem.section import OUTLINE, PLANE, Section
from fem.supports import Supports
from meshes.coarse import Array, Index, MeshError
from meshes.space import Space

_FREE = 1e-7  # a motion of the body's own size that breaks the conditions by less than this share of it


def check_held(space: Space, positions: Array, supports: Supports, dimension: int) -> None:
    """Raise `MeshError`, naming the motion, if a piece can move rigidly, with the shuttle or without it."""
    count, piece = _pieces(space)
    if count == 1 and "fixed" in space.mesh.coarse.boundaries:
        return
    section = OUTLINE if dimension == 3 else PLANE
    pieces = [piece == k for k in range(count) if not space.hanging[piece == k].all()]
    centre, size = positions.mean(axis=0), float(np.ptp(positions, axis=0).max())
    rigid = _rigid_motions((positions - centre) / size, section)
    motions = np.concatenate([rigid * its[:, None, None] for its in pieces], axis=2).reshape(
        -1, len(pieces) * len(rigid.T)
    )
    broken = [
        np.column_stack([np.einsum("re,rem->rm", weights, motions[dofs]), np.full(len(dofs), -rate)])
        for dofs, weights, rate in supports.conditions(space, section, positions)
    ]
    _, sizes, combinations = np.linalg.svd(
        np.vstack([*broken, np.zeros((motions.shape[1] + 1,) * 2)]), full_matrices=False
    )
    if sizes[-1] > _FREE:
        return
    # Of the free motions, the one nearest to a single translation or rotation of a single piece.
    free = combinations[sizes <= _FREE, :-1]
    motion = (free.T @ free[:, np.argmax(np.linalg.norm(free, axis=0).round(6))]).reshape(len(pieces), -1)
    moving = int(np.argmax(np.linalg.norm(motion, axis=1)))
    x, y = positions[pieces[moving]].mean(axis=0)
    body = f"the piece around ({x:.4g}, {y:.4g})" if len(pieces) > 1 else "the body"
    raise MeshError(
        "fixed",
        f"the supports leave {body} free to {_in_words(motion[moving], centre, size)} as a rigid body, with no force. "
        "Add a `fixed`, `pinned` or `sliding` boundary that stops this motion.",
    )


@lru_cache(maxsize=4)
def _pieces(space: Space) -> tuple[int, Index]:
    """How many there are, and that of each node."""
    count, piece = connected_components(space.incidence.T @ space.incidence, directed=False)
    return count, piece


def _rigid_motions(places: Array, section: Section) -> Array:
    """(nodes, terms, motions): along x, along y and about z; in three dimensions also along z, about x and about y."""
    (x, y), one = places.T, np.ones(len(places))
    motions = [{(0, 0): one}, {(1, 0): one}, {(0, 0): -y, (1, 0): x}]
    if section.degree:
        motions += [{(2, 0): one}, {(2, 0): y, (1, 1): -one}, {(2, 0): -x, (0, 1): one}]
    return np.array([[motion.get(term, 0 * one) for term in section.terms] for motion in motions]).T


def _in_words(motion: Array, centre: Array, size: float) -> str:
    along_x, along_y, turn = (motion / abs(motion).max()).round(6)[:3]
    if turn:
        x, y = (centre / size + np.array([-along_y, along_x]) / turn).round(5) * size + 0.0
        return f"turn about the point ({x:.4g}, {y:.4g})"
    if along_x and along_y:
        return f"slide in the direction ({along_x:.3g}, {along_y:.3g})"
    if along_x or along_y:
        return f"slide along {'x' if along_x else 'y'}"
    return "tilt out of its plane" if abs(motion[4:]).max() > 1e-6 else "rise out of its plane"
