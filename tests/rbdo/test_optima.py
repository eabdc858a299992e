"""Optima against closed forms and published designs."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import rbdo
from rbdo import Variable
from reliability import LogNormal, Normal, Uniform

STANDARD = Normal(0, 1)
STRATEGIES = ["bilevel", "sequential", "sora"]


def short_column(**keys):
    """Eldred, Bichon and Adams (2006): 216.7 at first order."""
    keys = {"minimize": "b*h", "constraints": ["beta(g <= 0) >= 2.5"], "method": "amv2+"} | keys
    return rbdo.optimize(
        {"g": "1 - 4*M/(b*h**2*Y) - P**2/(b*h*Y)**2"},
        {"P": Normal(500, 100), "M": Normal(2000, 400), "Y": LogNormal(5, 0.5)},
        {"b": Variable(5, 5, 15), "h": Variable(15, 15, 25)},
        correlations=[("P", "M", 0.5)],
        **keys,
    )


@pytest.mark.parametrize(
    ("keys", "most"),
    [
        ({"strategy": "bilevel"}, 69),
        ({"strategy": "sequential"}, 35),
        ({"strategy": "sequential", "surrogate": "first"}, 69),
        ({"strategy": "sora"}, 69),
        ({"constraints": ["quantile(g, 0.00621) >= 0"]}, 35),
        ({"constraints": ["0.00621 >= probability(g < 0)"]}, 35),
        ({"constraints": ["probability(g > 0) >= 0.99379"]}, 69),
    ],
)
def test_short_column_has_the_published_optimum(keys, most):
    """The counts are the paper's best, 35, and those of Dakota 6.24's bi-level strategy, 69."""
    result = short_column(**keys)
    assert result.objective == pytest.approx(216.71, abs=0.03)
    assert result.at_bounds == {"h": "upper"}
    assert result.constraints[0].satisfied and result.constraints[0].active
    assert result.evaluations <= most < result.check_evaluations


@pytest.mark.parametrize(
    "keys",
    [{"method": method} for method in ("auto", "egra", "importance", "lhs")]
    + [{"integration": "hohenbichler-rackwitz"}],
)
def test_better_probabilities_give_the_true_optimum(keys):
    """With h at its bound. Given P and Y the margin is normal in M, which leaves a Gauss–Hermite sum over those two."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    variance, score = math.log(1 + 0.1**2), nodes[:, None]
    load, strength = 500 + 100 * score, 5 * np.exp(math.sqrt(variance) * nodes - variance / 2)

    def index(b):
        capacity = (1 - (load / (b * 25 * strength)) ** 2) * b * 25**2 * strength / 4
        chances = stats.norm.sf(capacity, 2000 + 200 * score, 400 * math.sqrt(0.75))
        return stats.norm.isf(weights @ chances @ weights / (2 * math.pi))

    area = 25 * optimize.brentq(lambda b: index(b) - 2.5, 5, 15)
    # A sample of 100,000 is good to 0.02 in the index, or 1 in the area.
    assert short_column(**keys).objective == pytest.approx(area, abs=1.5 if keys.get("method") == "lhs" else 0.2)


def test_the_mean_value_design_is_published_and_doubted():
    """Eldred and others, in their paper on reliability formulations, give 197.8 for the mean-value method."""
    result = short_column(method="mv")
    assert result.objective == pytest.approx(197.8, abs=0.2)
    assert result.status == "doubtful"
    assert f"by {2.5 - result.constraints[0].checked:.3g}" in result.warnings[0]


def test_the_least_probability_for_an_area_is_the_same_design():
    """At the first-order optimum's area, the least probability is that design's own, Φ(−2.5)."""
    result = short_column(minimize="probability(g <= 0)", constraints=["b*h <= 216.712"])
    assert result.objective == pytest.approx(stats.norm.sf(2.5), rel=1e-3)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_designed_lognormal_means_and_an_equality(strategy):
    """A product of lognormals is lognormal, so the optimum has a closed form."""
    result = rbdo.optimize(
        {"g": "E*B*H**3 - 1e3"},
        lambda b, h: {"E": LogNormal(10, 1.5), "B": LogNormal(b, 0.05 * b), "H": LogNormal(h, 0.05 * h)},
        {"b": Variable(5, 1, 9), "h": Variable(2, 1, 9)},
        minimize="b*h",
        constraints=["beta(g <= 0) >= 3", "h == 2*b"],
        method="form",
        strategy=strategy,
    )
    wide, narrow = math.log(1 + 0.15**2), math.log(1 + 0.05**2)
    b = (100 / 8 * math.exp(3 * math.sqrt(wide + 10 * narrow) + wide / 2 + 2 * narrow)) ** 0.25
    assert result.design == pytest.approx({"b": b, "h": 2 * b}, rel=1e-4)
    assert result.status == "ok"


