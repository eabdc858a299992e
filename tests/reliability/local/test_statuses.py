"""Problems on which a plain search gives a wrong number and no sign of it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import reliability as rel
from reliability.models.formula import FormulaModel

STANDARD = dict.fromkeys("ab", rel.Normal(0, 1))
every_method = pytest.mark.parametrize("method", ["amv+", "amv2+", "tana", "form"])


def both_models(formula):
    """With exact Hessians, and with nothing but values."""
    function = eval(f"lambda a, b: {formula}", vars(math).copy())
    return pytest.mark.parametrize("model", [formula, function], ids=["formula", "function"])


@every_method
@pytest.mark.parametrize("space", ["x", "u"])
def test_an_impossible_level_fails(method, space):
    inputs = {"R": rel.Uniform(40, 60), "S": rel.Uniform(10, 35)}
    result = rel.analyze("R - S", inputs, levels=0, method=method, space=space)
    assert result.levels[0].probability is None and "impossible" in result.warnings[0]


@every_method
def test_a_flat_response_fails(method):
    result = rel.analyze("1 if a - b < 9 else -1", STANDARD, levels=0, method=method)
    assert result.status == "failed" and "no slope" in result.warnings[0]


@every_method
@both_models("9 - 2*a*b")
def test_no_slope_at_the_means_and_two_equal_points(model, method):
    result = rel.analyze(model, STANDARD, levels=0, method=method)
    assert result.levels[0].beta == pytest.approx(3, abs=1e-3)
    assert sorted(point["a"] for point in result.levels[0].points) == pytest.approx([-(4.5**0.5), 4.5**0.5], abs=0.02)
    assert "more than one direction" in result.warnings[0]


@every_method
@both_models("3 - b - 0.25*a**2")
def test_a_saddle_is_left(model, method):
    # The axis leads to (0, 3), where u lies along the gradient. The nearest points are (±2, 2).
    assert rel.analyze(model, STANDARD, levels=0, method=method).levels[0].beta == pytest.approx(8**0.5, abs=1e-3)


@every_method
@both_models("0.5*b + 0.15*a + 0.1*(exp(-1.5*a) - 1)")
def test_an_extreme_that_overtakes_the_first_wins(model, method):
    betas = np.linspace(0.5, 3.5, 7)
    angles = np.linspace(0, 2 * np.pi, 5000)
    a, b = np.outer(betas, np.cos(angles)), np.outer(betas, np.sin(angles))
    greatest = np.max(0.5 * b + 0.15 * a + 0.1 * np.expm1(-1.5 * a), axis=1)
    result = rel.analyze(model, STANDARD, betas=betas, tail="ccdf", method=method)
    assert [level.level for level in result.levels] == pytest.approx(greatest, rel=1e-3)


@every_method
@both_models("min(8 - a**2 - b, 6 - a/5 - b)")
def test_a_nearer_point_on_another_branch_wins(model, method):
    assert rel.analyze(model, STANDARD, levels=0, method=method).levels[0].beta == pytest.approx(7.75**0.5, abs=1e-3)


@every_method
def test_a_first_step_past_the_failure_region_does_not_flip_the_sign(method):
    # The event is a band from a = 1.5 to 2.5, and the tangent at the mean points to its far edge.
    formula = "0.2 - 0.04*a - 0.12*exp(-(a - 2)**2) * exp(0.25) - 0.02*(a - 1.5)*(2.5 - a) + 0.04*(a - 2)"
    level = rel.analyze(formula, {"a": rel.Normal(0, 1)}, levels=0, method=method).levels[0]
    assert level.beta == pytest.approx(1.5, abs=1e-3)


@every_method
def test_the_search_backs_off_where_the_model_fails(method):
    inputs = {"head": rel.Normal(14, 3.2), "loss": rel.Normal(4, 2.4)}
    result = rel.analyze("sqrt(head - loss)", inputs, levels=1, method=method)
    assert (result.status, result.levels[0].beta) == ("ok", pytest.approx(2.25, abs=1e-3))


@every_method
def test_a_kink_at_the_solution_is_not_ok(method):
    level = rel.analyze("max(2 - a, 2 - b)", STANDARD, levels=0, method=method).levels[0]
    assert level.status != "ok" and "kink" in level.warnings[0]


@every_method
def test_an_extreme_inside_the_sphere_is_doubtful(method):
    level = rel.analyze("(a - 0.5)**2 + b**2", STANDARD, probabilities=0.01, method=method).levels[0]
    assert level.status == "doubtful" and "inside the sphere" in level.warnings[0]


def test_the_median_is_not_taken_at_a_minimum():
    assert rel.analyze("a**2", STANDARD, probabilities=0.5, method="form").status == "doubtful"


@every_method
def test_a_level_at_the_bound_of_the_response_is_not_ok(method):
    inputs = dict.fromkeys("ab", rel.Uniform(0, 1))
    assert rel.analyze("a + b", inputs, levels=2, tail="ccdf", method=method, space="u").status != "ok"


@every_method
@pytest.mark.parametrize(
    ("formula", "level", "beta"),
    [("log(1 + 0.3*a)", -8, -math.expm1(-8) / 0.3), ("exp(5*a + b)", 1e-12, math.log(1e12) / 26**0.5)],
)
def test_a_slope_that_changes_by_decades(formula, level, beta, method):
    assert rel.analyze(formula, STANDARD, levels=level, method=method).levels[0].beta == pytest.approx(beta, abs=3e-4)


def test_the_budget_keeps_the_levels_that_were_finished():
    result = rel.analyze("a + b", STANDARD, betas=[1, 2, 3, 4], method="form", budget=3)
    assert [level.status == "failed" for level in result.levels] == [False, False, True, True]
    assert result.evaluations == 3 and "budget" in result.warnings[-1]


class Coarse(FormulaModel):
    """Says that its values are 0.3 too high."""

    traits = replace(FormulaModel.traits, errors=True)

    def evaluate(self, inputs, request):
        answer = super().evaluate(inputs, request)
        return replace(answer, errors={"g": np.full_like(answer.values["g"], -0.3)})


@pytest.mark.parametrize("method", ["mv", "amv", "form"])
@pytest.mark.parametrize(("tail", "probability"), [("cdf", stats.norm.cdf), ("ccdf", stats.norm.sf)])
def test_the_error_of_the_model_is_carried_to_the_answer(method, tail, probability):
    model, keys = Coarse({"g": "3*a + 4*b"}), {"method": method, "tail": tail}
    forward = rel.analyze(model, STANDARD, levels=-5, **keys).levels[0]
    assert forward.discretization_error == pytest.approx(probability(-4.7 / 5) - probability(-1))
    assert rel.analyze(model, STANDARD, betas=1, **keys).levels[0].discretization_error == pytest.approx(-0.3)
