"""The memory in which kernels work: one block for each thread, which stays warm from one solve to the next."""

import math
import threading
from typing import NamedTuple

import numpy as np

from fem.lanes import WIDTH
from fem.unknowns import Unknowns, block_of
from meshes.coarse import Array


class Workspace(NamedTuple):
    """Valid until the next one is made. Pairs of fields are two views of the same numbers."""

    columns: Array  # (skyline and border, 8)
    entries: Array  # flat
    vectors: Array  # (2, tile rows + 1, 8): the residual, and the coupling to the drive
    by_node: Array  # (2, unknown nodes, 2)
    stiffness: Array  # (blocks · 4, 8) of eight cells
    stiffness_entries: Array  # flat
    residual: Array  # (nodes, 2)
    nodal: Array  # (nodes of a cell, 2, 8): the displacements of eight cells, later their forces
    gradients: Array  # (nodes of a cell, points, 4, 8): ∇N and F⁻ᵀ∇N
    at_points: Array  # (points, 7, 8): μ, c₁, c₂ and P, each times the point's weight
    weighted: Array  # (points, 6, 8): μ∇N, c₁F⁻ᵀ∇N and c₂F⁻ᵀ∇N of one node, likewise


class _Memory(threading.local):
    block = np.empty(0)
    unknowns: Unknowns | None = None
    workspace: Workspace


_memory = _Memory()


def workspace_for(unknowns: Unknowns) -> Workspace:
    if _memory.unknowns is not unknowns:
        _memory.workspace, _memory.unknowns = _carve(unknowns), unknowns
    return _memory.workspace


def _carve(unknowns: Unknowns) -> Workspace:
    rows, n = len(unknowns.skyline.first) + 1, unknowns.cells.shape[1]  # a cell has as many points as nodes
    shapes = [
        (unknowns.skyline.length + 2 * rows, WIDTH),
        (2, rows, WIDTH),
        (block_of(n, 0), WIDTH),
        (len(unknowns.constraint.starts) - 1, 2),
        (n, 2, WIDTH),
        (n, n, 4, WIDTH),
        (n, 7, WIDTH),
        (n, 6, WIDTH),
    ]
    needed = sum(math.prod(shape) + WIDTH for shape in shapes)
    if len(_memory.block) < needed:
        _memory.block = np.empty(needed + needed // 4)
    start, parts = -_memory.block.ctypes.data % 64 // 8, []  # each part starts on a cache line
    for shape in shapes:
        parts.append(_memory.block[start : start + math.prod(shape)].reshape(shape))
        start += -(-math.prod(shape) // WIDTH) * WIDTH
    columns, vectors, stiffness, *others = parts
    pairs = columns, columns.ravel(), vectors, vectors.reshape(2, -1, 2), stiffness, stiffness.ravel()
    return Workspace(*pairs, *others)
