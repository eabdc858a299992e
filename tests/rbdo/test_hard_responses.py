"""Kinks, heavy tails, noise, bugs, missing responses and a simplified theory. Each reference is a closed form."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

import rbdo
from rbdo import Variable
from reliability import Normal
from reliability.distributions import make_distribution
from reliability.models.formula import FormulaModel

STANDARD = Normal(0, 1)


def normal_loss(d):
    """The mean of max(x − d, 0) for a standard normal x."""
    return stats.norm.pdf(d) - d * stats.norm.sf(d)


class Solver:
    """Formulas that pose as an expensive model, with any other traits and with the errors of a theory."""

    def __init__(self, formulas, errors=None, doubts=(), **traits):
        self._model, self._errors, self._doubts = FormulaModel(formulas), errors, doubts
        self.inputs, self.defaults, self.responses, self.units = None, {}, self._model.responses, {}
        self.traits, self.check = replace(self._model.traits, **{"arrays": False} | traits), self._model.check

    def fingerprint(self):
        return self._model.fingerprint()

    def evaluate(self, inputs, request):
        return replace(self._model.evaluate(inputs, request), doubts=() if self._errors else self._doubts)

    def theory_error(self):
        return self._errors and Solver(self._errors, doubts=self._doubts)


def test_the_mean_of_a_rare_shortfall_is_followed_into_the_tail():
    """The cost is least where Φ(−d) = 1/100. Three Gauss points see no shortfall beyond 1.73."""
    keys = {"minimize": "d + 100*mean(short)"}
    result = rbdo.optimize(Solver({"short": "max(x - d, 0)"}), {"x": STANDARD}, {"d": Variable(1, 0, 6)}, **keys)
    best = stats.norm.isf(0.01)
    assert result.design["d"] == pytest.approx(best, abs=0.03) and result.status == "ok"
    assert result.objective == pytest.approx(best + 100 * normal_loss(best), rel=3e-3)


def test_a_limit_on_the_mean_shortfall_of_five_inputs():
    model, inputs = {"short": "max((a + b + c + e + f)/sqrt(5) - d, 0)"}, dict.fromkeys("abcef", STANDARD)
    result = rbdo.optimize(model, inputs, {"d": Variable(1, 0, 6)}, minimize="d", constraints=["mean(short) <= 1e-4"])
    assert result.objective == pytest.approx(optimize.brentq(lambda d: normal_loss(d) - 1e-4, 0, 6), abs=0.02)
    assert result.status == "ok"


def test_the_std_of_a_heavy_tail():
    """The objective is k + 4/k."""
    gust, keys = make_distribution("frechet", {"mean": 1, "std": 1}), {"minimize": "k + mean(sway) + 3*std(sway)"}
    result = rbdo.optimize({"sway": "gust/k"}, {"gust": gust}, {"k": Variable(1, 0.5, 10)}, **keys)
    assert result.objective == pytest.approx(4, rel=5e-3) and result.status == "ok"


@pytest.mark.parametrize("method", ["form", "auto"])
@pytest.mark.parametrize(
    ("event", "least"),
    [
        ("g < 0 or d < 1", 3),  # the random mode decides
        ("g < 0 or d < 4", 4),  # the certain one does
        ("g < 0 and d < 2", 2),  # above 2 the event is impossible
        ("g < 0 and d < 4", 3),
    ],
)
def test_a_system_with_a_mode_that_feels_no_scatter(event, least, method):
    keys = {"minimize": "d", "constraints": [f"beta({event}) >= 3"], "method": method}
    result = rbdo.optimize({"g": "d - x"}, {"x": STANDARD}, {"d": Variable(0.5, 0, 9)}, **keys)
    assert result.objective == pytest.approx(least, abs=0.01) and result.status == "ok"


@pytest.mark.parametrize(
    ("keys", "least"),
    [
        ({"constraints": ["place <= 9"]}, 1),
        ({"minimize": "place"}, 1),
        ({"constraints": ["mean(place) <= 9"]}, 1.3),  # it has to exist to three standard deviations
        ({"constraints": ["beta(place > 9) >= 2"]}, 1.2),
        ({"constraints": ["probability(place <= 9) >= 0.97725"]}, 1.2),
        ({"constraints": ["1 - probability(not place > 9) <= 0.02275"]}, 1.2),
        ({"constraints": ["quantile(place, 0.97725) <= 9"]}, 1.2),
    ],
)
def test_a_response_that_does_not_exist_meets_no_limit(keys, least):
    """`place` exists where d > 1 + 0.1 x. Its continuation would meet each limit right down to d = 0."""
    model = Solver({"force": "1 + 0.1*x - d", "place": "d + 0.5*x + 5"}, exists_if={"place": "force"})
    result = rbdo.optimize(model, {"x": STANDARD}, {"d": Variable(2, 0, 3)}, **{"minimize": "d"} | keys, method="form")
    assert result.design["d"] == pytest.approx(least, abs=2e-3) and result.status == "ok"
    assert all(constraint.satisfied and constraint.active for constraint in result.constraints)


def test_a_limit_that_is_met_only_where_the_response_is_missing_is_infeasible():
    model = Solver({"force": "1 - d", "place": "d + 5"}, exists_if={"place": "force"})
    result = rbdo.optimize(model, {}, {"d": Variable(0.2, 0, 0.8)}, minimize="d", constraints=["place <= 9"])
    assert (result.status, result.blocking, result.constraints[0].value) == ("failed", ("place <= 9",), None)
    assert "does not exist" in result.warnings[0] and result.start.constraints == (None,)


@pytest.mark.parametrize("digits", [2, 3, 5])
@pytest.mark.parametrize("method", ["form", "auto"])
def test_rounding_gives_the_optimum_or_a_doubt(digits, method):
    """The limit is a·b² ≥ 4 + 3·0.3, so a + b is least at b = 2a."""
    result = rbdo.optimize(
        lambda a, b, x: float(f"{a * b * b:.{digits}g}") - x,
        {"x": Normal(4, 0.3)},
        {"a": Variable(4, 0.5, 6), "b": Variable(2, 0.5, 6)},
        minimize="a + b",
        constraints=["beta(response < 0) >= 3"],
        method=method,
    )
    is_right = result.objective == pytest.approx(3 * math.cbrt(4.9 / 4), rel=5e-3)
    assert (is_right and result.status == "ok") or (digits < 5 and result.status == "doubtful")


def test_a_search_that_a_jump_stops_is_not_called_converged():
    """The slopes are exact, and know nothing of the stairs. The least a + b with a·b ≥ 4 is 4."""
    model = Solver({"g": "a*b - 4 - (2 if a < 5 else 0)"})
    design = {"a": Variable(8, 0, 9), "b": Variable(0.6, 0, 9)}
    result = rbdo.optimize(model, {}, design, minimize="a + b", constraints=["g >= 0"])
    assert result.objective == pytest.approx(2 * math.sqrt(6), rel=1e-3) or "jump" in result.warnings[0]


@pytest.mark.parametrize(
    "keys", [{}, {"surrogate": "first"}, {"strategy": "bilevel"}, {"strategy": "sora"}, {"method": "auto"}]
)
@pytest.mark.parametrize("limit", ["peak <= 4", "beta(peak + 0.5*x > 5) >= 2"])
def test_the_ridge_where_three_peaks_tie_is_followed_to_its_end(limit, keys):
    """Three balls of radius 2 round points of the unit circle in the plane of a and b meet at c = √3."""
    centres = [(math.cos(angle), math.sin(angle)) for angle in 2 * np.pi * np.arange(3) / 3]
    model = Solver({"peak": f"max({', '.join(f'(a - {p!r})**2 + (b - {q!r})**2 + c*c' for p, q in centres)})"})
    design = {"a": Variable(0.7, -2, 2), "b": Variable(-0.4, -2, 2), "c": Variable(-1, -2, 2)}
    keys = {"method": "form", "maximize": "c + 0.1*a", "constraints": [limit]} | keys
    result = rbdo.optimize(model, {"x": STANDARD}, design, **keys)
    assert result.objective == pytest.approx(math.sqrt(3), rel=5e-4) and result.status == "ok"


def test_a_ridge_along_which_the_peak_jumps_a_little():
    """The second peak shows only once it leads by 0.01, as on a mesh made for the first. Both are 4 at c = √3."""
    left, right = "((a + 1)**2 + c*c)", "((a - 1)**2 + c*c)"
    model = Solver({"peak": f"{right} if {right} > {left} + 0.01 else {left}"})
    design = {"a": Variable(0.7, -2, 2), "c": Variable(-1, -2, 2)}
    result = rbdo.optimize(model, {}, design, maximize="c - 0.5*a", constraints=["peak <= 4"])
    assert result.objective == pytest.approx(math.sqrt(3), rel=2e-3) and result.status == "ok"


def test_an_objective_with_kinks():
    model = Solver({"f": "abs(a - 1) + 2*abs(a + b) + 0.1*(c - b)**2 + 1"})
    result = rbdo.optimize(model, {}, dict.fromkeys("abc", Variable(2, -4, 4)), minimize="f")
    assert result.objective == pytest.approx(1, abs=5e-4) and result.status == "ok"


@pytest.mark.parametrize("tolerance", [1e-4, 1e-2])
def test_a_search_that_failing_designs_stop_is_not_called_converged(tolerance):
    model, design = Solver({"f": "d + 0*sqrt(d - 3)"}), {"d": Variable(8, 1, 9)}
    result = rbdo.optimize(model, {}, design, minimize="f", tolerance=tolerance)
    assert result.status == "doubtful" and "cannot be assessed" in result.warnings[0]


def test_failed_runs_that_shape_a_sampled_design_are_doubted():
    keys = {"minimize": "d", "constraints": ["beta(g < 0) >= 2"], "samples": 20_000}
    model = {"g": "d - x + 0*sqrt(2.3 - y)"}  # no value in 1% of the cases
    result = rbdo.optimize(model, dict.fromkeys("xy", STANDARD), {"d": Variable(4, 0, 9)}, **keys)
    assert result.status == "doubtful" and "fail" in result.warnings[0]


@pytest.mark.parametrize(
    ("limit", "method"),
    [("beta(response < 0) >= 2", "form"), ("mean(response) >= 2", "form"), ("mean(response) >= 2", "auto")],
)
def test_a_bug_in_the_function_is_no_silent_failure(limit, method):
    def margin(d, x, y):
        return d - x + {True: 0.0}[y < 2.3]  # a KeyError in 1% of the cases

    keys = {"minimize": "d", "constraints": [limit], "method": method}
    result = rbdo.optimize(margin, dict.fromkeys("xy", STANDARD), {"d": Variable(4, 0, 9)}, **keys)
    assert result.status != "ok" and any("KeyError" in warning for warning in result.warnings)


@pytest.mark.parametrize("method", ["form", "auto"])
def test_each_constraint_gets_the_error_of_the_theory(method):
    """By the full theory g = d − 0.2 − 1.1 x and h = 2d + 0.5, and the design is d = 2."""
    model = Solver(
        {"g": "d - x", "h": "2*d"}, errors={"g": "-0.2 - 0.1*x", "h": "0.5"}, doubts=("It leaves its plane.",)
    )
    limits = ["beta(g < 0) >= 2", "h <= 9", "mean(g) >= 0", "std(g) <= 2", "quantile(g, 0.9) <= 9"]
    result = rbdo.optimize(
        model, {"x": STANDARD}, {"d": Variable(3, 0, 4)}, minimize="h", constraints=limits, method=method
    )
    errors = [constraint.theory_error for constraint in result.constraints]
    assert errors[0] == pytest.approx(1.8 / 1.1 - 2, rel=0.11)  # to first order
    assert errors[1:3] + errors[4:] == pytest.approx([0.5, -0.2, -0.2 + 0.1 * stats.norm.ppf(0.9)], abs=5e-3)
    assert errors[3] == (None if method == "form" else pytest.approx(0.1, abs=5e-3))  # a Taylor series has no points
    assert result.objective_theory_error == pytest.approx(0.5) and result.status == "doubtful"
    assert result.warnings[0] == "It leaves its plane." and '"beta(g < 0) >= 2" would be broken' in result.warnings[1]


def test_failed_runs_do_not_make_a_limit_look_idle():
    """A failed run counts as the event, which here is the wanted one. It fails in 90% of the cases."""

    def margin(d, x, y):
        return d - x + {True: 0.0}[abs(y) < 0.125]

    keys = {"minimize": "d", "constraints": ["probability(response < 9) >= 0.5"]}
    result = rbdo.optimize(margin, dict.fromkeys("xy", STANDARD), {"d": Variable(4, 0, 5)}, **keys, method="form")
    assert result.status == "doubtful" and not result.constraints[0].active


def test_a_discrete_load():
    """The heavier load comes one time in ten, so the limit is 0.1 Φ(3 − d) = 0.01, but for 1e-5 from the lighter."""
    load = make_distribution("discrete", {"values": [0, 3], "weights": [0.9, 0.1]})
    keys = {"minimize": "d", "constraints": ["probability(g < 0) <= 0.01"], "method": "lhs", "samples": 160_000}
    result = rbdo.optimize({"g": "d - load - x"}, {"load": load, "x": STANDARD}, {"d": Variable(6, 0, 9)}, **keys)
    assert result.objective == pytest.approx(3 + stats.norm.isf(0.1), abs=0.05) and result.strategy == "surface"


def test_a_budget_too_small_for_a_finer_rule_is_told():
    keys = {"minimize": "d + 100*mean(short)", "budget": 150}
    result = rbdo.optimize(Solver({"short": "max(x - d, 0)"}), {"x": STANDARD}, {"d": Variable(1, 0, 6)}, **keys)
    assert result.status == "doubtful" and result.evaluations <= 150
    assert any("`budget`" in warning for warning in result.warnings)
