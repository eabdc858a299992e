"""A Newton step on a square of 200 × 200 quadratic cells, beside CHOLMOD, as CVXOPT ships it, on a matrix as large.

Neither side's ordering and symbolic analysis are timed, since they serve every step on a mesh.
"""

from collections.abc import Callable, Iterator

import numpy as np
import skfem
from cvxopt import cholmod, matrix, spmatrix
from scipy import sparse
from skfem.models.elasticity import linear_elasticity

from benchmarks.harness import Row, by_turns
from benchmarks.problems import plane_problem
from meshes.coarse import CoarseMesh, Index
from meshes.shape import Drawing

CELLS = 200
POINTS = 2 * CELLS + 1  # along a side


def cell_points(across: Index, up: Index) -> Index:
    """(cells, n): the numbers of the points at these n places, from 0 to 2, in each cell. They run column by column."""
    column, row = np.divmod(np.arange(CELLS**2), CELLS)
    return (2 * column[:, None] + across) * POINTS + 2 * row[:, None] + up


def our_step() -> tuple[Callable[[], object], Callable[[], object]]:
    """A whole step, and its assembly alone. The left side is fixed and the right one driven."""
    up, across = np.divmod(np.arange(9), 3)
    rows = np.arange(CELLS)
    sides = {"fixed": (rows, 3), "driven": (CELLS**2 - CELLS + rows, 1)}
    boundaries = {name: np.column_stack([cells, np.full(CELLS, side)]) for name, (cells, side) in sides.items()}
    coarse = CoarseMesh(cell_points(across, up), boundaries)
    points = np.column_stack([*np.divmod(np.arange(POINTS**2), POINTS), np.ones(POINTS**2)])
    drawing = Drawing(coarse, points, lambda names: np.zeros((len(names), *points.shape)), {}, sharp=True)
    problem = plane_problem(drawing, order=2)
    at_rest = np.zeros((POINTS**2, 2))
    if problem.solve(at_rest, 0.0) is None:  # which takes one step, as the guess is right
        raise RuntimeError("The square's tangent was not found to be definite.")
    return lambda: problem.solve(at_rest, 0.0), lambda: problem.assemble(at_rest)


def cholmod_step() -> Callable[[], object]:
    """A supernodal factorisation and one solve, with the stiffness matrix of the same cells and supports."""
    basis = skfem.Basis(skfem.MeshQuad(), skfem.ElementVector(skfem.ElementQuad2()))
    of_a_cell = linear_elasticity().assemble(basis).toarray()
    dofs = 2 * cell_points(*np.rint(2 * basis.doflocs).astype(int)) + np.arange(18) % 2
    entries = np.tile(of_a_cell.ravel(), len(dofs)), (dofs.repeat(18, axis=1).ravel(), np.tile(dofs, 18).ravel())
    free = slice(2 * POINTS, -2 * POINTS)
    lower = sparse.tril(sparse.csc_array(entries)[free, free]).tocoo()
    stiffness = spmatrix(lower.data, lower.row.astype(int), lower.col.astype(int))
    factor = cholmod.symbolic(stiffness)

    def step() -> None:
        cholmod.numeric(stiffness, factor)
        cholmod.solve(factor, matrix(1.0, (lower.shape[0], 1)))

    return step


def measure() -> Iterator[Row]:
    step, assembly, theirs = by_turns(*our_step(), cholmod_step())
    work = f"Newton step on {CELLS} × {CELLS} quadratic cells"
    yield Row(work, step, "CHOLMOD plus our assembly", theirs + assembly, most=1)
