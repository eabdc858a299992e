import csv
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mems
from mems.analyses.convergence.extrapolation import fitted_rate, observed_rate, richardson
from mems.analyses.spans import Span
from reliability.errors import InputError

# The baseline leg's limits, from an independent solver on overkill meshes.
F_MAX, F_MIN = 57.859, -6.1781
RATES = st.floats(1.55, 1.65) | st.just(2.0) | st.floats(2.4, 6)
LINEAR = {"kind": "leg", "theory": "plane-strain", "elements": 200, "order": 1}


@given(RATES, st.floats(1.3, 3), st.floats(1.3, 3), st.floats(-9, 9), st.sampled_from([-20, 3]))
def test_a_power_law_is_recovered_on_any_three_meshes(rate, first, second, limit, factor):
    h = [first * second, second, 1.0]
    values = [limit + factor * size**rate for size in h]
    assert observed_rate(h, values) == pytest.approx(rate, abs=1e-6)
    assert richardson(h, values, observed_rate(h, values)) == pytest.approx(limit, abs=1e-5)
    assert fitted_rate(h, [limit - value for value in values]) == pytest.approx(rate)


@pytest.mark.parametrize("values", [[1, 2, 1.5], [1, 1, 1], [1, 2, 3], [1, 2, 4]])
def test_values_that_do_not_converge_have_no_limit(values):
    assert richardson([4, 2, 1], values, observed_rate([4, 2, 1], values)) is None


def test_spans():
    assert Span(stop=0.3, step=0.1).values() == (0, 0.1, 0.2, 0.3)
    assert Span(start=1, stop=-0.2, step=-0.5).values() == (1, 0.5, 0)
    assert Span(start=-0.36, stop=-0.04, count=3).values() == (-0.36, -0.2, -0.04)
    assert Span(start=1e-20, stop=3e-20, count=3).values() == (1e-20, 2e-20, 3e-20)
    for keys in ({}, {"step": 0}, {"step": -1}, {"step": 1e-300}, {"count": 0}, {"count": 2, "step": 1}):
        with pytest.raises(InputError):
            Span(stop=1, **keys)


def sweep(formula, analysis, **tables):
    return mems.run({"model": {"kind": "formula", "responses": {"y": formula}}, "analysis": analysis, **tables})


def test_a_grid_sweep():
    result = sweep("10*a + b", {"kind": "sweep", "over": {"a": [1, 2], "b": {"stop": 2, "count": 3}}})
    assert [row.responses.y for row in result.rows] == [10, 11, 12, 20, 21, 22]
    assert (result.rows[5].inputs, result.evaluations, result.status) == ({"a": 2, "b": 2}, 6, "ok")


def test_one_at_a_time_rests_at_the_nominal_values_and_moves_a_mean():
    analysis = {"kind": "sweep", "layout": "one at a time", "over": {"m": [1, 2], "b": 7}}
    random = {"a": {"distribution": "gumbel", "mean": "m", "std": 1}}
    result = sweep("10*a + b", analysis, constants={"m": 5, "b": 3}, random=random)
    assert [row.responses.y for row in result.rows] == pytest.approx([13, 23, 57])
    assert [row.varied for row in result.rows] == ["m", "m", "b"]


def test_a_sweep_of_chosen_responses():
    result = sweep("2*a", {"kind": "sweep", "over": {"a": [1, 2]}, "responses": "y - a"})
    assert [row.responses for row in result.rows] == [{"y - a": 1}, {"y - a": 2}]


def test_a_failed_point_stays_in_the_sweep():
    result = sweep("sqrt(a)", {"kind": "sweep", "over": {"a": [4, -1]}})
    assert [(row.responses.y, row.status) for row in result.rows] == [(2, "ok"), (None, "failed")]
    assert result.status == "failed" and "a = -1" in result.warnings[0]


@pytest.mark.parametrize(
    ("over", "message"),
    [({"a": {"stop": 1, "count": 999}, "b": {"stop": 1, "count": 999}}, "limit"), ({"a": 1, "b": 1, "A": 1}, "'a'")],
)
def test_a_bad_sweep_is_refused(over, message):
    with pytest.raises(InputError, match=message):
        sweep("a + b", {"kind": "sweep", "over": over})


def test_a_sweep_of_the_leg_agrees_with_its_curves():
    model = {"kind": "leg", "theory": "plane-strain", "verification": "uncorrected"}
    result = mems.run({"model": model, "analysis": {"kind": "sweep", "over": {"dW": [-0.2, 0.6]}}})
    assert result.status == "ok" and any("S_max" in warning for warning in result.warnings)
    for row, bistable in zip(result.rows, (True, False), strict=True):
        curve = mems.run({"model": model, "constants": row.inputs, "analysis": {"kind": "curve"}})
        assert curve.bistable == bistable == (row.responses.E2 is not None)
        for name, value in curve.responses.items():
            assert row.responses.get(name) == (value and pytest.approx(value, rel=1e-4))


