"""Edge bias, against the areas of offset polygons and circles."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from meshes.coarse import MeshError


def polygon(*corners, anchor, shuttle, size=0.3):
    n = len(corners)
    text = "".join(f"Point({k + 1}) = {{{x}, {y}, 0, {size}}};" for k, (x, y) in enumerate(corners))
    text += "".join(f"Line({k + 1}) = {{{k + 1}, {(k + 1) % n + 1}}};" for k in range(n))
    text += f"Curve Loop(1) = {{1:{n}}}; Plane Surface(1) = {{1}};"
    return text + f'Physical Curve("anchor") = {{{anchor}}}; Physical Curve("shuttle") = {{{shuttle}}};'


@pytest.mark.parametrize("dW", [-0.5, 0.4])
def test_corners_and_a_round_hole(read, measure, bracket, dW):
    area = 6 * (2 + dW) + (4 + dW / 2) * 2 - np.pi * (0.5 - dW / 2) ** 2
    assert measure(read("a.geo", bracket).draw({"dW": dW})) == pytest.approx((area, 4 + dW, 2 + dW), rel=1e-5)


@settings(max_examples=10, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(dW=st.floats(-0.5, 0.8), turn=st.floats(0, 7), unit=st.sampled_from([1e-6, 1.0, 1e3]))
def test_a_meander_keeps_its_centreline_in_any_direction_and_unit(read, measure, deck, dW, turn, unit):
    # Its cells are smaller than the distance that its corners move.
    shape = read("a.inp", deck("..#####..", "..#...#..", "..#...#..", "###...###", across=8, turn=turn, scale=unit))
    drawing = shape.draw({"dW": dW * unit})
    assert np.array(measure(drawing)) / [unit**2, unit, unit] == pytest.approx(np.array([15, 1, 1]) * (1 + dW))
    assert drawing.points == pytest.approx(shape.draw({}).points + dW * unit * drawing.derivatives(["dW"])[0])


def test_a_slanted_beam_is_biased_along_its_normal_and_its_ends_stay(read, measure):
    beam = polygon((0, 0), (8, 6), (8, 7), (0, 1), anchor=4, shuttle=2)
    height = 1 - 0.2 / 0.8
    assert measure(read("a.geo", beam).draw({"dW": -0.2})) == pytest.approx((8 * height, height, height))


def test_a_held_patch_of_a_straight_edge_leaves_no_step(read, measure):
    beam = polygon((0, 0), (8, 0), (8, 1), (5, 1), (3, 1), (0, 1), anchor="2, 6", shuttle=4)
    assert measure(read("a.geo", beam).draw({"dW": -0.2})) == pytest.approx((8 * 0.8, 2 * 0.8, 2))


@pytest.mark.parametrize(
    ("picture", "dW", "effect"),
    [
        (["####"], -1.0, "removes a feature"),
        (["##.##", "#####", "##.##"], -1.05, "removes a feature"),
        (["#####", "##.##", "#####"], 1.05, "closes a gap"),
        (["###.###", "#.....#", "#.....#", "#.....#", "#######"], 1.05, "closes a gap"),
    ],
)
def test_a_bias_that_closes_a_feature_is_refused(read, deck, picture, dW, effect):
    shape = read("a.inp", deck(*picture, across=2))
    shape.draw({"dW": 0.7 * dW})
    with pytest.raises(MeshError, match=f"^dW: .*{effect}"):
        shape.draw({"dW": dW})


def test_only_reentrant_and_wide_clamped_corners_are_sharp(read):
    def sharp(*corners):
        return read("a.geo", polygon(*corners, anchor=1, shuttle=3)).draw({}).sharp

    assert sharp((0, 0), (1, 0), (1, 1), (0, 1))
    flared = [(-3, 0), (3, 0), (1, 1), (3, 2), (-3, 2), (-1, 1)]
    waisted = polygon(*flared, anchor=1, shuttle=4)
    assert read("a.geo", waisted).draw({}).sharp
    rounded = (
        "Point(1) = {-2, -0.9, 0}; Point(2) = {2, -0.9, 0}; Point(3) = {2, 0.9, 0}; Point(4) = {-2, 0.9, 0};"
        "Point(5) = {2.3, 0, 0}; Point(6) = {-2.3, 0, 0};"
        "Line(1) = {1, 2}; Circle(2) = {2, 5, 3}; Line(3) = {3, 4}; Circle(4) = {4, 6, 1};"
        "Curve Loop(1) = {1:4}; Plane Surface(1) = {1};"
        'Physical Curve("anchor") = {1}; Physical Curve("shuttle") = {3};'
    )
    assert not read("a.geo", rounded).draw({}).sharp
