"""Design gradients against differences of whole analyses, and integrations against quadrature."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from rbdo.problem import Variable
from rbdo.space import Site, Space
from rbdo.statistics.moments import Cubature
from rbdo.statistics.points import Points
from rbdo.statistics.rays import Rays
from rbdo.statistics.systems import system_probability
from rbdo.statistics.terms import Term
from rbdo.strategies.surrogates import secant_hessian
from reliability import Gumbel, LogNormal, Normal
from reliability.evaluation.evaluator import Evaluator
from reliability.events import margin_of, system_of
from reliability.models.formula import FormulaModel
from reliability.models.language.calculus import evaluate
from reliability.models.language.parser import parse
from reliability.models.language.tree import Name
from reliability.settings import Settings

G = Name("g")


def space_of(formula, inputs_at, correlations=(), **starts):
    variables = {name: Variable(start, start - 1, start + 1) for name, start in starts.items()}
    return Space(variables, Evaluator(FormulaModel({"g": formula})), inputs_at, correlations)


def differences(tracker, space, step=1e-3):
    def value(y):
        return tracker.estimate(Site(space, y), None).value

    return [(value(step * axis) - value(-step * axis)) / (2 * step) for axis in np.eye(len(space.names))]


@pytest.mark.parametrize(
    "tracker",
    [
        Points(Term("index", G), Settings(method="amv2+")),
        Points(Term("quantile", G, 2.0), Settings(method="form")),
        Rays(Term("quantile", G, 2.0), 2, cheap=True),
        Cubature(Term("mean", G)),
        Cubature(Term("std", G)),
    ],
)
def test_gradients_by_an_input_a_mean_and_a_spread_of_correlated_inputs(tracker):
    def inputs_at(design):
        return {"R": LogNormal(design["m"], 1.0), "S": Gumbel(4.0, design["s"])}

    space = space_of("w*R - S**1.3", inputs_at, [("R", "S", 0.3)], w=1.5, m=9.0, s=1.2)
    assert tracker.estimate(Site(space, space.origin), None).gradient == pytest.approx(
        differences(tracker, space), 5e-3
    )


@pytest.mark.parametrize("rule", ["breitung", "hohenbichler-rackwitz", "hong"])
def test_second_order_gradient_is_exact_where_the_design_leaves_the_curvature_alone(rule):
    space = space_of("d - x + 0.3*y**2", lambda _: dict.fromkeys("xy", Normal(0, 1)), d=2.0)
    tracker = Points(Term("index", G), Settings(method="form", integration=rule))
    gradient = tracker.estimate(Site(space, space.origin), None).gradient
    assert gradient == pytest.approx(differences(tracker, space), rel=3e-4)
    assert abs(gradient[0] / space.scale[0] - 1) > 2e-3  # which is what first order would give


@pytest.mark.parametrize(("cheap", "tolerance"), [(True, 1e-3), (False, 0.02)])
def test_rays_integrate_a_limit_state_that_wraps_round_the_origin(cheap, tolerance):
    space = space_of("-(x - d)**2 - y**2", lambda _: dict.fromkeys("xy", Normal(0, 1)), d=0.7)
    level = Rays(Term("quantile", G, 2.0), 2, cheap).estimate(Site(space, space.origin), None).value
    assert stats.ncx2.sf(-level, 2, 0.49) == pytest.approx(stats.norm.sf(2), rel=tolerance)


@settings(max_examples=25)
@given(st.floats(0, 3), st.floats(0, 3), st.floats(0.2, 1.7))
def test_two_half_spaces_against_the_bivariate_normal(first, second, angle):
    betas, directions = np.array([first, second]), np.array([[1, 0], [np.cos(angle), np.sin(angle)]])
    both = stats.multivariate_normal(cov=directions @ directions.T, abseps=1e-12).cdf(-betas)
    assert system_probability(betas, directions, [(0, 1)]) == pytest.approx(both, rel=0.01)
    assert system_probability(betas, directions, [(0,), (1,)]) == pytest.approx(stats.norm.sf(betas).sum() - both, 0.01)


@pytest.mark.parametrize(
    "text", ["a < 1 or b > 2 and c <= 0", "not (abs(a) > 1 and b < c)", "max(a, b) - min(b, c) > 2", "-1 < a + b < 1"]
)
def test_cut_sets_describe_the_same_event(text):
    event = parse(text)
    values = dict(zip("abc", np.random.default_rng(0).normal(0, 2, (3, 500)), strict=True))
    system = system_of(margin_of(event))
    margin = system.margin(range(1, len(system.modes) + 1))
    assert len(system.modes) > 1
    assert ((evaluate(margin, values) <= 0) == evaluate(event, values).astype(bool)).all()


def test_the_secant_hessian_of_a_quadratic():
    random = np.random.default_rng(1)
    half, steps = random.normal(size=(4, 4)), random.normal(size=(12, 4))
    assert secant_hessian(steps, steps @ (half + half.T), 10.0) == pytest.approx(half + half.T, abs=0.02)