@settings(max_examples=8)
@given(st.floats(0.5, 4), st.floats(-3, 3), st.floats(0, 1), st.sampled_from(STRATEGIES))
def test_designed_scatter_is_shared_equally_in_any_units(index, decade, start, strategy):
    """The limit is s² + t² ≤ (unit/index)², and by symmetry 1/s + 1/t is least at s = t."""
    unit = 10**decade
    result = rbdo.optimize(
        {"g": f"{unit!r} - x - y"},
        lambda s, t: {"x": Normal(0, s), "y": Normal(0, t)},
        {"s": Variable((0.02 + start) * unit, 0.01 * unit, 2 * unit), "t": Variable(unit, 0.01 * unit, 2 * unit)},
        minimize="1/s + 1/t",
        constraints=[f"beta(g < 0) >= {index!r}"],
        method="form",
        strategy=strategy,
    )
    assert result.objective == pytest.approx(2 * math.sqrt(2) * index / unit, rel=1e-3)
    assert result.constraints[0].value >= index - 1e-6


@pytest.mark.parametrize(
    ("event", "probability"),
    [
        ("a < 0 or b < 0", lambda d: 1 - stats.norm.cdf(d) ** 2),
        ("a < 0 and b < 0", lambda d: stats.norm.sf(d) ** 2),
        ("abs(x) > d", lambda d: 2 * stats.norm.sf(d)),
        ("(a < 0 and b < 0) or z > d + 1", lambda d: 1 - (1 - stats.norm.sf(d) ** 2) * stats.norm.cdf(d + 1)),
    ],
)
def test_system_events_of_modes_in_different_units(event, probability):
    """The modes are independent normals, so each probability is a product."""
    result = rbdo.optimize(
        {"a": "d - x", "b": "1e6*(d - y)"},
        dict.fromkeys("xyz", STANDARD),
        {"d": Variable(0.5, 0, 6)},
        minimize="d",
        constraints=[f"probability({event}) <= 0.001"],
        method="form",
    )
    assert probability(result.objective) == pytest.approx(0.001, rel=0.01)
    assert result.status == "ok"


def test_auto_counts_a_second_point_that_first_order_leaves_out():
    """Given x the margin is normal, which leaves one integral for SciPy's quadrature."""
    problem = ({"g": "d - (x + 0.1)**2 - 0.3*y - 0.4*z"}, dict.fromkeys("xyz", STANDARD), {"d": Variable(1, 0, 30)})
    keys = {"minimize": "d", "constraints": ["beta(g < 0) >= 2.5"]}

    def true_index(d):
        chance = integrate.quad(lambda x: stats.norm.pdf(x) * stats.norm.sf((d - (x + 0.1) ** 2) / 0.5), -9, 9)[0]
        return stats.norm.isf(chance)

    automatic, first = rbdo.optimize(*problem, **keys), rbdo.optimize(*problem, **keys, method="form")
    assert true_index(automatic.objective) == pytest.approx(2.5, abs=0.01) and automatic.status == "ok"
    assert len(automatic.statistics[0].points) == 2
    assert first.constraints[0].checked == pytest.approx(true_index(first.objective), abs=0.01)
    assert first.status == "doubtful"


def test_first_order_holds_at_a_point_that_appears_as_the_design_moves():
    """Moving m away from one side of the band brings the other side nearer."""
    result = rbdo.optimize(
        {"g": "9 - (x - m)**2"},
        {"x": STANDARD},
        {"m": Variable(-0.8, -5, 5)},
        maximize="m",
        constraints=["beta(g < 0) >= 2"],
        method="form",
    )
    assert result.objective == pytest.approx(1, abs=1e-3)


def test_a_failure_region_inside_the_sphere_is_not_taken_for_safety():
    """The event is the unit disc round (d, 0), which lies d − 1 from the origin."""
    result = rbdo.optimize(
        {"g": "(d - x)**2 + y**2"},
        dict.fromkeys("xy", STANDARD),
        {"d": Variable(1, 0, 6)},
        minimize="d",
        constraints=["beta(g < 1) >= 2"],
        method="form",
    )
    assert result.objective == pytest.approx(3, abs=1e-3)


def test_robust_design_by_the_true_moments():
    """For a normal x, the mean of x² is d² + σ² and its variance 4d²σ² + 2σ⁴."""
    result = rbdo.optimize(
        {"f": "x**2"}, lambda d: {"x": Normal(d, 0.5)}, {"d": Variable(3, -4, 4)}, minimize="mean(f) + std(f) - 4*d"
    )
    exact = optimize.minimize_scalar(lambda d: d * d + 0.25 + math.sqrt(d * d + 0.125) - 4 * d)
    assert result.objective == pytest.approx(exact.fun, abs=1e-3)
    assert result.objective_checked == pytest.approx(exact.fun, abs=1e-3)


