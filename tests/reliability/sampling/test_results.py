"""What the sampling methods, EGRA and the default report."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

import reliability as rel
from reliability.model import Traits
from reliability.models.formula import FormulaModel

STANDARD = {"x": rel.Normal(0, 1), "y": rel.Normal(0, 1)}
PLANE = "0.6*x + 0.8*y"
METHODS = ["monte-carlo", "lhs", "importance", "subset", "egra", "auto"]


class Meshed(FormulaModel):
    """A model whose exact answer is 0.1 + 0.05 x above the one that it gives."""

    traits = Traits(gradients=True, errors=True, arrays=True)

    def evaluate(self, inputs, request):
        return replace(super().evaluate(inputs, request), errors={"g": 0.1 + 0.05 * inputs["x"]})


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("tail", "sign"), [("cdf", 1), ("ccdf", -1)])
def test_both_directions_and_tails_with_the_discretization_error(method, tail, sign):
    keys = {"method": method, "tail": tail, "samples": 40_000}
    forward = rel.analyze(Meshed({"g": PLANE}), STANDARD, levels=[-2, 1], **keys)
    inverse = rel.analyze(Meshed({"g": PLANE}), STANDARD, probabilities=ndtr(sign * np.array([-2, 1])), **keys)
    for z, by_level, by_probability in zip((-2, 1), forward.levels, inverse.levels, strict=True):
        error = 0.1 + 0.05 * 0.6 * z  # its mean on the limit state
        assert by_level.generalized_beta == pytest.approx(-sign * z, abs=0.05)
        assert by_level.discretization_error == pytest.approx(ndtr(sign * (z - error)) - ndtr(sign * z), rel=0.3)
        assert by_probability.level == pytest.approx(z, abs=0.05)
        assert by_probability.discretization_error == pytest.approx(error, abs=0.015)
    band = forward.distribution
    assert np.all(np.diff(band.levels) > 0) and np.all(band.low <= band.high)
    middle = np.abs(band.levels) < 2
    assert ndtri(band.probabilities[middle]) == pytest.approx(sign * band.levels[middle], abs=0.2)


@pytest.mark.parametrize("method", METHODS)
def test_a_seed_repeats_and_a_budget_holds(method):
    first, again, other = (
        rel.analyze(PLANE, STANDARD, levels=[-1.5], method=method, budget=900, seed=seed) for seed in (1, 1, 2)
    )
    assert first.as_dict() == again.as_dict() != other.as_dict()
    assert first.evaluations <= 900


@pytest.mark.parametrize("method", ["monte-carlo", "importance", "subset", "auto"])
def test_failed_runs_count_as_the_event_or_are_skipped_or_stop_the_run(method):
    def analyze(on_failure):
        return rel.analyze("sqrt(x + 2.5)", STANDARD, levels=[0.5], method=method, on_failure=on_failure)

    counted, skipped, stopped = analyze("fail"), analyze("skip"), analyze("stop")
    assert counted.levels[0].probability == pytest.approx(ndtr(-2.25), rel=0.15)
    assert skipped.levels[0].probability == pytest.approx((ndtr(-2.25) - ndtr(-2.5)) / ndtr(2.5), rel=0.2)
    assert any("fails for 0." in warning and "counted as the event" in warning for warning in counted.warnings)
    assert stopped.status == "failed" and stopped.levels[0].probability is None


@pytest.mark.parametrize("method", METHODS)
def test_an_impossible_event_gets_a_bound(method):
    bounded = {"x": rel.Uniform(0, 1), "y": rel.Uniform(0, 1)}
    result = rel.analyze("x + y", bounded, levels=[-1], method=method, samples=2000)
    level = result.levels[0]
    assert level.status == "doubtful" and "only a bound" in result.warnings[0]
    assert level.probability == level.interval[0] == 0 < level.interval[1] < 2e-3 and level.generalized_beta is None


def test_a_quantile_beyond_the_sample_fails_and_leaves_the_others():
    beyond, median = rel.analyze(PLANE, STANDARD, probabilities=[1e-5, 0.5], method="lhs", samples=1000).levels
    assert beyond.status == "failed" and "samples" in beyond.warnings[0]
    assert median.status == "ok" and median.interval[0] < 0 < median.interval[1]


def test_the_two_tails_of_a_response_with_ties_add_up_to_one():
    lower, upper = (rel.analyze("1 if x > 2 else 0", STANDARD, levels=[0], tail=tail) for tail in ("cdf", "ccdf"))
    assert upper.levels[0].probability == pytest.approx(ndtr(-2), rel=0.02)
    assert 1 - lower.levels[0].probability == pytest.approx(ndtr(-2), rel=0.02)


def test_an_event_far_beyond_any_sample_is_given_up_quickly():
    result = rel.analyze(PLANE, STANDARD, levels=[-60])
    assert result.levels[0].probability == 0 and result.evaluations < 150_000


def test_the_sufficiency_factor_of_ramus_cantilever():
    """Table 4 of the paper. The safety factor is below s where a linear margin is negative, so PMA is exact."""
    inputs = {
        "R": rel.Normal(40000, 2000),
        "X": rel.Normal(500, 100),
        "Y": rel.Normal(1000, 100),
        "w": 2.4526,
        "t": 3.8884,
    }
    a, b = 600 / (inputs["w"] * inputs["t"] ** 2), 600 / (inputs["w"] ** 2 * inputs["t"])

    def beta(s):  # of the margin R − s (a Y + b X)
        return (40000 - s * (1000 * a + 500 * b)) / np.sqrt(2000**2 + (100 * s) ** 2 * (a**2 + b**2))

    exact = brentq(lambda s: beta(s) + ndtri(0.00135), 0.5, 2)
    for method in ("auto", "form"):
        result = rel.analyze("R/(600*Y/(w*t**2) + 600*X/(w**2*t))", inputs, probabilities=[0.00135], method=method)
        assert result.levels[0].level == pytest.approx(exact, abs=5e-4)
