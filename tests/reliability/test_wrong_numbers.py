"""Problems with closed forms, on which a plausible method gives a wrong number with status ok."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

import reliability as rel
from reliability.models.formula import FormulaModel
from reliability.sampling.estimate import WeightedSample

STANDARD = dict.fromkeys("xy", rel.Normal(0, 1))
SEARCHES = ["form", "amv+", "amv2+", "tana"]


@pytest.mark.parametrize("method", [*SEARCHES, "amv", "amv2"])
@pytest.mark.parametrize("cov", [0.15, 1.0, 3.0])
def test_a_lower_quantile_as_far_from_the_median_as_the_mean_is(method, cov):
    spread = math.sqrt(math.log(1 + cov**2))
    beta = 1.03 * spread / 2
    level = rel.analyze("x", {"x": rel.LogNormal(1, cov)}, betas=[beta], method=method).levels[0]
    assert level.status == "ok"
    assert level.level == pytest.approx(math.exp(-(spread**2) / 2 - beta * spread), rel=1e-3)


@pytest.mark.parametrize("method", SEARCHES)
def test_a_search_finds_the_mode_that_looks_safest_at_the_means(method):
    model = FormulaModel({"slow": "4 - x", "weakest": "min(slow, 30*(3 - y))", "margin": "2*weakest + 1"})
    keys = {"inputs": dict.fromkeys("abcdefxy", rel.Normal(0, 1)), "response": "margin", "method": method}
    assert rel.analyze(model, levels=[1], **keys).levels[0].beta == pytest.approx(3, abs=1e-3)
    assert rel.analyze(model, betas=[3.5], **keys).levels[0].level == pytest.approx(-29, abs=1e-2)


def test_tana_does_not_join_two_branches_of_a_function():
    result = rel.analyze(lambda x, y: min(4 - x, 10 * (3 - y)), STANDARD, levels=[0], method="tana")
    assert result.levels[0].beta == pytest.approx(3, abs=1e-3)


@pytest.mark.parametrize("unit", ["1e200", "1e-200"])
@pytest.mark.parametrize("keys", [{"method": "mv"}, {"method": "amv2"}, {"method": "form", "integration": "hong"}])
def test_units_whose_squares_leave_the_range(unit, keys):
    level = rel.analyze(f"{unit}*(5 - 0.6*x - 0.8*y)", STANDARD, levels=[0], **keys).levels[0]
    assert level.status == "ok" and level.generalized_beta == pytest.approx(5)
    assert level.importance == pytest.approx({"x": 0.36, "y": 0.64})


@pytest.mark.parametrize("x", [rel.Gamma(1, 1e-8), stats.gamma(1e16, scale=1e-16)], ids=["ours", "scipy"])
def test_a_gamma_input_with_hardly_any_scatter(x):
    level = rel.analyze("x - y", {"x": x, "y": rel.Normal(1 - 3e-8, 1e-8)}, levels=[0], method="form").levels[0]
    assert level.beta == pytest.approx(3 / math.sqrt(2), abs=0.01)


def test_the_narrow_gamma_joins_the_exact_one():
    narrow, z = rel.Gamma(1, 0.003), np.linspace(-4, 4, 9)
    exact = stats.gamma(0.003**-2, scale=0.003**2)
    assert ndtri(exact.cdf(narrow.from_normal(z))) == pytest.approx(z, abs=1e-4)
    assert narrow.to_normal(narrow.from_normal(z)) == pytest.approx(z, abs=1e-9)
    assert narrow.slopes(z)[0] == pytest.approx(stats.norm.pdf(z) / exact.pdf(narrow.from_normal(z)), rel=1e-4)


def test_a_dip_far_up_a_corrected_sample_does_not_move_a_rare_quantile():
    weights = np.full(2000, 1e-5)
    weights[[1000, 1500]] = -0.1, 1.08
    assert WeightedSample(np.empty((0, 1)), np.arange(1.0, 2001), weights).quantile(1e-3) == 100


def test_quantiles_of_a_clamped_response():
    result = rel.analyze("max(x + y - 2, 0)", STANDARD, probabilities=[0.5, 1e-3], tail="ccdf", budget=3000)
    assert result.status == "ok"
    assert [level.level for level in result.levels] == pytest.approx([0, -ndtri(1e-3) * math.sqrt(2) - 2], abs=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_the_interval_allows_for_the_share_of_runs_left_out(seed):
    keys = {"levels": [0], "on_failure": "skip", "seed": seed}
    low, high = rel.analyze("0*sqrt(x + 0.5) + 3 - y", STANDARD, budget=2000, **keys).levels[0].interval
    assert low < ndtr(-3) < high < 1.5 * low
    assert rel.analyze("0*sqrt(x + 0.5) + 3 - y", STANDARD, method="egra", **keys).status == "doubtful"


def test_a_surrogate_follows_up_the_rim_of_a_second_region():
    result = rel.analyze(lambda x, y: min(4 - x, 5 * ((x + 2) ** 2 + (y - 2) ** 2 - 0.25)), STANDARD, levels=[0])
    assert result.levels[0].probability == pytest.approx(ndtr(-4) + stats.ncx2.cdf(0.25, 2, 8), rel=0.1)


def test_a_condition_as_the_response_says_which_probability_it_gives():
    keys = {"levels": [0], "method": "lhs"}
    assert "does not hold" in rel.analyze("x > 2", STANDARD, **keys).warnings[0]
    result = rel.analyze("x > 2", STANDARD, tail="ccdf", **keys)
    assert not result.warnings and result.levels[0].probability == pytest.approx(ndtr(-2), rel=0.02)


@pytest.mark.parametrize("step", ["max({0}, {0} - 1)", "sqrt(({0} + 20)**2) - 20"])
def test_modes_too_large_to_write_out_are_left_alone(step):
    chain = {"r0": "min(3 - x, 9 - y)"} | {f"r{i + 1}": step.format(f"r{i}") for i in range(150)}
    result = rel.analyze(FormulaModel(chain), STANDARD, response="r150", levels=[0], method="form")
    assert result.levels[0].beta == pytest.approx(3)


@pytest.mark.parametrize("method", SEARCHES)
@pytest.mark.parametrize("noise", [1e-3, 1e-2, 0.1])
def test_noise_in_a_model_is_not_taken_for_a_steep_slope(method, noise):
    def margin(x, y):
        return 3 - x + noise * math.sin(1e9 * (x + 2 * y) + 1)

    level = rel.analyze(margin, STANDARD, levels=[0], method=method).levels[0]
    assert level.status != "ok" or level.beta == pytest.approx(3, abs=0.15)


@pytest.mark.parametrize("method", [*SEARCHES, "amv", "mv"])
def test_a_rounded_capacity_less_an_exact_load(method):
    inputs = {"friction": rel.Normal(30, 3), "cohesion": rel.Normal(20, 4), "load": rel.Normal(1200, 80)}
    result = rel.analyze(
        lambda friction, cohesion, load: float(f"{40 * friction + 25 * cohesion:.4g}") - load,
        inputs,
        levels=0,
        method=method,
    )
    assert result.status == "ok"
    assert result.levels[0].beta == pytest.approx(500 / math.hypot(120, 100, 80), abs=0.05)


def test_the_runs_that_measure_noise_come_out_of_the_budget():
    result = rel.analyze(lambda x, y: round(3 - x + 0.1 * y, 3), STANDARD, levels=0, method="importance", budget=700)
    assert result.status == "ok" and result.evaluations <= 700
    assert result.levels[0].probability == pytest.approx(ndtr(-3 / math.hypot(1, 0.1)), rel=0.15)
    unchecked = rel.analyze(lambda x, y: 3 - x, STANDARD, levels=0, method="mv", budget=3)
    assert unchecked.levels[0].beta == pytest.approx(3) and "checked for noise" in unchecked.warnings[0]
