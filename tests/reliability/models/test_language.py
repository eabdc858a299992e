import math
import string

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from reliability.errors import InputError
from reliability.model import Request
from reliability.models.formula import FormulaModel
from reliability.models.language.calculus import FUNCTIONS, differentiate, evaluate
from reliability.models.language.parser import MAX_DEPTH, MAX_LENGTH, parse
from reliability.models.language.tree import Call, Name, Number, names, rewrite

X = {"x": 0.7, "y": 1.3, "z": 2.1}


def formulas(templates):
    def grown(steps):
        """Each step fills a template with the latest text and two earlier ones."""
        texts = ["2", "0.5", "z", "y", "x"]
        for template, i, j in steps:
            texts.append(template.format(texts[-1], texts[i % len(texts)], texts[j % len(texts)]))
        return texts[-1]

    step = st.tuples(st.sampled_from(templates), st.integers(0, 9), st.integers(0, 9))
    return st.lists(step, min_size=1, max_size=6).map(grown)


SMOOTH = ["{0} + {1}", "{0} - {1}", "{0}*{1}", "{0}/{1}", "({0})", "-{0}", "({0})**{1}", "{0}**3", "{0}**-2"]
SMOOTH += [f"{name}({{0}})" for name in FUNCTIONS[2:]] + ["min({0}, {1})", "max({0}, {1}, {2})"]
BRANCHING = ["({0} if {1} < {2} else {1})", "{0} <= {1} < {2}", "({0} > 1 and {1} > 1)", "({0} > 1 or not {1} > 1)"]


def parsed_or_rejected(text):
    try:
        return parse(text)
    except InputError:  # a constant part with no value
        assume(False)


@settings(max_examples=200)
@given(formulas(SMOOTH + BRANCHING))
def test_a_formula_means_what_python_means_by_it(text):
    functions = {name: getattr(math, name) for name in FUNCTIONS if hasattr(math, name)}
    try:
        wanted = eval(text, functions | X)
    except (ArithmeticError, ValueError, TypeError):
        assume(False)
    tree = parsed_or_rejected(text)
    got = evaluate(tree, X)
    assume("**" not in text or np.isfinite(got))  # Python goes on with complex powers
    assert got == pytest.approx(float(wanted), rel=1e-9)
    assert evaluate(parse(str(tree)), X) == pytest.approx(got, rel=1e-12)


@settings(max_examples=200)
@given(formulas([*SMOOTH, BRANCHING[0]]))
@example("x**y**z")
def test_derivatives_agree_with_differences(text):
    tree, h = parsed_or_rejected(text), 1e-6
    offsets = h * np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])
    value, gradient, hessian = differentiate(
        tree, dict(zip(X, (list(X.values()) + offsets).T, strict=True)), [*X], True
    )
    assume(np.abs(value).max() < 1e3 and np.abs(gradient).max() < 1e3 and np.abs(hessian).max() < 1e3)
    assert gradient[0] == pytest.approx((value[1:4] - value[4:]) / (2 * h), abs=1e-5)
    assert hessian[0] == pytest.approx((gradient[1:4] - gradient[4:]) / (2 * h), abs=1e-4)
    for alone, in_array in zip(differentiate(tree, X, [*X], True), (value, gradient, hessian), strict=True):
        assert alone == pytest.approx(in_array[0], abs=1e-9)


PIECES = [*"()+-*/^<>=,.[]'\"_ \n\\xy1e²−", "**", "if", "else", "and", "or", "not", "min(", "sqrt(", "9", "1e308", "pi"]


@settings(max_examples=300)
@given(
    st.text(string.printable + "µ²−\0\u2028٣", max_size=30)
    | st.lists(st.sampled_from(PIECES), max_size=25).map("".join)
)
def test_any_text_is_a_formula_or_an_input_error(text):
    try:
        tree = parse(text, "g")
    except InputError as error:
        assert error.key == "g"
    else:
        assert evaluate(tree, dict.fromkeys(names(tree), 1.5)).shape == ()


