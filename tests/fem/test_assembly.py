from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from fem.discretisation import Discretisation
from fem.problem import Problem
from fem.section import PLANE, Section
from fem.supports import Supports
from meshes.forest import Mesh

RUBBER = (7.2, 0.2, 0.1)  # E, nu and Sr
CRYSTAL = (16.0, 6.0, 8.0, 20.0, 0.1)  # C11, C12, C44, orientation and Sr


def skewed(s, t):
    return 8 * s + 0.3 * t, t * (1 + s) + s * s


def refined(body, random):
    mesh = Mesh.unrefined(body.drawing.coarse)
    for _ in range(2):
        mesh = mesh.adapted((random.random(len(mesh)) < 0.15) | (np.arange(len(mesh)) == 1))
    return mesh


def wavy(problem, size):
    x, y = problem.geometry.positions.T
    u = size * np.sin(np.outer(x, 1 + np.arange(len(problem.section)) / 4) + y[:, None])
    return problem.system.conformed(u, size)


def assembled(problem, u):
    problem.assemble(u)
    return problem.system.storage.entries.copy()


@pytest.mark.parametrize(
    ("theory", "material", "order", "section", "drive", "held"),
    [
        ("plane-strain", "neo-hookean", 1, PLANE, "guided", "fixed"),
        ("plane-strain", "cubic", 2, PLANE, "probe", "pinned"),
        ("plane-stress", "neo-hookean", 3, PLANE, "sliding", "fixed"),
        ("plane-stress", "cubic", 2, PLANE, "guided", "sliding"),
        ("3d", "neo-hookean", 2, Section(2), "guided", "fixed"),
        ("3d", "cubic", 1, Section(2, "whole"), "probe", "pinned"),
    ],
)
def test_the_kernel_equals_scikit_fem(strip, theory, material, order, section, drive, held):
    parameters, sides = RUBBER if material == "neo-hookean" else CRYSTAL, {held: "left", "driven": "right"}
    body = strip(skewed, parameters, (5, 2), theory, material, sides, supports=Supports((0.6, -0.8), drive))
    if section.family == "whole":
        body = replace(body, lean=0.05 * np.cos(body.drawing.points) * [1, 1, 0], thickness=1.5)
    discretisation = Discretisation(refined(body, np.random.default_rng(0)), order, section)
    ours, theirs = (Problem(replace(body, assembly=each), discretisation) for each in ("compiled", "scikit-fem"))
    u = wavy(ours, 0.01)
    assert ours.space.hanging.any()
    assert assembled(ours, u) == pytest.approx(assembled(theirs, u), abs=1e-10)


@pytest.mark.parametrize("order", [1, 2, 3])
@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_patch_test_with_hanging_nodes(strip, order, seed):
    """A homogeneous deformation leaves no force on any inner node."""
    random, body = np.random.default_rng(seed), strip(skewed, RUBBER, (10, 2))
    problem = Problem(body, Discretisation(refined(body, random), order))
    forces = problem.space.conformity.T @ problem.forces(problem.geometry.positions @ random.uniform(-0.2, 0.2, (2, 2)))
    logical = problem.space.positions(strip(lambda s, t: (s, t), RUBBER, (10, 2)).drawing.points)
    inner = (np.abs(logical - 0.5) < 0.5 - 1e-9).all(axis=1)
    assert np.abs(forces[inner]).max() < 1e-11 * np.abs(forces[~inner]).max()


@pytest.mark.parametrize(
    ("theory", "section"), [("plane-strain", PLANE), ("plane-stress", PLANE), ("3d", Section(2, "whole"))]
)
def test_the_tangent_is_the_derivative_of_the_residual(strip, theory, section):
    random, body = np.random.default_rng(3), strip(skewed, RUBBER, (10, 1), theory)
    problem = Problem(body, Discretisation(refined(body, random), 2, section))
    system, u, h = problem.system, wavy(problem, 1e-2), 1e-7
    x = random.normal(size=len(system.is_unknown)) * system.is_unknown
    above, below = (system.restrict(problem.forces(u + sign * h * system.at_nodes(x))) for sign in (1, -1))
    assert problem.factor_at(u, shift=1.0)
    assert system.solve(((above - below) / (2 * h) + x) * system.is_unknown) == pytest.approx(x, abs=1e-6)


@pytest.mark.parametrize("cells", [(40, 1), (24, 24)])  # a band, and nested dissection
def test_cholesky_solves_as_superlu_does_and_sees_indefiniteness(strip, cells):
    body = strip(lambda s, t: (cells[0] * s, cells[1] * t), (7.2, 0.2, 0.0), cells)
    problem = Problem(body, Discretisation(Mesh.unrefined(body.drawing.coarse), 2))
    system, u, (_, starts, columns) = problem.system, np.zeros((len(problem.space), 2)), problem.system.ordering
    is_band = (columns[starts[1:] - 1] - columns[starts[:-1]] == np.diff(starts) - 1).all()
    assert is_band == (cells[1] == 1)

    tiles = assembled(problem, u)[: 64 * len(columns)].reshape(-1, 8, 8).transpose(0, 2, 1)
    lower, kept = sparse.bsr_array((tiles, columns, starts)).tocsr(), np.flatnonzero(system.is_unknown)
    matrix = (lower + sparse.tril(lower, -1).T)[kept][:, kept].tocsc()
    load = np.random.default_rng(0).normal(size=len(system.is_unknown)) * system.is_unknown
    assert problem.factor_at(u)
    assert system.solve(load)[kept] == pytest.approx(sparse.linalg.spsolve(matrix, load[kept]), rel=1e-6, abs=1e-8)
    lowest = sparse.linalg.eigsh(matrix, 1, sigma=0, return_eigenvectors=False)[0]
    assert problem.factor_at(u, -0.99 * lowest)
    assert not problem.factor_at(u, -1.01 * lowest)
