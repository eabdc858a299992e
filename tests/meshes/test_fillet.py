"""The rounded leg, against the geometry of circles."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from meshes.coarse import SIDES, MeshError
from meshes.leg import ANGLES, BASELINE, LENGTHS, WIDTHS, LegShape, outline


def edge_points(drawing, count):
    """(sides, count, 2) along the sides that belong to one cell."""
    sides = drawing.coarse.cells[:, SIDES].reshape(-1, 3)
    outer = sides[np.bincount(sides[:, 1])[sides[:, 1]] == 1]
    t = np.linspace(-1, 1, count)
    homogeneous = np.column_stack([t * (t - 1) / 2, 1 - t**2, t * (t + 1) / 2]) @ drawing.points[outer]
    return homogeneous[..., :2] / homogeneous[..., 2:]


def perimeter(inputs):
    """Each concave corner trades two tangents for an arc. At a wall, the last tenth is cut at a slope of 1 in 2."""
    x, lower, upper = outline(inputs)
    radius, total = inputs["fillet"], upper[0] - lower[0] + upper[-1] - lower[-1]
    for edge in (upper, -lower):
        total += np.hypot(np.diff(x), np.diff(edge)).sum()
        turns = np.diff([-np.pi / 2, *np.arctan2(np.diff(edge), np.diff(x)), np.pi / 2])
        joints, walls = turns[1:-1].clip(0), turns[[0, -1]]
        total += radius * (joints - 2 * np.tan(joints / 2)).sum()
        total += radius * (0.9 * walls - np.sin(walls / 10) + (np.sqrt(5) - 1) / 2 * (1 - np.cos(walls / 10))).sum()
    return total


legs = st.fixed_dictionaries(
    {name: st.floats(10, 35) for name in LENGTHS}
    | {name: st.floats(-10, 15) for name in ANGLES}
    | {name: st.floats(0.7, 4) for name in WIDTHS}
    | {"dW": st.just(-0.2), "fillet": st.floats(0.02, 3)}
)


@settings(max_examples=30)
@given(legs, st.sampled_from([None, 200, 800]))
def test_any_leg_has_the_perimeter_of_its_arcs(inputs, elements):
    drawing = LegShape(elements).draw(inputs)
    length = np.linalg.norm(np.diff(edge_points(drawing, 200), axis=1), axis=-1).sum()
    assert length == pytest.approx(perimeter(inputs), abs=1e-5)


def test_the_arcs_are_exact_circles():
    flat = BASELINE | dict.fromkeys(ANGLES, 0.0) | dict.fromkeys(WIDTHS, 2.2) | {"fillet": 1.5}
    drawing = LegShape(200).draw(flat)
    x, y = edge_points(drawing, 9).reshape(-1, 2).T
    on_arc = (x > -1.5) & (x < -0.02) & (y > 0)
    assert on_arc.sum() > 30
    assert np.hypot(x + 1.5, y - 2.5)[on_arc] == pytest.approx(1.5, abs=1e-12)
    assert not drawing.sharp
    wall = drawing.coarse.boundaries["driven"]
    held = drawing.points[drawing.coarse.cells[wall[:, :1], SIDES[wall[:, 1]]]]
    assert np.ptp(held[..., 1], axis=1).sum() == pytest.approx(2 * (2.5 - 1.5 * np.sin(np.pi / 20)), abs=0.02)


def test_derivatives_match_differences():
    shape, inputs = LegShape(200), BASELINE | {"fillet": 0.5}
    for name, derivative in zip(inputs, shape.draw(inputs).derivatives(list(inputs)), strict=True):
        up, down = (shape.draw(inputs | {name: inputs[name] + h}).points for h in (1e-6, -1e-6))
        assert np.allclose(derivative, (up - down) / 2e-6, atol=1e-6)


def test_arcs_that_do_not_fit_are_refused():
    with pytest.raises(MeshError, match=r"^fillet: .*segment 1"):
        LegShape(200).draw(BASELINE | {"fillet": 30.0})


@settings(max_examples=15)
@given(legs)
def test_whole_fillets_have_sound_cells_and_a_taller_root(inputs):
    """`draw` refuses folded cells. Each wedge covers less of the wall than the tenth of the arc that it replaces."""
    cut, whole = (LegShape(None, whole_fillets).draw(inputs) for whole_fillets in (False, True))
    heights = [np.ptp(drawing.points[abs(drawing.points[:, 0]) < 1e-12, 1]) for drawing in (cut, whole)]
    assert 0 < heights[1] - heights[0] < inputs["fillet"] / 3
