"""The Gaussian process, EGRA, and the default method on models that are expensive."""

import numpy as np
import pytest
import scipy.integrate
import scipy.stats
from scipy.special import ndtr

import reliability as rel
from reliability.model import Traits
from reliability.models.formula import FormulaModel
from reliability.surrogate.population import expected_feasibility
from reliability.surrogate.process import Process, fit_process, gaussian, matern

STANDARD = {"x": rel.Normal(0, 1), "y": rel.Normal(0, 1)}


class Expensive(FormulaModel):
    """A formula that passes for a solver with gradients."""

    traits = Traits(gradients=True)


def wave(u):
    return np.sin(u[:, 0]) + u[:, 1] * u[:, 2], np.column_stack([np.cos(u[:, 0]), u[:, 2], u[:, 1]])


@pytest.mark.parametrize("kernel", [gaussian, matern])
@pytest.mark.parametrize("sloped", [False, True])
def test_derivatives_of_the_likelihood_and_of_the_mean_agree_with_differences(kernel, sloped):
    u = np.random.default_rng(0).normal(size=(12, 3))
    values, gradients = wave(u)
    observed, parameters, h = np.r_[values, gradients.ravel()] if sloped else values, np.r_[-1, -0.5, -2, -6, -5], 1e-5
    process = Process(u, observed, kernel, parameters)
    misfits = [[Process(u, observed, kernel, parameters + s * h * e).misfit for e in np.eye(5)] for s in (1, -1)]
    assert process.misfit_gradient() == pytest.approx(np.subtract(*misfits) / (2 * h), abs=1e-5)
    slopes = [(process.mean(u + 0.3 + h * e) - process.mean(u + 0.3 - h * e)) / (2 * h) for e in np.eye(3)]
    assert process.slopes(u + 0.3)[1] == pytest.approx(np.transpose(slopes), abs=1e-6)


def test_gradients_sharpen_the_process_and_its_band_holds_the_function():
    u, fresh = np.random.default_rng(1).normal(size=(2, 20, 3))
    values, gradients = wave(u)
    plain, (mean, std) = fit_process(u, values, None).mean(fresh), fit_process(u, values, gradients).predict(fresh)
    truth = wave(fresh)[0]
    assert np.abs(mean - truth).mean() < 0.1 * np.abs(plain - truth).mean()
    assert np.mean(np.abs(mean - truth) <= 2 * std) >= 0.9


@pytest.mark.parametrize("mean", [0.0, 0.7, -2.5])
def test_expected_feasibility_is_its_integral(mean):
    integral = scipy.integrate.quad(lambda g: (2 - abs(g)) * scipy.stats.norm.pdf(g - mean), -2, 2, points=[0])[0]
    assert expected_feasibility(np.array(mean)) == pytest.approx(integral)


def test_egra_finds_the_probability_beyond_a_parabola():
    """Across the parabola's axis the coordinate t is standard normal, and the distance to it is 2.5 + 0.2 t²."""
    truth = scipy.integrate.quad(lambda t: scipy.stats.norm.pdf(t) * ndtr(-2.5 - 0.2 * t * t), -9, 9)[0]
    for seed in range(5):
        result = rel.analyze("2.5 - (x + y)/sqrt(2) + 0.1*(x - y)**2", STANDARD, levels=[0], method="egra", seed=seed)
        assert result.levels[0].probability == pytest.approx(truth, rel=0.03)


def test_a_whole_cdf_of_a_dear_model_takes_a_few_dozen_runs():
    probabilities = np.array([1e-4, 0.01, 0.3, 0.5, 0.9, 0.999])
    result = rel.analyze(Expensive({"g": "exp(0.3*x + 0.4*y)"}), STANDARD, probabilities=probabilities)
    assert result.status == "ok" and result.evaluations <= 36
    exact = scipy.stats.lognorm(0.5).ppf(probabilities)
    assert [level.level for level in result.levels] == pytest.approx(exact, rel=0.01)


def test_each_branch_of_a_system_has_its_own_surrogate():
    model = Expensive({"a": "3 - x", "b": "2 - y", "c": "1 + x"})
    result = rel.analyze(model, STANDARD, response="min(a, max(b, c))", levels=[0])
    assert result.status == "ok" and result.evaluations <= 25
    assert result.levels[0].probability == pytest.approx(ndtr(-3) + ndtr(-2) * ndtr(-1), rel=0.02)
    opposite = rel.analyze(model, STANDARD, response="max(-a, min(-b, -c))", levels=[0], tail="ccdf")
    assert opposite.levels[0].probability == pytest.approx(result.levels[0].probability)


@pytest.mark.parametrize(
    ("function", "truth"),
    [
        (lambda x, y: -1.0 if y > 3 else 4 - x, 1 - ndtr(3) * ndtr(4)),  # a cliff that no slope leads to
        (lambda x, y: 1.0 if x + y < 4 else -1.0, ndtr(-(8**0.5))),
        (lambda x, y: min(8 - x * x - y, 6 - x / 5 - y), 5.471e-3),  # rp89 of test_challenge.py
    ],
)
def test_a_function_that_is_not_smooth_still_gets_its_probability(function, truth):
    result = rel.analyze(function, STANDARD, levels=[0])
    assert result.status == "ok"
    assert result.levels[0].probability == pytest.approx(truth, rel=0.1)


def test_too_small_a_budget_is_doubtful():
    result = rel.analyze(lambda x, y: np.sin(3 * x) + 2.5 - y, STANDARD, levels=[0], budget=12)
    assert result.status == "doubtful" and result.evaluations <= 12 and "budget" in result.warnings[0]


def test_egra_says_when_there_is_nothing_to_fit():
    result = rel.analyze("1 if x < 3 else -1", STANDARD, levels=[0], method="egra")
    assert result.status == "failed" and "flat" in result.warnings[0]
