"""The switch's mesh, against the areas and perimeters of its polygons."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from meshes.cells import jacobians, shapeliness
from meshes.coarse import SIDES, MeshError
from meshes.leg import LegShape, outline
from meshes.shape import cartesian
from meshes.switch import SwitchShape


def draw(pairs=2, elements=None, **inputs):
    shape = SwitchShape(pairs, elements)
    return shape.draw({**shape.defaults, **inputs})


def boundary(drawing, name):
    cell, side = drawing.coarse.boundaries[name].T
    return cartesian(drawing.points)[drawing.coarse.cells[cell[:, None], SIDES[side]]]


def perimeter(drawing):
    """Of the sides that belong to one cell, so a crack would add to it."""
    sides = drawing.coarse.cells[:, SIDES].reshape(-1, 3)
    outer = cartesian(drawing.points)[sides[np.bincount(sides[:, 1])[sides[:, 1]] == 1]]
    return np.linalg.norm(np.diff(outer, axis=1), axis=-1).sum()


shuttles = st.fixed_dictionaries(
    {"spacing": st.floats(4, 300), "shuttle_width": st.floats(0.5, 300), "overhang": st.floats(0.9, 100)}
    | {f"dW{leg}": st.floats(-0.5, 0.5) for leg in range(1, 7)}
)


@settings(max_examples=25)
@given(st.integers(1, 3), st.sampled_from([None, 200]), shuttles)
def test_any_switch_is_one_body_with_the_right_area_and_perimeter(pairs, elements, inputs):
    inputs = {**SwitchShape(pairs).defaults, **inputs}
    height, width = 2 * inputs["overhang"] + (pairs - 1) * inputs["spacing"], inputs["shuttle_width"]
    area, around, anchors = height * width, 2 * (height + width), []
    for leg in range(2 * pairs):
        x, lower, upper = outline(inputs | {"dW": inputs["dW"] + inputs[f"dW{leg + 1}"]})
        area += np.trapezoid(upper - lower, x)
        around += np.hypot(np.diff(x), np.diff([lower, upper])).sum() + (upper - lower) @ [1, 0, 0, 0, -1]
        anchors.append([(x[0] - width / 2) * (-1) ** leg, upper[0] - leg // 2 * inputs["spacing"]])
    drawing = draw(pairs, elements, **inputs)
    determinants = jacobians(cartesian(drawing.points)[drawing.coarse.cells])
    assert determinants.min() > 0
    assert determinants[:, 4].sum() == pytest.approx(area)  # exact at the centre of a straight-sided cell
    assert perimeter(drawing) == pytest.approx(around)
    assert boundary(drawing, "fixed").reshape(2 * pairs, -1, 2).max(axis=1) == pytest.approx(np.array(anchors))
    top = boundary(drawing, "driven")
    assert top[..., 1] == pytest.approx((lower[-1] + upper[-1]) / 2 + inputs["overhang"])
    assert np.ptp(top[..., 0], axis=1).sum() == pytest.approx(width)


@pytest.mark.parametrize("elements", [None, 800])
def test_rounded_legs_join_the_shuttle_without_a_crack(elements):
    drawing, shape = draw(2, elements, fillet=0.8), LegShape(elements, whole_fillets=True)
    leg = shape.draw({**shape.defaults, "fillet": 0.8})
    root = np.ptp(boundary(leg, "driven")[..., 1])
    assert perimeter(drawing) == pytest.approx(4 * (perimeter(leg) - 2 * root) + 2 * (20 + 40))
    assert jacobians(cartesian(drawing.points)[drawing.coarse.cells]).min() > 0
    assert not drawing.sharp


def test_the_shuttle_has_few_cells_and_none_is_a_sliver():
    drawing = draw()
    shuttle = drawing.coarse.cells[4 * len(LegShape.graded().draw(SwitchShape().defaults).coarse.cells) :]
    assert len(shuttle) < 40
    assert shapeliness(cartesian(drawing.points)[shuttle]).min() > 0.15


@pytest.mark.parametrize("fillet", [0.0, 0.5])
def test_derivatives_match_differences(fillet):
    shape = SwitchShape()
    inputs = {**shape.defaults, "fillet": fillet, "dW2": 0.1}
    names = [name for name in inputs if fillet or name != "fillet"]
    drawing = shape.draw(inputs)
    for name, derivative in zip(names, drawing.derivatives(names), strict=True):
        up, down = (shape.draw(inputs | {name: inputs[name] + h}) for h in (1e-6, -1e-6))
        assert up.coarse is drawing.coarse
        assert np.allclose(derivative, (up.points - down.points) / 2e-6, atol=1e-6), name
    assert drawing.derivatives([]).shape == (0, *drawing.points.shape)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"spacing": 3.2}, r"^spacing: .*legs 1 and 3 touch.*3\.281"),
        ({"spacing": 4, "fillet": 2}, "^spacing: .*touch"),
        ({"spacing": -30}, "^spacing: "),
        ({"overhang": 0.5}, r"^overhang: .*0\.5663"),
        ({"overhang": 1, "dW4": 1}, "^overhang: "),
        ({"shuttle_width": 0}, "^shuttle_width: "),
        ({"dW3": -1.2}, "^dW3: .*no width"),
        ({"dW1": 0.1, "L2": -1}, "^L2: "),
        ({"pairs": 0}, "^pairs: "),
        ({"pairs": 1.5}, "^pairs: "),
        ({"elements": 30}, "^elements: "),
    ],
)
def test_a_switch_that_cannot_exist_is_refused(inputs, message):
    with pytest.raises(MeshError, match=message):
        draw(**inputs)