@pytest.mark.parametrize("mode", [None, "corrected"])
def test_convergence_on_uniform_meshes(mode):
    analysis = {"kind": "convergence", "elements": [3200, 200, 800]}
    result = mems.run({"model": LINEAR | {"verification": mode}, "analysis": analysis})
    assert ([row.elements for row in result.rows], result.status) == ([3200, 200, 800], "ok")
    assert result.extrapolated.F_max == pytest.approx(F_MAX, abs=0.1)
    assert 1.8 < result.rates.F_max < 2.2 if mode is None else result.rates.F_max > 2.5
    for row in result.rows[1:]:
        uncorrected = row.responses.F_max - (row.errors.F_max if mode else 0)
        assert row.effectivity.F_max == pytest.approx(row.errors.F_max / (F_MAX - uncorrected), rel=0.05)


def test_two_meshes_give_no_rate_and_do_not_judge_the_finer():
    result = mems.run({"model": LINEAR, "analysis": {"kind": "convergence", "elements": [200, 800]}})
    assert (result.rates.F_min, result.rows[1].effectivity.F_min, result.extrapolated.S_max) == (None, None, None)
    assert result.extrapolated.F_min == pytest.approx(F_MIN, abs=0.05)


def test_a_rate_that_has_not_settled_is_not_extrapolated():
    # Here two errors of opposite signs nearly cancel on linear elements. Quadratic ones give the reference.
    study = {"constants": {"dW": -0.36, "Sr": -19}, "analysis": {"kind": "convergence", "elements": [800, 3200, 12800]}}
    result = mems.run(study | {"model": LINEAR})
    exact = mems.Leg(theory="plane-strain", elements=800, verification="uncorrected").curve([], dW=-0.36, Sr=-19).F_min
    assert result.extrapolated.F_min == pytest.approx(exact, abs=0.005)
    assert any(warning.startswith("F_min does not converge") for warning in result.warnings)


def test_a_range_of_levels(rope):
    result = mems.run(rope, set={"analysis.levels": {"stop": 10, "count": 3}})
    assert [level.beta for level in result.levels] == pytest.approx([3, 2, 1])


def test_convergence_by_tolerance():
    analysis = {"kind": "convergence", "tolerances": [2, 0.5]}
    result = mems.run({"model": LINEAR | {"verification": "controlled"}, "analysis": analysis})
    assert all(math.isclose(row.responses.F_max, F_MAX, abs_tol=1.4 * row.tolerance) for row in result.rows)
    assert result.extrapolated.F_max == pytest.approx(F_MAX, abs=0.15)


@pytest.mark.parametrize(
    ("model", "analysis", "key"),
    [
        (LINEAR, {"elements": [200, 300]}, "analysis.elements"),
        (LINEAR, {"elements": [200, 200]}, "analysis.elements"),
        (LINEAR, {"tolerances": [1, -1]}, "analysis.tolerances"),
        (LINEAR, {"elements": 200, "tolerances": 1}, "analysis"),
        (LINEAR | {"verification": "corrected"}, {"tolerances": [1, 0.1]}, "analysis.tolerances"),
        ({"kind": "formula", "responses": {"y": "1"}}, {"elements": 200}, "analysis.kind"),
    ],
)
def test_a_bad_convergence_study_is_refused(model, analysis, key):
    with pytest.raises(InputError) as refusal:
        mems.run({"model": model, "analysis": {"kind": "convergence", **analysis}})
    assert refusal.value.key == key


def test_a_curve_has_exactly_the_travels_asked_for():
    result = mems.run("beam-curve", set={"analysis.travel": {"stop": 0.3, "step": 0.1}})
    assert result.curve.travel == [0, 0.1, 0.2, 0.3]
    assert result.responses.F_min == pytest.approx(F_MIN, abs=0.01)


def test_a_design_study(rope):
    # (50 − 35 f)/√(9 + 16 f²) is 3 at f = 1, and falls as f grows.
    analysis = {"kind": "design", "maximize": "factor", "constraints": "beta(margin <= 0) >= 3", "method": "form"}
    design = {"start": 0.5, "lower": 0.1, "upper": 2}
    result = mems.run(rope, set={"constants": None, "design.factor": design, "analysis": analysis}, out=rope.parent)
    assert result.design.factor == pytest.approx(1, abs=1e-3)
    assert {"design.csv", "constraints.csv", "history.csv"} <= set(result.files)


def test_each_row_of_a_sweep_has_its_own_status_and_warnings_in_the_csv_file(tmp_path):
    # The stress at a sharp corner has no limit, and a negative fillet cannot exist.
    over = {"fillet": [0, -2], "dW": [-0.2]}
    analysis = {"kind": "sweep", "over": over, "responses": ["F_min", "S_max"]}
    result = mems.run(
        {"model": {"kind": "leg", "theory": "plane-strain"}, "analysis": analysis}, out=tmp_path, plots=False
    )
    with (tmp_path / "sweep.csv").open(encoding="utf-8-sig") as file:
        sharp, impossible = csv.DictReader(file)
    assert (sharp["status"], impossible["status"]) == ("doubtful", "failed")
    assert "S_max does not converge" in sharp["warnings"] and "fillet" in impossible["warnings"]
    assert float(sharp["F_min (µN)"]) == result.rows[0].responses.F_min

    rows = mems.run(
        {"model": {"kind": "leg", "theory": "plane-strain"}, "analysis": analysis | {"over": {"fillet": [0, 0.5]}}}
    ).rows
    assert [(row.status, any("S_max" in text for text in row.warnings)) for row in rows] == [
        ("doubtful", True),
        ("ok", False),
    ]