def test_the_surface_of_a_sampled_safety_factor():
    """Ramu and others (2006), table 3: the margin is linear, and the exact optimum is 9.5202."""
    result = rbdo.optimize(
        {"safety": "R/(600*Y/(w*t**2) + 600*X/(w**2*t))"},
        {"R": Normal(40000, 2000), "X": Normal(500, 100), "Y": Normal(1000, 100)},
        {"w": Variable(3, 1.5, 4), "t": Variable(3, 2.5, 5)},
        minimize="w*t",
        constraints=["quantile(safety, 0.00135) >= 1"],
        strategy="surface",
        method="monte-carlo",
        samples=50_000,
    )
    assert result.objective == pytest.approx(9.5202, rel=0.006)
    assert result.constraints[0].value >= 1


def test_a_response_that_is_only_a_flag():
    """The flag is up with probability Φ(−d)."""
    result = rbdo.optimize(
        {"broken": "1 if x > d else 0"},
        {"x": STANDARD},
        {"d": Variable(1, 0, 4)},
        minimize="d",
        constraints=["probability(broken > 0) <= 0.05"],
        method="lhs",
        samples=20_000,
    )
    assert result.objective == pytest.approx(stats.norm.isf(0.05), abs=0.01) and result.strategy == "surface"


def test_an_impossible_event_meets_its_limit_without_a_value():
    """The probability is 1 − d, and g never falls below −1."""
    result = rbdo.optimize(
        {"g": "d - x"},
        {"x": Uniform(0, 1)},
        {"d": Variable(5, 0, 10)},
        minimize="d",
        constraints=["probability(g < 0) <= 0.1", "beta(g < -3) >= 2"],
        method="form",
    )
    assert result.objective == pytest.approx(0.9, abs=1e-3) and result.status == "ok"
    assert (result.constraints[1].value, result.constraints[1].satisfied) == (None, True)


def test_no_bounds_a_start_far_away_and_a_large_constant():
    """The optimum lies two standard deviations above the mean."""
    keys = {"minimize": "d + 1e9", "constraints": ["beta(g < 0) >= 2"], "method": "form"}
    result = rbdo.optimize({"g": "d - x"}, {"x": Normal(1e6, 1e5)}, {"d": Variable(10)}, **keys)
    assert result.design["d"] == pytest.approx(1.2e6, rel=1e-4)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_the_search_gets_round_designs_where_the_model_fails(strategy):
    def margin(d, x):
        if not 1 < d < 8:
            raise ArithmeticError("the solver diverged")
        return d - x

    keys = {"minimize": "d", "constraints": ["beta(response < 0) >= 2"], "method": "form", "strategy": strategy}
    result = rbdo.optimize(margin, {"x": STANDARD}, {"d": Variable(9.5, 0, 10)}, **keys)
    assert result.objective == pytest.approx(2, abs=1e-3)
    assert result.start.objective == 9.5 and result.history[0].objective is None


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_an_infeasible_problem_names_the_nearest_design_and_what_blocks_it(strategy):
    result = short_column(constraints=["b <= 20", "beta(g <= 0) >= 9"], strategy=strategy)
    assert (result.status, result.feasible, result.blocking) == ("failed", False, ("beta(g <= 0) >= 9",))
    assert result.design == {"b": 15, "h": 25}
    assert "infeasible" in result.warnings[0]


@pytest.mark.parametrize("method", ["form", "auto"])
@pytest.mark.parametrize("budget", [1, 12])
def test_a_budget_is_kept_and_its_end_is_told(method, budget):
    result = short_column(method=method, budget=budget)
    assert result.evaluations <= budget and result.status != "ok"
    assert "`budget`" in result.warnings[0]


@pytest.mark.parametrize("method", ["form", "auto"])
def test_a_function_is_not_handed_a_variable_that_is_only_a_designed_mean(method):
    """x − y is normal with mean m and standard deviation 5."""
    result = rbdo.optimize(
        lambda x, y: x - y,
        lambda m: {"x": Normal(m, 3), "y": Normal(0, 4)},
        {"m": Variable(1, 0, 20)},
        minimize="m",
        constraints=["beta(response < 0) >= 2", "beta(response < m - 30) >= 2"],
        method=method,
    )
    assert result.objective == pytest.approx(10, abs=0.02) and result.status == "ok"
    assert result.constraints[1].value == pytest.approx(6, abs=0.05)
