"""The theory's error, responses that may not exist, failed runs, and limit states with several sides.

Every reference is a closed form for standard normal inputs, given beside it.
"""

import math

import pytest
from scipy.special import ndtr

import reliability as rel
from reliability.analysis import analyze_with
from reliability.evaluation.evaluator import Evaluator
from reliability.evaluation.store import Store
from reliability.methods import METHODS
from reliability.model import Evaluation, Traits
from reliability.models.formula import FormulaModel
from reliability.settings import Settings
from reliability.targets import make_targets

STANDARD = dict.fromkeys("xy", rel.Normal(0, 1))
SEARCHES = [name for name, method in METHODS.items() if method.search]
LOCAL = [name for name, method in METHODS.items() if method.local]


class Solver(FormulaModel):
    traits = Traits(gradients=True)


class Simplified(FormulaModel):
    """The full theory's g is higher by `bias`."""

    def __init__(self, bias):
        super().__init__({"g": "0.6*x + 0.8*y"})
        self.bias = Solver({"g": bias}) if isinstance(bias, str) else bias

    def theory_error(self):
        return self.bias


@pytest.mark.parametrize("method", METHODS)
def test_every_method_gives_the_error_of_the_theory(method):
    model, keys = Simplified("0.2 + 0*x*y"), {"method": method, "tail": "ccdf", "samples": 20_000}
    forward = rel.analyze(model, STANDARD, levels=[1.5], **keys)
    assert forward.levels[0].theory_error == pytest.approx(ndtr(-1.3) - ndtr(-1.5), rel=0.2)
    assert forward.status == "ok" and "simplified theory" in forward.warnings[0]
    assert 1 <= forward.check_evaluations <= 5
    assert forward.evaluations == rel.analyze(Simplified(None), STANDARD, levels=[1.5], **keys).evaluations


@pytest.mark.parametrize("method", ["amv", "form", "lhs"])
def test_a_few_checks_serve_a_whole_distribution(method):
    betas = [k / 4 for k in range(-8, 9)]
    result = rel.analyze(Simplified("0.1 + 0.05*x + 0*y"), STANDARD, betas=betas, method=method)
    # On the limit state at index β, the mean of x is −0.6 β.
    assert [level.theory_error for level in result.levels] == pytest.approx([0.1 - 0.03 * b for b in betas], abs=0.01)
    assert result.check_evaluations <= 5


def test_the_error_of_the_theory_passes_through_a_formula_and_the_store(tmp_path):
    def run(bias):
        store = Store(tmp_path / "store.sqlite", "1")
        evaluator = Evaluator(Simplified(bias), store=store)
        result = analyze_with(evaluator, STANDARD, "exp(g)", make_targets(betas=1), Settings("form"))
        store.close()
        return result.levels[0].theory_error

    class Broken(Solver):
        def evaluate(self, inputs, request):
            raise AssertionError("the store should have answered")

    assert run("0.2 + 0*x*y") == run(Broken({"g": "0.2 + 0*x*y"})) == pytest.approx(math.exp(-0.8) - math.exp(-1))


def test_a_theory_that_fails_makes_the_result_doubtful_and_a_check_that_fails_says_so():
    class Buckling(Solver):
        def evaluate(self, inputs, request):
            return Evaluation(super().evaluate(inputs, request).values, doubts=("It leaves its plane.",))

    doubted = rel.analyze(Simplified(Buckling({"g": "0*x*y"})), STANDARD, levels=[1], method="form")
    assert doubted.levels[0].status == "doubtful" and doubted.warnings == ("It leaves its plane.",)
    unchecked = rel.analyze(Simplified("sqrt(-1 - x**2 - y**2)"), STANDARD, levels=[1], method="form")
    assert unchecked.levels[0].theory_error is None and "theory failed at 1 of 1" in unchecked.warnings[0]


@pytest.mark.parametrize("method", ["mv", "amv2+", "lhs", "auto"])
@pytest.mark.parametrize(
    ("force", "status"), [("y - 6", "ok"), ("-x - 1.5", "doubtful"), ("y - 2.2", "doubtful"), ("1 + 0*y", "doubtful")]
)
def test_a_response_that_may_not_exist(method, force, status):
    model = FormulaModel({"position": "x + 0*y", "force": force})
    model.traits = Traits(gradients=True, hessians=True, arrays=True, exists_if={"position": "force"})
    result = rel.analyze(model, STANDARD, response="2*position", levels=[-4], method=method, samples=20_000)
    assert result.status == status and all("position does not exist" in warning for warning in result.warnings)


def slipping(x, y):
    return {"low": 3.5 - x}["low" if y > -2 else "Low"]


