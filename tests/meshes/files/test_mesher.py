"""First meshes, against the areas that shapely finds for their outlines."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from meshes.cells import shapeliness
from meshes.files.mesh_shape import MeshShape
from meshes.files.mesher.build import mesh_sketch
from meshes.files.mesher.outline import Sketch


def meshed(body):
    loops = [np.array(ring.coords)[:-1] for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(body)))]
    rows = np.split(np.arange(sum(map(len, loops))), np.cumsum([len(loop) for loop in loops])[:-1])
    segments = np.concatenate([np.column_stack([its, np.roll(its, -1)]) for its in rows])
    none = np.zeros(len(segments), int)
    mesh = mesh_sketch(Sketch(np.concatenate(loops), segments, none > 0, none, none[:0]))
    return MeshShape(mesh.raw(), {}).draw({})


def area(drawing):
    """By Simpson's rule for x dy round each cell, which is exact for parabolas."""
    sides = drawing.points[drawing.coarse.cells[:, [[0, 1, 2], [2, 5, 8], [8, 7, 6], [6, 3, 0]]]]
    slopes = sides[..., 1] @ np.array([[-3, 4, -1], [-1, 0, 1], [1, -4, 3]]).T
    return (sides[..., 0] * slopes @ [1, 4, 1]).sum() / 6


@pytest.mark.parametrize("edges", [40, 400])
def test_an_arch_is_one_row_of_cells_however_many_edges_it_has(edges):
    x = np.linspace(0, 75, edges + 1)
    lower = np.column_stack([x, 4 * (1 - np.cos(np.pi * x / 75))])
    drawing = meshed(shapely.Polygon([*lower, *(lower[::-1] + np.array([0, 2]))]))
    cells = drawing.coarse.cells
    assert 20 <= len(cells) <= 30
    assert len(drawing.points) == 3 * (2 * len(cells) + 1)
    assert area(drawing) == pytest.approx(150, rel=1e-6)
    assert not drawing.sharp


def test_a_kink_between_long_edges_stays_a_corner():
    body = shapely.LineString([(0, 0), (25, 0), (50, 2)]).buffer(0.75, cap_style="flat", join_style="mitre")
    drawing = meshed(body)
    assert shapely.MultiPoint(drawing.points[:, :2]).buffer(1e-9).covers(shapely.MultiPoint(body.exterior.coords))
    assert drawing.sharp


def test_a_frame_is_graded_toward_the_root_of_its_beam():
    drawing = meshed(shapely.box(-100, -50, 0, 50) | shapely.box(0, -0.5, 30, 0.5))
    cells = drawing.points[drawing.coarse.cells, :2]
    sizes, from_root = np.ptp(cells, axis=1).max(axis=1), np.hypot(*cells[:, 4].T)
    assert len(cells) < 150
    assert sizes[from_root < 1].max() < 1.5
    assert sizes.max() > 25
    assert shapeliness(cells).min() > 0.3


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 2**32))
def test_any_outline_is_filled(seed):
    rng = np.random.default_rng(seed)
    paths = [
        shapely.LineString(rng.uniform(0, 60, (3, 2))).buffer(rng.uniform(0.5, 4), cap_style="flat") for _ in range(2)
    ]
    body = shapely.union_all([*paths, shapely.box(20, 20, *rng.uniform(25, 50, 2))])
    body = body.difference(shapely.Point(rng.uniform(20, 40, 2)).buffer(rng.uniform(1, 5)))
    assert area(meshed(body)) == pytest.approx(body.area, rel=1e-4)
