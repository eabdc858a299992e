"""The linear system of a space with supports: its unknowns, the tiles of its matrix, and the memory to hold them."""

import math
import threading
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fem.constraints import constraint_operator
from fem.formulas.native import WIDTH
from fem.kernels import cholesky
from fem.kernels.scatter import Rows, expand
from fem.ordering import order_unknowns
from fem.section import Section
from fem.supports import Conditions, Supports
from meshes.coarse import Array, Index, MeshError
from meshes.space import Space

MOST_GIGABYTES = 4


class Storage(NamedTuple):
    """Views of one block of memory. The vectors end with the travel's entry, and then fill up a tile."""

    columns: Array  # (..., 8): the tiles, and then the loads
    entries: Array  # the same, flat
    loads: Array  # (2, ...): the travel's row of CᵀKC, and the residual
    residual: Array  # CᵀR
    forces: Array  # R
    marks: Index  # scratch for the factorisation


class _Memory(threading.local):
    """One block for each thread, which stays warm from one solve to the next."""

    block = np.empty(0)
    owner: "System | None" = None
    storage: Storage


_memory = _Memory()


class System:
    """Vectors of unknowns have `size` entries, of which some only fill up tiles, and then the travel's."""

    def __init__(self, space: Space, terms: int, conditions: Sequence[Conditions]) -> None:
        self.space, self.terms = space, terms
        check_size(len(space.cells), space.order, terms)
        C, free = constraint_operator(space, terms, conditions)
        dofs = (terms * space.cells[:, :, None] + np.arange(terms)).reshape(len(space.cells), -1)
        starts = np.arange(len(dofs) + 1) * dofs.shape[1]
        of_cells = sparse.csr_array((np.ones(dofs.size), dofs.ravel(), starts), (len(dofs), C.shape[0]))
        self.ordering = order_unknowns(space, of_cells @ abs(C[:, :-1]))
        check_size(len(space.cells), space.order, terms, len(self.ordering.columns))
        self.size = WIDTH * (len(self.ordering.starts) - 1)
        masters = np.append(self.ordering.places, self.size)[C.indices]
        self.C = sparse.csr_array((C.data, masters, C.indptr), (C.shape[0], self.size + WIDTH))
        self.rows = Rows(C.indptr.astype(np.uint32), masters.astype(np.uint32), C.data)
        self.dofs = np.zeros(self.size + WIDTH, np.int64)  # that each unknown is
        self.dofs[self.ordering.places] = free
        self.is_unknown = np.zeros(self.size + WIDTH, bool)
        self.is_unknown[self.ordering.places] = True

    @property
    def storage(self) -> Storage:
        """Valid until another system's is asked for in this thread."""
        if _memory.owner is not self:
            tiles, vector, dofs = WIDTH**2 * len(self.ordering.columns), self.size + WIDTH, self.C.shape[0]
            needed = tiles + 2 * vector + dofs + WIDTH
            if len(_memory.block) < needed:
                _memory.block = np.empty(needed + needed // 4)
            entries, forces = np.split(aligned(_memory.block)[: needed - WIDTH], [tiles + 2 * vector])
            loads = entries[tiles:].reshape(2, -1)
            _memory.storage = Storage(
                entries.reshape(-1, WIDTH), entries, loads, loads[1], forces, np.full(vector // WIDTH, -1)
            )
            _memory.owner = self
        return _memory.storage

    @cached_property
    def _diagonal(self) -> tuple[Index, Index]:
        """Its entries for the unknowns, and those that fill up tiles."""
        last = WIDTH**2 * (self.ordering.starts[1:, None] - 1) + (WIDTH + 1) * np.arange(WIDTH)
        return last.ravel()[self.is_unknown[: self.size]], last.ravel()[~self.is_unknown[: self.size]]

    def factor(self, shift: float = 0.0) -> bool:
        """Factor the assembled matrix plus shift · I, and say whether that is positive definite."""
        storage, (real, spare) = self.storage, self._diagonal
        if shift:
            storage.entries[real] += shift
        return cholesky.factor(
            self.ordering.starts, self.ordering.columns, storage.columns, storage.entries, spare, storage.marks
        )

    def solve(self, loads: Array) -> Array:
        """For one load or a stack of them, with the last factor and no travel."""
        x, (_, starts, columns) = loads.copy(), self.ordering
        cholesky.solve(starts, columns, self.storage.columns, x.reshape(-1, len(starts), WIDTH))
        x[..., self.size :] = 0.0
        return x

    def add(self, x: Array, scale: float, field: Array) -> Array:
        """Add scale · C x to a contiguous field (nodes, terms), and return that."""
        expand(*self.rows, x, scale, field)
        return field

    def at_nodes(self, x: Array) -> Array:
        """C x."""
        return self.add(x, 1.0, np.zeros((len(self.space), self.terms)))

    @cached_property
    def _transpose(self) -> sparse.csc_array:
        return self.C.T

    def restrict(self, forces: Array) -> Array:
        """Cᵀ forces."""
        return np.asarray(self._transpose @ forces.ravel())

    def conformed(self, u: Array, travel: float) -> Array:
        """A new field with the free values of u, and the others as the constraints call for."""
        x = u.take(self.dofs)
        x[self.size] = travel
        return self.at_nodes(x)


def check_size(cells: int, order: int, terms: int, tiles: int | None = None) -> None:
    """Refuse a system past the limit of memory. Its factor is no smaller than its cells' matrices together."""
    entries = cells * ((order + 1) ** 2 * terms) ** 2 / 2
    if (gigabytes := 8 * (entries + (entries if tiles is None else tiles * WIDTH**2)) / 2**30) > MOST_GIGABYTES:
        cheaper = "order 1" if terms == 2 else "a plane theory"
        raise MeshError(
            "elements" if terms == 2 else "theory",
            f"{cells:,} elements of order {order} with {terms} unknowns at each node need {gigabytes:.1f} GB or more, "
            f"and the limit is {MOST_GIGABYTES}. Use a coarser mesh, or {cheaper}.",
        )


def aligned(block: Array) -> Array:
    """The block from its first cache line on."""
    return block[-block.ctypes.data % 64 // 8 :]


def aligned_array(*shape: int) -> Array:
    return aligned(np.zeros(math.prod(shape) + WIDTH))[: math.prod(shape)].reshape(shape)


class _Key(bytes):
    """Conditions, compared by value."""

    conditions: Sequence[Conditions]


def system_of(space: Space, section: Section, supports: Supports, positions: Array) -> System:
    """The system, made once for as long as it is in use."""
    key = (
        _key(space, section, supports, positions)
        if supports.follow_shape(space)
        else _same_key(space, section, supports)
    )
    return _system_of(space, len(section), key)


def _key(space: Space, section: Section, supports: Supports, positions: Array) -> _Key:
    conditions = supports.conditions(space, section, positions)
    key = _Key(b"".join(np.asarray(part).tobytes() for each in conditions for part in each))
    key.conditions = conditions
    return key


@lru_cache(maxsize=16)
def _same_key(space: Space, section: Section, supports: Supports) -> _Key:
    return _key(space, section, supports, np.full((len(space), 2), np.nan))


@lru_cache(maxsize=8)
def _system_of(space: Space, terms: int, key: _Key) -> System:
    return System(space, terms, key.conditions)
