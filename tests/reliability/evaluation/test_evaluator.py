import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reliability.budget import BudgetSpent
from reliability.errors import InputError
from reliability.evaluation.evaluator import Evaluator
from reliability.model import Traits
from reliability.models.formula import FormulaModel
from reliability.models.python import PythonModel

RESPONSES = {"a": "x**2*y", "b": "sin(x) + y"}


def python_model():
    return PythonModel(lambda x, y: {"a": x**2 * y, "b": math.sin(x) + y}, ["a", "b"])


class Solver(FormulaModel):
    """Exact gradients, one point at a time."""

    traits = Traits(gradients=True)
    runs = 0

    def evaluate(self, inputs, request):
        self.runs += 1
        return super().evaluate(inputs, request)


MODELS = pytest.mark.parametrize("model", [FormulaModel(RESPONSES), Solver(RESPONSES), python_model()], ids=type)


@MODELS
def test_each_distinct_point_counts_once(model):
    evaluator = Evaluator(model)
    got = evaluator.evaluate({"x": np.array([1.0, 2.0, 1.0]), "y": 3}, ["a"])
    evaluator.evaluate({"y": 3, "x": 2}, ["b", "a + b"])
    assert got.values["a"].tolist() == [3, 12, 3]
    assert evaluator.evaluations == 2


@MODELS
def test_derivatives_of_a_formula_of_responses_and_inputs(model):
    x, y = np.array([0.5, 2.0]), 3.0
    got = Evaluator(model).evaluate(
        {"x": x, "y": y}, ["a*y - b"], gradients=["y", "x"], hessians=True, scales={"x": 0.1, "y": 0.1}
    )
    assert got.values["a*y - b"] == pytest.approx(x**2 * y**2 - np.sin(x) - y)
    assert pytest.approx(np.array([2 * x**2 * y - 1, 2 * x * y**2 - np.cos(x)]), rel=1e-5) == got.gradients["a*y - b"].T
    hessian = np.array([[2 * x**2, 4 * x * y], [4 * x * y, 2 * y**2 + np.sin(x)]])
    assert pytest.approx(hessian, rel=5e-4) == got.hessians["a*y - b"].T


@settings(max_examples=25)
@given(st.integers(-12, 12), st.integers(-12, 12))
def test_differences_do_not_depend_on_units(p, q):
    u, v = 10.0**p, 10.0**q
    evaluator = Evaluator(PythonModel(lambda x, y: math.exp(x / u) / (y / v), ["g"]))
    got = evaluator.evaluate(
        {"x": u, "y": 2 * v}, ["g"], gradients=["x", "y"], hessians=True, scales={"x": u / 9, "y": v / 5}
    )
    assert got.gradients["g"][0] * [u, v] == pytest.approx([math.e / 2, -math.e / 4], rel=1e-5)
    wanted = math.e * np.array([[1 / 2, -1 / 4], [-1 / 4, 1 / 4]])
    assert got.hessians["g"][0] * np.outer([u, v], [u, v]) == pytest.approx(wanted, rel=1e-3)
    assert evaluator.evaluations == 1 + 2 + 1 + 5  # the point, its gradient, the check for noise, its Hessian


@pytest.mark.parametrize("rounded", [lambda g: round(g, 4), np.float32])
def test_a_model_that_rounds_gets_wider_steps(rounded):
    evaluator = Evaluator(PythonModel(lambda x, y: rounded(math.exp(x) + y / 50), ["g"]))
    got = evaluator.evaluate({"x": 1, "y": 1}, ["g"], gradients=["x", "y"], hessians=True, scales={"x": 0.3, "y": 3})
    assert got.gradients["g"][0] == pytest.approx([math.e, 0.02], rel=1e-2)
    assert got.hessians["g"][0, 0, 0] == pytest.approx(math.e, rel=1e-2)
    assert not evaluator.doubts


@pytest.mark.parametrize("digits", [4, 5, 6, 8])
def test_noise_is_measured_where_exact_arithmetic_hides_the_last_digit(digits):
    def margin(a, b, load):
        return (float(f"{40 * a + 25 * b:.{digits}g}") - load) / 3

    evaluator, scales = Evaluator(PythonModel(margin, ["g"])), {"a": 3, "b": 4, "load": 80}
    got = evaluator.evaluate({"a": 30.1, "b": 20.2, "load": 1200}, ["g"], gradients=list(scales), scales=scales)
    assert got.gradients["g"][0] == pytest.approx([40 / 3, 25 / 3, -1 / 3], rel=0.03)
    # Rounding to a unit q is uniform noise of q/√12. Eight points give its order of magnitude, and the step goes with
    # the cube root.
    assert 0.2 < evaluator.noise("g").size / (10.0 ** (4 - digits) / 3 / math.sqrt(12)) < 5
    assert not evaluator.doubts