@pytest.mark.parametrize(
    "text",
    [
        "(" * 5000 + "x" + ")" * 5000,
        "-" * 5000 + "x",
        "x**" * 5000 + "x",
        "x/" * 5000 + "x",
        "abs(" * 3000 + "x" + ")" * 3000,
        "x if x else " * 1000 + "x",
        "x<(" * 30 + "x" + ")<x" * 30,
        "x+" * MAX_LENGTH + "x",
    ],
    ids=lambda text: text[:8],
)
def test_a_formula_past_the_limits_is_refused(text):
    with pytest.raises(InputError, match="limit"):
        parse(text)


def test_formulas_up_to_the_limits_work():
    assert evaluate(parse("+".join(["x"] * 9000)), {"x": 2}) == 18000
    deep = parse("abs(" * (MAX_DEPTH - 1) + "x" + ")" * (MAX_DEPTH - 1))
    assert evaluate(parse(str(deep)), {"x": -2}) == 2


@pytest.mark.parametrize("text", ["x.real", "[x,0][0]", "(lambda:x)()", "eval('1')", "__import__('os')", "x; y"])
def test_python_is_not_a_formula(text):
    with pytest.raises(InputError, match="arithmetic only"):
        parse(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [("2x", r"needs its \*"), ("1,5*x", "decimals"), ("x + 9^9^9^9", "too large"), ("sqr(x)", "'sqrt'"), ("(x", r"\)")],
)
def test_a_slip_gets_its_mend(text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


@pytest.mark.parametrize(
    ("text", "value"),
    [("-s^2", -4), ("s^3^2", 512), ("s^-1*16", 8), ("3 − s × LN(1)", 3), ("lambda + e", 12), ("cos(pi)", -1)],
)
def test_usual_ways_of_writing(text, value):
    assert evaluate(parse(text), {"s": 2, "lambda": 5, "e": 7}) == value


def test_nan_spreads_unless_its_branch_is_not_taken():
    x = {"x": np.array([-1.0, 4.0])}
    for text in ("sqrt(x) < 3", "1 if sqrt(x) > 1 else 0", "min(sqrt(x), 1)", "x < 9 and sqrt(x) > 1"):
        np.testing.assert_equal(evaluate(parse(text), x), [np.nan, 1])
    np.testing.assert_equal(evaluate(parse("x > 0 and sqrt(x) > 1"), x), [0, 1])
    value, gradient, hessian = differentiate(parse("sqrt(x) if x > 0 else 3*x"), x, ["x"], True)
    np.testing.assert_equal([value, gradient[:, 0], hessian[:, 0, 0]], [[-3, 2], [3, 0.25], [0, -1 / 32]])


def test_powers_have_derivatives_at_zero_and_below():
    _, gradient, hessian = differentiate(parse("x**1 + x**2 + y**n"), {"x": 0, "y": -2, "n": 3}, ["x", "y"], True)
    np.testing.assert_equal([gradient, *hessian], [[1, 12], [2, 0], [0, -12]])


def test_a_statistic_can_be_cut_out_of_a_tree():
    tree = parse("beta(F > -5) >= 2*beta", functions=["beta"])
    assert tree.arguments[0] == Call("beta", (Call(">", (Name("F"), Number(-5))),))
    cut = rewrite(tree, lambda node: Name("s") if isinstance(node, Call) and node.function == "beta" else None)
    assert str(cut) == "s >= 2*beta"


def test_a_response_may_use_those_above_it():
    model = FormulaModel({"area": "b*h", "stress": "P/area"})
    got = model.evaluate(
        {"b": np.array([2.0]), "h": np.array([5.0]), "P": np.array([30.0])}, Request(("stress",), ("b",), True)
    )
    assert model.inputs == ("b", "h", "P")
    assert [got.values["stress"], got.gradients["stress"], got.hessians["stress"]] == pytest.approx([3, -1.5, 1.5])
    with pytest.raises(InputError, match="Move 'area' above"):
        FormulaModel({"stress": "P/area", "area": "b*h"})


@pytest.mark.parametrize(
    ("inputs", "message"), [({"r": 1, "pi": 3}, "pi"), ({"R": 1}, "'r'"), ({"r": 1, "g": 1}, "same")]
)
def test_a_name_never_means_two_things_or_nothing(inputs, message):
    with pytest.raises(InputError, match=message):
        FormulaModel({"g": "pi*r"}).check(inputs)
