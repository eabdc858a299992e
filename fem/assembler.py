"""The assembly of a problem's residual and tangent, and the compiled way to do it."""

import threading
from collections.abc import Callable
from functools import cache, lru_cache
from typing import TypeAlias

import numpy as np

from fem.formulas.native import WIDTH
from fem.geometry import Geometry, Rule
from fem.kernels.assembly import COLUMNS, Element, Scratch, Sizes, assemble
from fem.kernels.compiled import bound
from fem.kernels.scatter import Moves, Slots, list_moves
from fem.law import Law, tangent_rows
from fem.section import Section
from fem.system import System, aligned_array
from meshes.coarse import Array

# Fills the system's storage at a displacement. Where the material is turned inside out, it holds NaN.
Assembler: TypeAlias = Callable[[Array], None]


def compiled_assembler(law: Law, parameters: Array, geometry: Geometry, test: Section, system: System) -> Assembler:
    """For displacements in the geometry's section, and the equations of the section `test`."""
    element, (cells, moves) = _element(geometry.rule, geometry.section, test), _moves(system)
    metric = _blocks(geometry)
    scratch = _scratch(geometry.rule, geometry.section, test, threading.get_ident())  # a problem stays in its thread
    fixed = law.tangent.address, parameters, metric, element, cells, system.rows, moves

    def run(u: Array) -> None:
        columns, entries, _, residual, forces, _ = system.storage
        arguments = *fixed, np.ascontiguousarray(u, float), scratch, forces, columns, entries, residual
        bound(assemble, type(element.sizes.nodes), arguments)(*arguments)

    return run


@lru_cache(maxsize=2)
def _blocks(geometry: Geometry) -> Array:
    """Its metric, eight cells at a time. Spare lanes repeat the last cell."""
    padded = geometry.metric.take(np.arange(-(-len(geometry.space.cells) // WIDTH) * WIDTH), axis=2, mode="clip")
    return np.ascontiguousarray(padded.reshape(*padded.shape[:2], -1, WIDTH).transpose(2, 0, 1, 3))


def _padded(count: int) -> int:
    return -(-count // COLUMNS) * COLUMNS


@cache
def _element(rule: Rule, section: Section, test: Section) -> Element:
    B = rule.shapes[: section.dimension].reshape(-1, rule.shapes.shape[2])
    by_node, by_point = (np.pad(each, ((0, 0), (0, -each.shape[1] % COLUMNS))).copy(order="C") for each in (B.T, B))
    factors, test_factors = (each.factors(rule.heights).copy(order="C") for each in (section, test))
    rows = tangent_rows(section.dimension)
    # Linear plane elements have such short loops that code of their own repays its compiling.
    counts = B.shape[1], section.dimension, len(rule.heights), len(section), len(test)
    sizes = Sizes(*((0,) * count if counts[:2] == (4, 2) else np.empty(count) for count in counts))
    return Element(sizes, by_node, by_point, factors, section.directions, test_factors, test.directions, rows)


@lru_cache(maxsize=16)
def _scratch(rule: Rule, section: Section, test: Section, thread: int) -> Scratch:
    (_, square, nodes), points, d = rule.shapes.shape, len(rule.weights), section.dimension
    terms = max(len(section), len(test))
    shapes = [
        (terms, _padded(nodes)),
        (max(terms, nodes), _padded(d * square)),
        (d * d, points),
        (tangent_rows(d).max() + 1, points),
        (d, d, square),
        (len(test) * (len(test) + 1) // 2, nodes, _padded(nodes)),
    ]
    *parts, stiffness = (aligned_array(*shape, WIDTH) for shape in shapes)
    return Scratch(*parts, stiffness, stiffness.ravel())  # type: ignore[call-arg]


@cache
def _cell_entries(nodes: int, terms: int) -> Slots:
    """The entries that the kernel works out, laid out as `list_moves` says."""
    a, k, b, other = np.indices((nodes, terms, nodes, terms)).reshape(4, -1)
    slot = WIDTH * (((k * (k + 1) // 2 + other) * nodes + a) * _padded(nodes) + b)
    return np.array(np.column_stack([a, k, b, other, slot])[(k > other) | ((k == other) & (a >= b))], np.uint32)


@lru_cache(maxsize=8)
def _moves(system: System) -> tuple[Slots, Moves]:
    cells = system.space.cells.astype(np.uint32)
    masters = np.diff(system.C.indptr).reshape(-1, system.terms).sum(axis=1)[cells].sum(axis=1).astype(np.int64)
    most = int((masters * (masters + 1) // 2).sum())  # untouched memory costs nothing
    starts = np.zeros((-(-len(cells) // WIDTH) + 1, 3), np.int64)
    moves = Moves(starts, np.empty((most, 2), np.uint32), np.empty((most, 2), np.uint32), np.empty(most))
    entries = _cell_entries(cells.shape[1], system.terms)
    list_moves(cells, entries, system.terms, system.rows, system.ordering.starts, system.ordering.columns, moves)
    return cells, moves