@pytest.mark.parametrize("function", [lambda x, y: 2 * x, lambda x, y: min(x, 0.1 - y), lambda x, y: x * y + x])
def test_an_input_without_effect_or_on_another_branch_is_not_noise(function):
    evaluator = Evaluator(PythonModel(function, ["g"]))
    evaluator.evaluate({"x": 0, "y": 0}, ["g"], gradients=["x", "y"], scales={"x": 1, "y": 1})
    assert evaluator.noise("g") is None and evaluator.evaluations <= 5


def test_a_model_that_rounds_too_much_is_doubted():
    evaluator = Evaluator(PythonModel(lambda x: round(x, 1), ["g"]))
    with evaluator.steering():
        evaluator.evaluate({"x": 1}, ["g"], gradients=["x"], scales={"x": 0.3})
    assert not evaluator.doubts
    evaluator.evaluate({"x": 1}, ["g"], gradients=["x"], scales={"x": 0.3})
    assert "more digits" in evaluator.doubts[0]


def test_a_difference_steps_back_from_where_the_model_fails():
    model = PythonModel(lambda x: 3 * x if x <= 1 else math.nan, ["g"])
    got = Evaluator(model).evaluate({"x": np.array([1.0, 2.0])}, ["g"], gradients=["x"], scales={"x": 1})
    assert got.gradients["g"][:, 0] == pytest.approx([3, math.nan], nan_ok=True)


@MODELS
def test_budgets_nest_and_a_check_is_counted_apart(model):
    evaluator, fresh = Evaluator(model, budget=5), iter(range(99))

    def spend(count):
        evaluator.evaluate({"x": np.array([next(fresh) for _ in range(count)]), "y": 1}, ["a"])

    with evaluator.limited(2):
        with pytest.raises(BudgetSpent):
            spend(3)
        spend(1)
        with evaluator.checking():
            spend(10)
        assert evaluator.remaining == 1
    assert (evaluator.evaluations, evaluator.check_evaluations, evaluator.remaining) == (1, 10, 4)


def test_what_is_included_needs_no_second_run():
    model = Solver(RESPONSES)
    evaluator = Evaluator(model)
    with evaluator.including(["b"], ["y"]):
        evaluator.evaluate({"x": 2, "y": 3}, ["a"], gradients=["x"])
    assert evaluator.evaluate({"x": 2, "y": 3}, ["a", "b"], gradients=["y"]).gradients["a"].tolist() == [[4]]
    assert model.runs == 1


def test_a_point_starts_from_the_nearest_in_spreads_not_in_units(remembering):
    evaluator = Evaluator(remembering)
    points = [(0.0, 0.0), (1.0, 1000.0), (0.95, 400.0), (0.1, 300.0)]
    origins = [evaluator.evaluate({"x": x, "y": y}, ["origin"]).values["origin"][0] for x, y in points]
    assert origins == [-1, 0, 1, 0]


def test_errors_pass_through_a_formula(remembering):
    got = Evaluator(remembering).evaluate({"x": 2, "y": 3}, ["g**2"])
    assert got.errors["g**2"] == pytest.approx(2 * 5.999 * 0.02)


def test_a_large_sample_leaves_nothing_behind():
    evaluator, x = Evaluator(FormulaModel({"g": "sqrt(x)"})), np.linspace(-1, 3, 20_000)
    evaluator.evaluate({"x": x}, ["g"])
    tracemalloc.start()
    for _ in range(20):
        evaluator.evaluate({"x": x}, ["g"])
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < x.nbytes / 4
    assert (evaluator.evaluations, evaluator.failed) == (21 * 20_000, 21 * 5000)


def test_progress_ends_at_the_announced_total():
    reports = []
    evaluator = Evaluator(python_model(), progress=reports.append)
    evaluator.expect(30)
    for start in (0, 15):
        evaluator.evaluate({"x": np.arange(start, start + 15.0), "y": 1}, ["a"])
    assert (reports[0].done, reports[0].total) == (1, 30)
    assert (reports[-1].done, reports[-1].seconds_left) == (30, 0)


def test_a_misspelt_response_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'margin'"):
        Evaluator(FormulaModel({"margin": "x"})).validate("2*margn", ["x"])


def test_an_input_named_pi_is_not_taken_for_the_constant():
    with pytest.raises(InputError, match="another name"):
        Evaluator(PythonModel(lambda pi: pi, ["g"])).evaluate({"pi": 8}, ["g - pi"])


def test_kinks_are_seen_through_the_responses_that_a_formula_uses():
    evaluator = Evaluator(FormulaModel({"a": "abs(x)", "b": "2*a", "c": "x**2"}))
    assert [evaluator.has_kinks(response) for response in ("b", "c", "c + 1", "min(c, 1)")] == [
        True,
        False,
        False,
        True,
    ]
