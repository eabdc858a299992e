"""The data interval, against the exact one of the noncentral t and against repeated experiments."""

import numpy as np
import pytest
from scipy import optimize, stats

import reliability as rel
from reliability.analysis import as_model, run_method
from reliability.data_interval.interval import with_data_intervals
from reliability.evaluation.evaluator import Evaluator
from reliability.limit_state import LimitState
from reliability.nataf import split_inputs
from reliability.settings import Settings
from reliability.targets import make_targets

X = np.random.default_rng(3).normal(10, 2, 30)


def exact_indices(x, level):
    """The 95% interval of β = (μ − level)/σ for a normal sample: √n (mean − level)/s is noncentral t."""
    n = len(x)
    t = np.sqrt(n) * (x.mean() - level) / x.std(ddof=1)
    return [optimize.brentq(lambda b, q=q: stats.nct.cdf(t, n - 1, b * np.sqrt(n)) - q, -1, 6) for q in (0.025, 0.975)]


def exact_levels(x, beta):
    n = len(x)
    return x.mean() - stats.nct.ppf([0.975, 0.025], n - 1, beta * np.sqrt(n)) * x.std(ddof=1) / np.sqrt(n)


@pytest.mark.parametrize("method", ["auto", "mv", "amv", "amv2+", "form", "lhs", "importance", "subset", "egra"])
def test_every_method_gives_the_exact_interval(method):
    inputs = {"x": rel.fit(X)}
    forward = rel.analyze("x", inputs, levels=[5], method=method).levels[0]
    assert stats.norm.isf(forward.data_interval) == pytest.approx(exact_indices(X, 5), abs=0.08)
    inverse = rel.analyze("-x", inputs, betas=[2], tail="ccdf", method=method).levels[0]
    assert -np.array(inverse.data_interval[::-1]) == pytest.approx(exact_levels(X, 2), abs=0.2)
    assert not forward.warnings + inverse.warnings


@pytest.mark.parametrize("method", ["form", "auto"])
def test_the_likely_side_and_a_curved_response(method):
    inputs = {"x": rel.fit(np.exp(X / 4), "lognormal")}
    likely = rel.analyze("log(x)", inputs, levels=[5 / 4], tail="ccdf", method=method).levels[0]
    assert stats.norm.ppf(likely.data_interval[::-1]) == pytest.approx(exact_indices(X, 5), abs=0.08)
    level = rel.analyze("x^4", inputs, betas=[2], method=method).levels[0]
    assert np.log(level.data_interval) == pytest.approx(exact_levels(X, 2), abs=0.2)


@pytest.mark.parametrize("method", ["form", "auto"])
def test_measured_correlations_are_uncertain_too(method):
    # The sum of two columns is itself a normal sample. With a known correlation its interval would be far wider.
    a, b = np.random.default_rng(1).multivariate_normal([5, 5], [[1, -0.8], [-0.8, 1]], 40).T
    result = rel.analyze("a + b", {"a": rel.fit(a), "b": rel.fit(b)}, levels=[8.7], correlations="data", method=method)
    assert stats.norm.isf(result.levels[0].data_interval) == pytest.approx(exact_indices(a + b, 8.7), abs=0.12)


def test_it_costs_no_runs_for_a_probability_and_two_for_a_level():
    fitted = rel.fit(X)
    for target, extra in [({"levels": [2]}, 0), ({"betas": [2]}, 2)]:
        runs = [
            rel.analyze(lambda x, y: x - y**2, {"x": x, "y": rel.Normal(1, 0.3)}, method="form", **target).evaluations
            for x in (fitted, rel.Normal(fitted.mean, fitted.std))
        ]
        assert runs[0] == runs[1] + extra


def test_it_covers_the_truth_95_times_in_100():
    """Ten Weibull strengths against a known load. Of 500 experiments, 3 to 24 miss on each side with 99.8% chance."""
    strength, load = stats.weibull_min(9, scale=2800), stats.norm(1700, 100)
    truth = load.expect(strength.cdf)
    rng, evaluator = np.random.default_rng(0), Evaluator(as_model("R - S"))
    targets, settings, misses = make_targets(levels=[0]), Settings(method="form"), np.zeros(2)
    for seed in range(500):
        inputs = {"R": rel.fit(strength.rvs(10, random_state=rng), "weibull"), "S": rel.Normal(1700, 100)}
        limit = LimitState(evaluator, "response", *split_inputs(inputs))
        result = with_data_intervals(run_method(limit, targets, settings), limit, targets, seed, draws=200)
        low, high = result.levels[0].data_interval
        misses += truth < low, truth > high
    assert ((misses >= 3) & (misses <= 24)).all(), misses
