"""Calibration, against SciPy's `curve_fit` and the closed forms of linear regression."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

import reliability as rel
from reliability.models.formula import FormulaModel

X = np.linspace(0, 5, 25)
NOISE = np.random.default_rng(0).normal(0, 0.05, 25)
DECAY = {"x": X, "y": 3 * np.exp(-0.7 * X) + NOISE}
AB = {"a": (1, 0, 10), "b": (0.1, 0, 5)}


@pytest.mark.parametrize("model", ["a*exp(-b*x)", lambda a, b, x: a * math.exp(-b * x)])
@pytest.mark.parametrize("noise", [None, 0.06])
def test_values_errors_and_correlation_are_scipys(model, noise):
    sigma = {"sigma": np.full(25, noise), "absolute_sigma": True} if noise else {}
    values, covariance = optimize.curve_fit(lambda x, a, b: a * np.exp(-b * x), *DECAY.values(), **sigma)
    stds = np.sqrt(np.diag(covariance))
    result = rel.calibrate(model, AB, DECAY, noise=noise)
    assert result.status == "ok" and not result.warnings
    assert (np.abs(list(result.design.values()) - values) < 0.03 * stds).all()
    assert list(result.std.values()) == pytest.approx(stds, rel=2e-3)
    assert result.correlation["a"]["b"] == pytest.approx(covariance[0, 1] / stds.prod(), abs=1e-3)


def test_each_response_is_weighted_by_its_own_scatter():
    # q is in large units and says little, so the fit must be that of p alone.
    p, q = 2 * X + 3 + NOISE, 1e6 * (2 - 3 * X + 1000 * NOISE[::-1])
    result = rel.calibrate({"p": "a*x + b", "q": "1e6*(a - b*x)"}, {"a": 1, "b": 1}, {"x": X, "p": p, "q": q})
    line, covariance = np.polyfit(X, p, 1, cov=True)
    assert list(result.design.values()) == pytest.approx(line, abs=1e-3)
    assert list(result.std.values()) == pytest.approx(np.sqrt(np.diag(covariance)), rel=0.04)


@pytest.mark.parametrize("model", ["a*exp(c - b*x)", lambda a, b, c, x: a * math.exp(c - b * x)])
def test_variables_that_cannot_be_told_apart_get_no_value(model):
    result, plain = rel.calibrate(model, AB | {"c": (1, -3, 3)}, DECAY), rel.calibrate("a*exp(-b*x)", AB, DECAY)
    assert result.status == "doubtful" and "cannot tell a and c apart" in result.warnings[0]
    assert result.design == {"a": None, "c": None, "b": pytest.approx(plain.design["b"], rel=1e-3)}
    assert result.std["b"] == pytest.approx(plain.std["b"], rel=0.01)


@pytest.mark.parametrize(
    ("model", "design", "data", "keys", "words"),
    [
        ("a + b*x", {"a": 0, "b": 0}, DECAY, {}, "follow a pattern along x"),
        ("a*x", {"a": 0}, {"x": np.arange(1, 7), "y": np.arange(1, 7) ** 2}, {}, "follow a pattern"),
        ("a*exp(-b*x)", AB, DECAY | {"y": DECAY["y"] + (np.arange(25) == 7)}, {}, "in row 8"),
        ("a*exp(-b*x)", AB, DECAY, {"noise": 0.02}, "times the `noise`"),
        ("a*exp(-b*x)", AB | {"a": (1, 0, 2.9)}, DECAY, {}, "held by the bounds of a"),
        ("a*exp(-b*x) + 0*c", AB | {"c": 1}, DECAY, {}, "do not depend on c"),
        ("a*exp(-b*x) + c/1000", AB | {"c": (0, -20, 20)}, DECAY, {}, "wider than the bounds"),
        ("a*a*x", {"a": (1, -5, 5)}, {"x": X, "y": 4 * X + NOISE}, {}, "another, at a = -2"),
        ("a + b*x", {"a": 0, "b": 0}, {"x": [1, 2], "y": [3, 5]}, {}, "No measurement is left over"),
        ("a*exp(-b*x)", AB, DECAY, {"budget": 60}, "stopped short"),
    ],
)
def test_a_fit_that_may_mislead_is_doubtful(model, design, data, keys, words):
    result = rel.calibrate(model, design, data, **keys)
    assert result.status == "doubtful" and words in result.warnings[0]


def test_a_sound_model_is_seldom_doubted_and_its_errors_are_true():
    draws = np.random.default_rng(1).normal(0, 0.05, (60, 25))
    fits = [rel.calibrate("a*exp(-b*x)", {"a": 2, "b": 1}, {"x": X, "y": 3 * np.exp(-0.7 * X) + e}) for e in draws]
    assert sum(fit.status != "ok" for fit in fits) <= 3
    assert np.std([(fit.design["b"] - 0.7) / fit.std["b"] for fit in fits]) == pytest.approx(1.05, abs=0.25)


def test_a_cheap_model_is_not_left_in_a_local_minimum():
    result = rel.calibrate("a*sin(w*x)", {"a": (1, 0, 5), "w": (1, 0.1, 6)}, {"x": X, "y": 2 * np.sin(4 * X) + NOISE})
    assert result.status == "ok" and result.design["w"] == pytest.approx(4, abs=0.01)


def test_the_search_backs_off_where_the_model_fails():
    result = rel.calibrate(lambda a, x: math.sqrt(a) * x, {"a": 50}, {"x": X, "y": 0.1 * X + NOISE})
    assert result.design["a"] == pytest.approx((0.1 + X @ NOISE / (X @ X)) ** 2, rel=1e-2)
    assert rel.calibrate("log(a - 2)*x", {"a": 1}, DECAY).status == "failed"


def test_names_that_differ_only_in_case_are_kept_apart():
    assert rel.calibrate("k*t", {"k": 1}, {"t": X, "T": 2 * X}).design["k"] == pytest.approx(2)


def test_a_response_that_does_not_exist_is_doubted():
    model = FormulaModel({"y": "a*exp(-b*x)", "gap": "a - 2"})
    model.traits = replace(model.traits, exists_if={"y": "gap"})
    assert "y does not exist" in rel.calibrate(model, AB, DECAY).warnings[0]


@pytest.mark.parametrize("columns", [{"x": "Time", "y": "Signal"}, {"Time": "x", "Signal": "y"}, {"x": 2, "y": 3}])
def test_columns_are_renamed_either_way_round(tmp_path, columns):
    rows = [f"r{i};{x};{y};7".replace(".", ",") for i, (x, y) in enumerate(zip(*DECAY.values(), strict=True))]
    (tmp_path / "t.csv").write_text("\n".join(["run;Time (s);Signal;Lot", *rows]))
    result = rel.calibrate({"y": "a*exp(-k*x)"}, AB, tmp_path / "t.csv", columns=columns, inputs={"k": "2*b"})
    assert 2 * result.design["b"] == pytest.approx(rel.calibrate("a*exp(-b*x)", AB, DECAY).design["b"])
    assert result.warnings == ("These columns of t.csv name no input or response, and were not used: Lot.",)
