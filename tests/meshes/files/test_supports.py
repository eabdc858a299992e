"""Kinds of support, inside the body too, against the coordinates that were drawn."""

import numpy as np
import pytest

from meshes.boundary import side_points

# A 10 by 2 bar, with a slanted line across it, and a short one inside it.
BAR = """
DefineConstant[ cut = 6, grip = 3 ];
Point(1) = {0, 0, 0}; Point(2) = {cut, 0, 0}; Point(3) = {10, 0, 0};
Point(4) = {10, 2, 0}; Point(5) = {cut + 1, 2, 0}; Point(6) = {0, 2, 0};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Line(7) = {2, 5}; Point(7) = {1, 0.8, 0}; Point(8) = {grip, 0.8, 0}; Line(8) = {7, 8};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1}; Curve Loop(2) = {2, 3, 4, -7}; Plane Surface(2) = {2};
Curve{8} In Surface{1};
Physical Curve("left") = {6}; Physical Curve("right") = {3}; Physical Curve("floor") = {1};
Physical Curve("cut") = {7}; Physical Curve("grip") = {8};
"""
SIZES = pytest.mark.parametrize("size", ["", "Mesh.MeshSizeMax = 0.4;"])


def along(drawing, name, points=None):
    """The x and y of the points of a boundary."""
    return (drawing.points if points is None else points)[side_points(drawing.coarse, name).ravel(), :2].T


def test_each_pin_is_a_boundary_of_its_own_and_supports_may_touch(read):
    drawing = read("a.geo", BAR, fixed=None, pinned="left right", sliding="floor", driven="cut").draw({})
    assert list(drawing.coarse.boundaries) == ["driven", "pinned:left", "pinned:right", "sliding"]
    assert along(drawing, "pinned:right")[0] == pytest.approx(10)


@SIZES
@pytest.mark.parametrize("dW", [-0.4, 0.5])
def test_bias_keeps_inner_supports_in_their_line(read, measure, dW, size):
    drawing = read("a.geo", BAR + size, fixed="grip", driven="cut").draw({"dW": dW})
    x, y = along(drawing, "driven")
    assert x == pytest.approx(6 + y / 2)
    x, y = along(drawing, "fixed")
    assert (x.min(), x.max(), y) == (pytest.approx(1), pytest.approx(3), pytest.approx(0.8))
    assert measure(drawing) == pytest.approx(((10 + dW) * (2 + dW), 2, (2 + dW) * np.hypot(1, 0.5)))


@SIZES
def test_inner_curves_follow_their_parameters(read, size):
    shape = read("a.geo", BAR + size, fixed="grip", driven="cut")
    first = shape.draw({})
    moved = shape.draw({"grip": 3.1, "cut": 6.1}, first.meshed_at)
    assert moved.coarse is first.coarse
    x, y = along(moved, "driven")
    assert x == pytest.approx(6.1 + y / 2)
    x, _ = along(moved, "fixed")
    assert x.max() == pytest.approx(3.1)
    assert along(moved, "fixed", moved.derivatives(["grip"])[0])[0] == pytest.approx((x - 1) / 2.1, abs=1e-6)


def test_a_body_in_two_pieces(read, deck, measure):
    assert measure(read("a.inp", deck("###", "...", "###")).draw({"dW": 0.2})) == pytest.approx((7.2, 2.4, 2.4))


@pytest.mark.parametrize(
    ("supports", "sharp"),
    [
        ({"pinned": "left"}, False),
        ({"sliding": "left right"}, False),
        ({"fixed": "left"}, True),
        ({"sliding": "floor"}, True),  # it ends halfway along a straight edge
        ({"pinned": "cut"}, True),
    ],
)
def test_which_supports_make_the_stress_singular(read, supports, sharp):
    assert read("a.geo", BAR, **{"fixed": None, "driven": None} | supports).draw({}).sharp == sharp
