import math

import pytest

import reliability as rel

RATIO = {"inputs": dict.fromkeys("ab", rel.LogNormal(1, 0.5)), "correlations": [("a", "b", 0.3)]}
LOG_STD = math.sqrt(2 * math.log(1.25 / 1.075))  # the logarithms have variance ln 1.25 and covariance ln 1.075
either_model = pytest.mark.parametrize("model", ["a/b", lambda a, b: a / b], ids=["formula", "function"])


@either_model
@pytest.mark.parametrize(("method", "mean"), [("mv", 1.0), ("mv2", 1 + 0.25 - 0.075)])
def test_mean_value_moments(model, method, mean):
    std = math.sqrt(0.25 + 0.25 - 2 * 0.075)
    forward = rel.analyze(model, **RATIO, levels=0.6, method=method)
    inverse = rel.analyze(model, **RATIO, betas=2, tail="ccdf", method=method)
    assert [forward.moments.mean, forward.moments.std] == pytest.approx([mean, std], abs=1e-3)
    assert forward.levels[0].beta == pytest.approx((mean - 0.6) / std, abs=1e-3)
    assert inverse.levels[0].level == pytest.approx(mean + 2 * std, abs=1e-3)
    assert forward.levels[0].importance == pytest.approx({"a": 0.5, "b": 0.5}, abs=1e-3)


@either_model
def test_amv_reports_the_level_that_it_reached(model):
    # In u the ratio is exp(−σβ), whose tangent is 1 − σβ.
    level = rel.analyze(model, **RATIO, levels=0.6, method="amv", space="u").levels[0]
    assert (level.requested, level.level, level.beta) == pytest.approx((0.6, math.exp(-0.4), 0.4 / LOG_STD), abs=1e-4)


def test_amv2_is_exact_for_a_quadratic_at_one_evaluation_a_level():
    inputs = dict.fromkeys("ab", rel.Normal(0, 1))
    result = rel.analyze("2 - b - 0.1*a**2", inputs, levels=[0, 1], method="amv2", integration="breitung")
    assert result.evaluations == 3
    breitung = [math.erfc(beta / math.sqrt(2)) / 2 / math.sqrt(1 - 0.2 * beta) for beta in (2, 1)]  # κ = −0.2
    assert [level.probability for level in result.levels] == pytest.approx(breitung, rel=1e-5)


def test_a_distribution_that_runs_backwards_is_doubtful():
    result = rel.analyze("sin(a)", {"a": rel.Normal(0, 1)}, betas=[-0.5, -1.5, -2], method="amv")
    assert [level.status for level in result.levels] == ["ok", "doubtful", "doubtful"]


def test_a_series_that_points_past_a_pole_is_doubtful():
    assert rel.analyze("1/a", {"a": rel.Normal(1, 0.3)}, levels=10, tail="ccdf", method="amv2").status == "doubtful"


def test_a_level_that_the_expansion_cannot_reach_fails():
    result = rel.analyze("exp(a)", {"a": rel.Normal(0, 1)}, levels=[0.2, 2], method="amv2")
    assert [level.status for level in result.levels] == ["failed", "ok"]


@pytest.mark.parametrize("method", ["mv", "mv2", "amv", "amv2"])
@pytest.mark.parametrize("model", ["9 - a**2 - b**2", lambda a, b: 9 - a**2 - b**2], ids=["formula", "function"])
def test_no_slope_at_the_means_is_never_a_quiet_answer(model, method):
    result = rel.analyze(model, dict.fromkeys("ab", rel.Normal(0, 1)), levels=0, method=method)
    assert result.status != "ok" or result.levels[0].beta == pytest.approx(3, abs=1e-2)
