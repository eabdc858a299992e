import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from meshes.coarse import CoarseMesh
from meshes.forest import Mesh
from meshes.space import Space, transfer

seeds = st.integers(0, 10**6)


def turned_grid(random, n=3):
    """The square [0, n]² in unit cells, each numbered from a random corner."""
    numbers = np.arange((2 * n + 1) ** 2).reshape(2 * n + 1, -1)
    blocks = [numbers[2 * j : 2 * j + 3, 2 * i : 2 * i + 3] for j in range(n) for i in range(n)]
    cells = np.array([np.rot90(block, random.integers(4)).ravel() for block in blocks])
    y, x = np.divmod(numbers.ravel(), 2 * n + 1)
    return CoarseMesh(cells, {}), np.column_stack([x / 2, y / 2, np.ones(len(x))])


def shaken(coarse, random, passes=4):
    mesh = Mesh.unrefined(coarse)
    for _ in range(passes):
        mesh = mesh.adapted(random.random(len(mesh)) < 0.2, random.random(len(mesh)) < 0.7)
    return mesh


@settings(max_examples=25)
@given(seeds)
def test_cells_tile_the_domain_under_the_two_to_one_rule(seed):
    random = np.random.default_rng(seed)
    coarse, points = turned_grid(random)
    space = Space(shaken(coarse, random, passes=5), 1)
    corners = space.positions(points)[space.cells]
    low, high = corners.min(axis=1), corners.max(axis=1)
    size = (high - low)[:, 0]
    assert (size**2).sum() == pytest.approx(9)
    overlap = np.minimum(high[:, None], high) - np.maximum(low[:, None], low)
    share_an_edge = (overlap.min(axis=2) > -1e-9) & (overlap.max(axis=2) > 1e-9)
    assert (size[:, None] / size)[share_an_edge].max() <= 2 + 1e-9


@settings(max_examples=25)
@given(seeds)
def test_coarsening_what_was_refined_gives_the_mesh_back(seed):
    random = np.random.default_rng(seed)
    before = shaken(turned_grid(random)[0], random)
    after = before.adapted(random.random(len(before)) < 0.3)
    for _ in range(before.levels.max() + 1):  # the rule lets the finest go first
        root, xi, eta, _ = after.squares
        is_new = after.levels > before.levels[before.cell_at(root, xi, eta)]
        after = after.adapted(np.zeros(len(after), bool), is_new)
    assert after == before


@pytest.mark.parametrize("order", [1, 2, 3])
@settings(max_examples=10)
@given(seeds)
def test_constraints_and_transfer_are_exact_for_the_polynomials_of_the_element(order, seed):
    random = np.random.default_rng(seed)
    coarse, points = turned_grid(random)
    source, target = Space(shaken(coarse, random), order), Space(shaken(coarse, random), order)
    coefficients = random.normal(size=(order + 1, order + 1))
    here, there = (np.polynomial.polynomial.polyval2d(*s.positions(points).T, coefficients) for s in (source, target))
    assert source.conformity @ here == pytest.approx(here, abs=1e-9)
    assert transfer(here, source, target) == pytest.approx(there, abs=1e-9)
    assert len(np.unique(source.positions(points).round(9), axis=0)) == len(source)


def test_any_function_survives_refinement_and_return():
    random = np.random.default_rng(1)
    mesh = shaken(turned_grid(random)[0], random)
    coarse, fine = Space(mesh, 2), Space(mesh.adapted(random.random(len(mesh)) < 0.4), 2)
    field = coarse.conformity @ random.normal(size=len(coarse))
    assert transfer(transfer(field, coarse, fine), fine, coarse) == pytest.approx(field)
