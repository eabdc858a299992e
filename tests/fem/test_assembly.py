import numpy as np
import pytest
import skfem
from hypothesis import given, settings
from hypothesis import strategies as st

from fem import reference
from fem.material import Material
from fem.problem import Problem
from fem.skyline import Skyline, backward, factor, forward
from meshes.forest import Mesh

MATERIAL = Material(mu=3.0, lam=2.0, Sr=0.1)


def skewed(s, t):
    return 40 * s + 0.3 * t, t * (1 + s) + 5 * s * s


def refined(body, random):
    mesh = Mesh.unrefined(body.drawing.coarse)
    for _ in range(3):
        mesh = mesh.adapted(random.random(len(mesh)) < 0.15)
    return mesh


def wavy(points, size):
    x, y = points.T
    return size * np.column_stack([np.sin(x + y) + x, np.cos(2 * y - x) + y])


@pytest.mark.parametrize("size", [0.002, 0.08])  # the logarithm by its series, and by the library
@pytest.mark.parametrize(("order", "element"), [(1, skfem.ElementQuad1), (2, skfem.ElementQuad2)])
def test_kernel_equals_the_plain_weak_form(strip, order, element, size):
    body = strip(lambda s, t: (40 * s + 0.3 * t, t * (1 + s)), MATERIAL, n=2)
    linear, problem = (Problem(body, Mesh.unrefined(body.drawing.coarse), each) for each in (1, order))
    mesh = skfem.MeshQuad(linear.geometry.positions.T.copy(), linear.space.cells[:, [0, 1, 3, 2]].T.copy())
    basis = skfem.Basis(mesh, skfem.ElementVector(element()), intorder=2 * order + 1)
    dofs = np.column_stack(basis.split_indices())
    positions = problem.geometry.positions
    dofs = dofs[np.linalg.norm(positions[:, None] - basis.doflocs.T[dofs[:, 0]], axis=2).argmin(axis=1)]
    u, theirs = wavy(positions, size), basis.zeros()
    theirs[dofs] = u
    arguments = {"u": basis.interpolate(theirs), **MATERIAL._asdict()}
    free = dofs[problem.unknowns.free].ravel()

    assert problem.residual(u).ravel() == pytest.approx(
        reference.residual.assemble(basis, **arguments)[free], abs=1e-12
    )
    x = np.random.default_rng(0).normal(size=len(free))
    load = reference.tangent.assemble(basis, **arguments)[free][:, free] @ x + 2 * x
    assert problem.inverse_tangent(u, shift=2.0)(load.reshape(-1, 2)).ravel() == pytest.approx(x, abs=1e-10)


@pytest.mark.parametrize("order", [1, 2, 3])
@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_patch_test_with_hanging_nodes(strip, order, seed):
    """A homogeneous deformation leaves no force on any inner node."""
    random, body = np.random.default_rng(seed), strip(skewed, MATERIAL)
    problem = Problem(body, refined(body, random), order)
    residual = problem.residual(problem.geometry.positions @ random.uniform(-0.2, 0.2, (2, 2)))
    logical = problem.space.positions(strip(lambda s, t: (s, t), MATERIAL).drawing.points)[problem.unknowns.free]
    inner = np.abs(logical[:, 1] - 0.5) < 0.5 - 1e-9
    assert problem.space.hanging.any()
    assert np.abs(residual[inner]).max() < 1e-11 * np.abs(residual[~inner]).max()


@pytest.mark.parametrize("order", [1, 2, 3])
def test_residual_and_tangent_are_derivatives_of_the_energy(strip, order):
    random, body = np.random.default_rng(3), strip(skewed, MATERIAL)
    problem = Problem(body, refined(body, random), order)
    free = problem.unknowns.free
    u, x, h = problem.at_nodes(wavy(problem.geometry.positions, 1e-3)[free]), random.normal(size=(len(free), 2)), 1e-7
    above, below = u + h * problem.at_nodes(x), u - h * problem.at_nodes(x)
    work = (problem.energy(above) - problem.energy(below)) / (2 * h)
    assert np.vdot(problem.residual(u), x) == pytest.approx(work, rel=1e-6)
    load = (problem.residual(above) - problem.residual(below)) / (2 * h) + x
    assert problem.inverse_tangent(u, shift=1.0)(load) == pytest.approx(x, abs=1e-6)


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(1, 7), st.booleans())
def test_skyline_solves_as_lapack_does_and_sees_indefiniteness(seed, rows, definite):
    random = np.random.default_rng(seed)
    first = random.integers(0, np.arange(rows) + 1)
    lower = np.tril(random.normal(size=(8 * rows, 8 * rows))) * (
        np.arange(8 * rows) >= 8 * np.repeat(first, 8)[:, None]
    )
    matrix = lower + lower.T
    matrix += (0.01 * (1 if definite else -1) - np.linalg.eigvalsh(matrix)[0]) * np.eye(8 * rows)
    skyline = Skyline.starting_at(first)
    columns = np.concatenate([matrix[8 * first[i] : 8 * i + 8, 8 * i : 8 * i + 8] for i in range(rows)])
    assert factor(skyline, columns) == definite
    if definite:
        x = random.normal(size=(1, rows, 8))
        expected = np.linalg.solve(matrix, x.ravel())
        forward(skyline, columns, x, 1)
        backward(skyline, columns, x, 1)
        assert x.ravel() == pytest.approx(expected, abs=1e-8)
