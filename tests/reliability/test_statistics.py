"""Gradients by parameters against differences of whole analyses, and integrations against quadrature."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from reliability import Gumbel, LogNormal, Normal
from reliability.distributions import make_distribution
from reliability.evaluation.evaluator import Evaluator
from reliability.models.formula import FormulaModel
from reliability.models.language.tree import Name
from reliability.models.python import PythonModel
from reliability.nataf import split_inputs
from reliability.settings import Settings
from reliability.statistics.directional import DirectionalTracker
from reliability.statistics.half_spaces import system_probability
from reliability.statistics.moments import MomentTracker, check_moment
from reliability.statistics.mpp import MppTracker
from reliability.statistics.parametric import Configuration, ParametricModel
from reliability.statistics.statistic import Statistic

G = Name("g")
STANDARD = Normal(0, 1)


def configuration(g, inputs_at, size=1, correlations=()):
    """At y = 0. A formula is a cheap model, and a function an expensive one."""
    model = FormulaModel({"g": g}) if isinstance(g, str) else PythonModel(g, ["g"])
    bounds = -np.ones(size), np.ones(size)
    parametric = ParametricModel(Evaluator(model), lambda y: split_inputs(inputs_at(*y), correlations), *bounds)
    return Configuration(parametric, np.zeros(size))


def differences(tracker, at, step=1e-3):
    def value(y):
        return tracker.linearize(Configuration(at.model, y)).value

    return [(value(step * axis) - value(-step * axis)) / (2 * step) for axis in np.eye(len(at.y))]


@pytest.mark.parametrize(
    "make",
    [
        lambda at: MppTracker(Statistic("index", G), Settings(method="amv2+")),
        lambda at: MppTracker(Statistic("quantile", G, 2.0), Settings(method="form")),
        lambda at: DirectionalTracker(Statistic("quantile", G, 2.0), at),
        lambda at: MomentTracker(Statistic("mean", G), at),
        lambda at: MomentTracker(Statistic("std", G), at),
    ],
)
@pytest.mark.parametrize(
    "load",
    [
        lambda s: Gumbel(4.0, 1.2 + s),
        lambda s: make_distribution("weibull", {"shape": 3 + s, "scale": 4 + s * s}),
        lambda s: make_distribution("normal", {"mean": 4, "std": 1.2, "truncate": [0.5, 7 + s]}),
    ],
)
def test_gradients_by_an_input_and_by_any_parameter_of_correlated_inputs(make, load):
    def inputs_at(w, m, s):
        return {"w": 1.5 + w, "R": LogNormal(9 + m, 1.0), "S": load(s)}

    tracker = make(at := configuration("w*R - S**1.3", inputs_at, 3, [("R", "S", 0.3)]))
    assert tracker.linearize(at).gradient == pytest.approx(differences(tracker, at), 5e-3)


@pytest.mark.parametrize("rule", ["breitung", "hohenbichler-rackwitz", "hong"])
def test_second_order_gradient_is_exact_where_the_design_leaves_the_curvature_alone(rule):
    at = configuration("d - x + 0.3*y**2", lambda d: {"d": 2 + d, "x": STANDARD, "y": STANDARD})
    tracker = MppTracker(Statistic("index", G), Settings(method="form", integration=rule))
    gradient = tracker.linearize(at).gradient
    assert gradient == pytest.approx(differences(tracker, at), rel=3e-4)
    assert abs(gradient[0] - 1) > 2e-3  # which is what first order would give


@pytest.mark.parametrize(
    ("g", "tolerance"), [("-(x - d)**2 - y**2", 1e-3), (lambda x, y, d: -((x - d) ** 2) - y**2, 0.02)]
)
def test_directional_integration_of_a_limit_state_that_wraps_round_the_origin(g, tolerance):
    """The negated response is a noncentral chi-square variable."""
    at = configuration(g, lambda d: {"d": 0.7 + d, "x": STANDARD, "y": STANDARD})
    level = DirectionalTracker(Statistic("quantile", G, 2.0), at).linearize(at).value
    assert stats.ncx2.sf(-level, 2, 0.49) == pytest.approx(stats.norm.sf(2), rel=tolerance)


@pytest.mark.parametrize(
    ("kind", "g", "exact"),
    [
        ("mean", "max(0.6*x + 0.8*y - 3, 0)", stats.norm.pdf(3) - 3 * stats.norm.sf(3)),  # the normal loss function
        ("std", "exp(x + 0.5*y)", stats.lognorm(1.25**0.5).std()),
    ],
)
def test_the_interval_of_a_moment_covers_it(kind, g, exact):
    at = configuration(g, lambda d: {"x": STANDARD, "y": STANDARD})
    at.cheap = False  # the small rules of an expensive model, at the speed of a formula
    checks = [check_moment(at, Statistic(kind, G), 100_000 * seed) for seed in range(40)]
    # A true 95% interval misses more than 5 times in 40 with probability 0.014.
    assert sum(abs(check.value - exact) > check.noise for check in checks) <= 5
    assert max(check.noise for check in checks) < 0.1 * exact


def test_a_variance_that_does_not_exist_is_doubted():
    """The square of a Fréchet variable of shape 3 has shape 1.5, and only a shape above 2 has a variance."""
    at = configuration("x**2", lambda d: {"x": make_distribution("frechet", {"shape": 3, "scale": 1})})
    assert "does not exist" in check_moment(at, Statistic("std", G), 0).doubts[0]


@settings(max_examples=25)
@given(st.floats(0, 3), st.floats(0, 3), st.floats(0.2, 1.7))
def test_two_half_spaces_against_the_bivariate_normal(first, second, angle):
    betas, directions = np.array([first, second]), np.array([[1, 0], [np.cos(angle), np.sin(angle)]])
    both = stats.multivariate_normal(cov=directions @ directions.T, abseps=1e-12).cdf(-betas)
    assert system_probability(betas, directions, [(0, 1)]) == pytest.approx(both, rel=0.01)
    assert system_probability(betas, directions, [(0,), (1,)]) == pytest.approx(stats.norm.sf(betas).sum() - both, 0.01)
