"""Problems on which a search could stop early and call that an optimum."""

import math

import pytest
from scipy import optimize, stats

import rbdo
from rbdo import Variable
from reliability import Normal, Uniform

STANDARD = Normal(0, 1)


@pytest.mark.parametrize("strategy", ["sequential", "bilevel"])
@pytest.mark.parametrize("ties", [["a == 2*b", "2*a == 4*b"], ["h >= 0", "h <= 0"]])
def test_constraints_that_repeat_or_face_each_other(ties, strategy):
    """The limit is a + b ≥ 3, and both pairs of ties say a = 2b."""
    result = rbdo.optimize(
        {"g": "a + b - x", "h": "a - 2*b"},
        {"x": STANDARD},
        {"a": Variable(8, 0, 9), "b": Variable(4, 0, 9)},
        minimize="a + b",
        constraints=[*ties, "beta(g < 0) >= 3"],
        method="form",
        strategy=strategy,
    )
    assert result.design == pytest.approx({"a": 2, "b": 1}, abs=1e-3) and result.status == "ok"


def test_a_start_at_which_the_objective_has_no_slope():
    """The limit is a + b ≤ 8, and the product is greatest at a = b = 4."""
    design = dict.fromkeys("ab", Variable(0, 0, 9))
    keys = {"maximize": "a*b", "constraints": ["beta(g < 0) >= 2"], "method": "form"}
    result = rbdo.optimize({"g": "10 - a - b - x"}, {"x": STANDARD}, design, **keys)
    assert result.objective == pytest.approx(16, abs=0.01)


def test_an_intersection_with_one_side_through_the_means():
    """The probability is Φ(−d) Φ(−e), and by symmetry each factor is 0.01."""
    result = rbdo.optimize(
        {"a": "d - x", "b": "e - y"},
        dict.fromkeys("xy", STANDARD),
        {"d": Variable(0, 0, 6), "e": Variable(5, 0, 6)},
        minimize="d*d + e*e",
        constraints=["probability(a < 0 and b < 0) <= 1e-4"],
    )
    assert result.objective == pytest.approx(2 * stats.norm.isf(0.01) ** 2, rel=4e-3)


def test_a_mode_of_an_intersection_whose_index_changes_sign():
    """The modes are independent: given the first one's score u, the product fixes the second's."""
    result = rbdo.optimize(
        {"a": "d - exp(x)", "b": "e - y**3"},
        dict.fromkeys("xy", STANDARD),
        {"d": Variable(1, 0.5, 60), "e": Variable(50, 0.1, 60)},
        minimize="d + e",
        constraints=["probability(a < 0 and b < 0) <= 1e-4"],
        method="form",
    )
    exact = optimize.minimize_scalar(
        lambda u: math.exp(u) + stats.norm.isf(1e-4 / stats.norm.sf(u)) ** 3, bounds=(0, 3)
    )
    assert result.objective == pytest.approx(exact.fun, rel=4e-3)


@pytest.mark.parametrize("method", ["form", "auto"])
def test_a_limit_on_an_event_that_no_scatter_reaches(method):
    """The first limit needs d ≥ 3, and the second d > 4."""
    result = rbdo.optimize(
        {"g": "d - x", "h": "d - 4"},
        {"x": STANDARD},
        {"d": Variable(1, 0, 9)},
        minimize="d",
        constraints=["beta(g < 0) >= 3", "probability(h <= 0) <= 0.001"],
        method=method,
    )
    assert result.objective == pytest.approx(4, abs=1e-4) and result.status == "ok"
    assert result.constraints[1].value == 0


def test_a_design_that_is_safer_than_it_need_be_says_so():
    """The sum of two uniform variables exceeds d > 1 with probability (2 − d)²/2."""
    keys = {"minimize": "d", "constraints": ["probability(g < 0) <= 0.005"], "method": "form"}
    result = rbdo.optimize({"g": "d - x - y"}, dict.fromkeys("xy", Uniform(0, 1)), {"d": Variable(3, 0, 5)}, **keys)
    assert result.constraints[0].checked == pytest.approx((2 - result.objective) ** 2 / 2, rel=0.03)
    assert "room to spare" in result.warnings[0]


def test_a_constraint_that_is_at_its_limit_for_every_design():
    """The index equals d, so only the second constraint holds the design back."""
    keys = {"minimize": "d", "constraints": ["beta(g < 0) >= d", "d >= 0.5"], "method": "form"}
    result = rbdo.optimize({"g": "d - x"}, {"x": STANDARD}, {"d": Variable(3, 0, 5)}, **keys)
    assert result.objective == pytest.approx(0.5) and result.status == "ok"
