import numpy as np
import pytest

from errest.refinement import Refinement
from meshes.corners import strong_corners
from meshes.forest import Mesh
from meshes.leg import BASELINE, LegShape
from meshes.shape import cartesian

DRAWING = LegShape(200).draw(BASELINE)
MESH, CORNERS = Mesh.unrefined(DRAWING.coarse), strong_corners(DRAWING)
RULE = Refinement("fraction", 0.5, 0.0, max_elements=5000, aim=0.75)
AT_CORNERS = MESH.touching(CORNERS).astype(float)  # four times the tolerance


def test_the_legs_strong_corners_are_those_at_its_walls_unless_they_are_rounded():
    x = cartesian(DRAWING.points)[:, 0]
    assert sorted(x[CORNERS]) == pytest.approx([x.min(), x.min(), 0, 0], abs=1e-9)
    assert not len(strong_corners(LegShape(200).draw(BASELINE | {"fillet": 0.5})))


def test_an_error_at_the_corners_grades_the_mesh_toward_them_alone():
    """About half is left by each split, so four times the tolerance takes three or four to come under 0.75 of it."""
    mesh, is_capped = RULE.repeatedly(MESH, AT_CORNERS, np.full(len(MESH), 99), CORNERS)
    assert not is_capped
    assert mesh.levels.max() in (3, 4)
    assert mesh.levels[mesh.touching(CORNERS) > 0].min() >= 2
    assert len(mesh) <= len(MESH) + 4 * 3 * 4  # each split of each corner adds three cells


def test_grading_stops_at_the_deepest_level_and_at_the_cap():
    mesh, _ = RULE.repeatedly(MESH, AT_CORNERS, np.ones(len(MESH)), CORNERS)
    assert mesh.levels.max() == 1
    small = Refinement("fraction", 0.5, 0.0, max_elements=215, aim=0.75)
    mesh, is_capped = small.repeatedly(MESH, AT_CORNERS, np.full(len(MESH), 99), CORNERS)
    assert is_capped
    assert len(mesh) <= 215