@pytest.mark.parametrize("method", ["monte-carlo", "lhs", "importance", "subset", "auto"])
@pytest.mark.parametrize("keys", [{"levels": 0}, {"levels": 0, "on_failure": "skip"}, {"probabilities": 0.05}])
def test_failed_runs_that_could_move_the_answer_make_it_doubtful(method, keys):
    # Φ(−2) = 2.3% of the runs fail, and the event has Φ(−3.5) = 0.02%.
    result = rel.analyze(slipping, STANDARD, method=method, budget=1500, samples=1500, **keys)
    assert result.status == "doubtful" and any("first failure" in w and "KeyError" in w for w in result.warnings)


def test_failed_runs_too_rare_to_matter_leave_the_answer_ok():
    result = rel.analyze("1 - x + 0*sqrt(y + 3.7)", STANDARD, levels=0, method="monte-carlo")
    assert result.status == "ok" and "The model failed at" in result.warnings[-1]


@pytest.mark.parametrize("method", SEARCHES)
def test_a_search_that_meets_a_failure_as_near_as_its_point_is_doubtful(method):
    result = rel.analyze(slipping, STANDARD, levels=0, method=method)
    assert result.status == "doubtful" and "KeyError" in result.warnings[0]


@pytest.mark.parametrize("method", LOCAL)
@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("min(3 + x, 3.1 - x)", "more than one direction"),  # Φ(−3) + Φ(−3.1), 72% more than the first
        ("min(1.5 + x, 2.2 - y)", "more than one direction"),  # 19% more
        ("3 - abs(x + 0.05)", "more than one direction"),  # Φ(−2.95) + Φ(−3.05)
        ("max(x, y)", "corner"),  # 1/4, not 1/2
        ("max(3 - x, y - 0.5)", "corner"),  # Φ(−3)·Φ(0.5), 31% less
    ],
)
def test_a_second_side_of_the_limit_state_is_doubted(method, formula, words):
    for response, tail in ((formula, "cdf"), (f"-({formula})", "ccdf")):
        result = rel.analyze(response, STANDARD, levels=0, method=method, tail=tail)
        assert result.status == "doubtful" and (words in result.warnings[0] or formula == "max(x, y)")


@pytest.mark.parametrize("method", SEARCHES)
@pytest.mark.parametrize(
    "function", [lambda x, y: max(x, y - 0.1), lambda x, y: min(3 + x, 3.1 - x), lambda x, y: min(1.5 + x, 2.2 - y)]
)
def test_so_is_one_inside_a_function(method, function):
    assert rel.analyze(function, STANDARD, levels=0, method=method).status == "doubtful"


@pytest.mark.parametrize("method", SEARCHES)
@pytest.mark.parametrize(
    "model",
    [
        lambda x, y: abs(x - 0.03) - 0.03,  # a band of Φ(0.06) − 1/2 = 0.024, where the plane gives 1/2
        "x if y > 1.6 else x + 10*(1.6 - y)",  # little over Φ(−1.6)/2, where the plane gives Φ(−1.59)
    ],
)
def test_so_is_a_thin_band_and_a_corner_made_by_a_condition(method, model):
    result = rel.analyze(model, STANDARD, levels=0, method=method)
    assert result.status == "doubtful" and "corner" in result.warnings[0]


@pytest.mark.parametrize("method", LOCAL)
@pytest.mark.parametrize("formula", ["min(2 + x, 4 - y)", "max(2 + x, y - 3)"])
def test_a_side_too_far_away_to_matter_is_not(method, formula):
    result = rel.analyze(formula, STANDARD, levels=0, method=method)
    assert (result.status, result.levels[0].beta) == ("ok", pytest.approx(2, abs=1e-3))


@pytest.mark.parametrize("method", SEARCHES)
@pytest.mark.parametrize("model", ["a + b + c", lambda a, b, c: a + b + c])
@pytest.mark.parametrize("std", [1.5, 1.4])
def test_each_heavy_tail_has_a_point_of_its_own(method, model, std):
    # Between two equal loads lies a saddle, with a seventh of the probability of a alone exceeding 30 − 5.
    loads = {"a": rel.Frechet(5, 1.5), "b": rel.Frechet(5, std), "c": rel.Normal(0, 1)}
    result = rel.analyze(model, loads, levels=30, tail="ccdf", method=method)
    assert result.status == "doubtful" and "more than one direction" in result.warnings[0]
    assert result.levels[0].beta == pytest.approx(loads["a"].to_normal(25.0), abs=0.02)


def test_every_level_that_leaves_out_a_second_point_is_doubtful():
    result = rel.analyze("min(3 + x, 3.1 - x)", STANDARD, levels=[0, 1, 2], method="form")
    assert [level.status for level in result.levels] == ["doubtful"] * 3
