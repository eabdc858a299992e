"""What is said and drawn about a device: its theory, supports, stable positions, way back and stroke."""

from types import SimpleNamespace

import numpy as np
import pytest

import mems
import rbdo
from mems.plots import curve, style
from mems.result import contents

COARSE = {"kind": "leg", "theory": "plane-stress", "verification": "corrected"}
STRAIGHT = {"dW": 0, "Sr": 0} | {f"W{i}": 2 for i in range(5)}
STRAIGHT |= {f"L{i}": 50 for i in range(1, 5)} | {f"theta{i}": 0 for i in range(1, 5)}


def named(ax):
    return {name: artist for artist, name in zip(*ax.get_legend_handles_labels(), strict=True)}


@pytest.fixture(scope="module")
def flexure():
    return mems.run({"model": COARSE, "constants": STRAIGHT | {"stroke": 0.05}, "analysis": {"kind": "curve"}})


def test_a_flexure_is_told_by_its_stroke(flexure):
    stiffness = 4 * 164000 * 4.75 * 2**3 / 200**3  # four guided beams, each E t w³ / L³
    said = contents(flexure)
    assert said.answer.startswith(
        f"The force only rises, and a stroke of 0.05 µm gives F_stroke = {0.05 * stiffness:.3f}"[:-1]
    )
    assert said.model == "Plane stress, neo-Hookean material, pushed by a guided shuttle."
    assert "F_max" not in repr(flexure) and "K_stroke (µN/µm)" in repr(flexure)


def test_the_force_at_the_stroke_is_named_in_the_legend_where_it_covers_nothing(flexure, pyplot):
    ax = flexure.plot("curve")
    (mark,) = (line for name, line in named(ax).items() if name.startswith("F_stroke = "))
    assert mark.get_xydata() == pytest.approx(np.array([[0.05, flexure.responses.F_stroke]])) and not ax.texts


def test_the_drawing_shows_the_supports_and_the_push_and_the_stress_its_peak(flexure, pyplot):
    ax = flexure.plot("device")
    assert named(ax)["fixed"].get_xydata() == pytest.approx(np.array([[-200, 0]]))
    assert named(ax)["driven (guided)"].get_xydata() == pytest.approx(np.array([[0, 0]]))
    (arrow,) = ax.texts
    assert arrow.xy == pytest.approx((0, 0)) and arrow.xyann[1] > 0 == arrow.xyann[0]  # it comes from above
    x, y = named(flexure.plot("stress"))["largest stress, at travel 0.05 µm"].get_xydata()[0]
    assert abs(x + 100) > 98 and abs(y) == pytest.approx(1, abs=0.06)  # on an edge, within a width of either end


def test_the_way_back_is_drawn_only_where_it_differs(pyplot):
    points = SimpleNamespace(travel=range(6), force=[0, 2, 1, -1, 0, 3], force_back=[0, 2, -2, -1, 0, 3])
    drawn = named(curve.force(points, stable=[0, 4]))
    assert np.array_equal(drawn["way back"].get_ydata(), [np.nan, 2, -2, -1, np.nan, np.nan], equal_nan=True)
    assert drawn["stable positions"].get_xydata().tolist() == [[0, 0], [4, 0]]
    points.force_back = points.force
    assert named(curve.force(points)) == {}


def test_a_legend_covers_neither_the_data_nor_the_label(pyplot):
    with style.drawing() as ax:
        for i in range(9):
            style.series(ax, [0, 1], [i, -i], f"a rather long name, number {i}")
        style.finish(ax, "x", "y").figure.canvas.draw()
    box = ax.get_legend().get_window_extent()
    assert box.y0 >= 0 and box.y1 <= ax.xaxis.label.get_window_extent().y0 + 1
    assert box.x0 >= 0 and box.x1 <= ax.figure.bbox.width


def test_a_sweep_without_a_theory_is_told_what_that_costs():
    # The baseline's F_max is 55.3 in three dimensions (../device/calculix/coarse.csv), and 57.86 in plane strain.
    analysis = {"kind": "sweep", "over": {"dW": [-0.2]}, "responses": ["F_max"]}
    result = mems.run({"model": {"kind": "leg", "verification": "corrected"}, "analysis": analysis})
    assert result.rows[0].theory_errors.F_max == pytest.approx(55.3 - 57.86, abs=0.3)
    assert (result.evaluations, result.check_evaluations) == (1, 1)
    assert "3-D would differ by up to 2." in repr(result)


def test_the_heated_v_beam_presses_with_the_force_of_its_axial_stress():
    # Held at both ends, each of four beams carries E α ΔT w t, of which sin 3° points along the shuttle. Bending
    # plays no part, since nothing has moved.
    row = mems.run("v-beam", set={"analysis.over.dT": [100]}).rows[0]
    assert row.responses.F_stroke == pytest.approx(4 * 164000 * 2.6e-6 * 100 * 4 * 4.75 * np.sin(np.radians(3)), 0.01)
    assert row.responses.E1 < 0


def test_an_input_of_an_older_study_may_have_the_name_of_a_later_response():
    tables = {
        "constants": {"K1": 7.0},
        "analysis": {"kind": "sweep", "over": {"dW": [0]}, "responses": ["K1 + 0*F_max"]},
    }
    assert mems.run({"model": COARSE, **tables}).rows[0].responses == {"K1 + 0*F_max": 7}
    leg = mems.Leg(theory="plane-stress", verification="corrected")
    found = rbdo.optimize(leg, {}, {"K1": rbdo.Variable(3, 1, 5)}, minimize="(K1 - 2)**2 + 0*F_max")
    assert found.design["K1"] == pytest.approx(2, abs=0.01)
