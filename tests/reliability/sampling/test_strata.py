"""Discrete inputs, against the sum over their values in closed form."""

import pytest
from scipy import optimize, stats

import reliability as rel

LOAD = rel.Discrete([1, 2, 5], [0.7, 0.28, 0.02])
DIE = rel.Discrete(range(1, 7))


def margin(R, load):
    return R - {1: 1, 2: 2, 5: 5}[load]  # it takes no value in between


def exact(level):
    return LOAD.weights @ stats.norm.cdf(level + LOAD.values - 6)


@pytest.mark.parametrize("method", ["auto", "egra"])
def test_an_expensive_model_takes_each_value_in_turn(method):
    inputs = {"R": rel.Normal(6, 1), "load": LOAD}
    result = rel.analyze(margin, inputs, levels=[0, 7], method=method)
    assert result.status == "ok" and not result.warnings and result.evaluations < 150
    assert [result.levels[0].probability, 1 - result.levels[1].probability] == pytest.approx(
        [exact(0), 1 - exact(7)], 0.02
    )
    assert result.levels[0].points[0] == pytest.approx({"R": 5, "load": 5}, abs=0.01)


def test_levels_in_both_tails():
    result = rel.analyze("R - load", {"R": rel.Normal(6, 1), "load": LOAD}, probabilities=[1e-3, 0.99])
    for found in result.levels:
        level = optimize.brentq(lambda z, p=found.requested: exact(z) - p, -5, 15)
        assert found.status == "ok" and found.level == pytest.approx(level, abs=0.02)
        assert found.interval[0] <= found.level <= found.interval[1] < found.level + 0.05


def test_a_rare_value_between_others_is_not_missed():
    inputs = {"R": rel.Normal(5, 1), "kind": rel.Discrete([1, 2, 3], [0.5, 1e-5, 0.49999])}
    level = rel.analyze(lambda R, kind: R - 6 * (kind == 2), inputs, levels=[0]).levels[0]
    assert level.status == "ok"
    assert level.probability == pytest.approx(1e-5 * stats.norm.cdf(1) + stats.norm.cdf(-5), rel=0.02)


def test_inputs_that_are_all_discrete_are_summed_exactly():
    dice = {"a": DIE, "b": DIE}
    result = rel.analyze(lambda a, b: a + b, dice, levels=[3, 11, 12], tail="ccdf")
    assert result.status == "ok" and result.evaluations == 36
    assert [level.probability for level in result.levels] == pytest.approx([33 / 36, 1 / 36, 0])
    assert [level.level for level in rel.analyze("a + b", dice, probabilities=[0.01, 0.05, 0.99]).levels] == [2, 3, 12]


def test_a_sample_that_never_met_a_value_is_doubtful():
    inputs = {"R": rel.Normal(5, 1), "kind": rel.Discrete([1, 2, 3], [0.5, 1e-5, 0.49999])}
    result = rel.analyze(lambda R, kind: R - 6 * (kind == 2), inputs, levels=[0], method="importance", samples=500)
    assert result.status == "doubtful" and "never ran at kind = 2" in " ".join(result.warnings)
