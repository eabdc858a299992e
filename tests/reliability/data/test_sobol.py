"""Sobol indices, against closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

import reliability as rel

NORMALS = {"a": rel.Normal(0, 1), "b": rel.Normal(0, 1)}
ISHIGAMI = "sin(a) + 7*sin(b)^2 + 0.1*c^4*sin(a)", dict.fromkeys("abc", rel.Uniform(-math.pi, math.pi))
PARTS = np.array([(1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * math.pi**8 * 8 / 225])  # of a, b, and a with c


def assert_indices(result, first, total, within):
    assert result.status == "ok"
    for found, intervals, exact in [
        (result.first, result.intervals.first, first),
        (result.total, result.intervals.total, total),
    ]:
        assert list(found.values()) == pytest.approx(exact, abs=within)
        for (low, high), value in zip(intervals.values(), exact, strict=True):
            assert low - 1e-3 <= value <= high + 1e-3 and high - low < 6 * within


def test_ishigamis_function():
    a, b, both = PARTS / PARTS.sum()
    result = rel.sensitivity(*ISHIGAMI)
    assert_indices(result, [a, b, 0], [a + both, b, both], 0.004)
    assert [result.moments.mean, result.moments.std] == pytest.approx([3.5, math.sqrt(PARTS.sum())], rel=2e-3)


def test_the_intervals_of_a_small_sample_cover_the_truth():
    a, b, both = PARTS / PARTS.sum()
    runs = [rel.sensitivity(*ISHIGAMI, budget=5200, seed=seed).intervals for seed in range(30)]
    ends = np.array([[run.first["a"], run.first["b"], run.total["a"], run.total["c"]] for run in runs])
    covered = (ends[..., 0] <= [a, b, a + both, both]) & ([a, b, a + both, both] <= ends[..., 1])
    assert 0.88 < covered.mean() < 1


def test_an_expensive_model_takes_few_runs_and_discrete_inputs():
    # The variances of the terms are 1, 2, and 1 for the product; k has mean 0.
    inputs = NORMALS | {"k": rel.Discrete([-1, 1])}
    result = rel.sensitivity(lambda a, b, k: a + b**2 + a * k, inputs)
    assert_indices(result, [0.25, 0.5, 0], [0.5, 0.5, 0.25], 0.01)
    assert result.evaluations < 120


def test_variance_that_hides_in_a_tail_is_not_passed_over():
    # A third of the variance comes from a > 2.7, which one run in 300 reaches.
    tail = stats.norm.expect(lambda a: (30 * (a - 2.7)) ** 2, lb=2.7)
    result = rel.sensitivity(lambda a, b: 30 * max(a - 2.7, 0) + b, NORMALS, budget=40)
    low, high = result.intervals.total["a"]
    assert result.status == "doubtful" and low < tail / (1 + tail) < high


def test_a_large_budget_samples_a_model_that_no_surrogate_fits(monkeypatch):
    monkeypatch.setattr("reliability.sobol.surrogate.MOST_RUNS", 40)
    result = rel.sensitivity(lambda a, b: float(a > 0) + b / 2, NORMALS, budget=5000)
    assert_indices(result, [0.5, 0.5], [0.5, 0.5], 0.03)
    assert result.surrogate_error is None


@pytest.mark.parametrize(
    ("formula", "keys", "status", "words"),
    [
        ("sqrt(a + 2) + b", {}, "doubtful", "gave no value at 0.023"),
        ("sqrt(a + 2) + b", {"on_failure": "stop"}, "failed", "'stop'"),
        ("a - a + 0*b", {}, "failed", "no variance"),
        ("a / b", {"budget": 100_000}, "doubtful", "only to within"),
    ],
)
def test_trouble_shows_in_the_status(formula, keys, status, words):
    result = rel.sensitivity(formula, NORMALS, **keys)
    assert result.status == status and words in result.warnings[0]


def test_correlated_inputs_and_a_tiny_budget_are_refused():
    with pytest.raises(rel.InputError, match="independent inputs"):
        rel.sensitivity("a + b", NORMALS, correlations=[("a", "b", 0.3)])
    with pytest.raises(rel.InputError, match="at least"):
        rel.sensitivity("a + b", NORMALS, budget=5)
