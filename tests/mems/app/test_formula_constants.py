"""Constants that are formulas of other inputs. The references are closed forms, or the same study with numbers."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mems
import rbdo
import reliability as rel
from reliability.errors import InputError
from reliability.model import Request, Traits
from reliability.models.composed import ComposedModel, InputFormulas
from reliability.models.formula import FormulaModel

LEG = {"kind": "leg", "theory": "plane-strain", "order": 1, "verification": "corrected"}
HEATED = {"Sr": "-E * strain / (1 - nu)", "strain": "alpha * dT", "alpha": 2.6e-6, "dT": 20, "E": 164000, "nu": 0.23}
SR = -164000 * 2.6e-6 * 20 / 0.77
CHAINED = InputFormulas({"a": "b**2 + sin(x)", "b": "x * y"})


def normal(mean, std):
    return {"distribution": "normal", "mean": mean, "std": std}


def of_formulas(constants, analysis, **tables):
    model = {"kind": "formula", "responses": {"g": "R - S"}}
    return mems.run({"model": model, "constants": constants, "analysis": analysis, **tables})


@given(st.floats(-2, 2), st.floats(-2, 2))
def test_derivatives_are_those_of_the_formula_written_out(x, y):
    model = ComposedModel(FormulaModel({"g": "a * x + exp(b)"}), CHAINED)
    written_out = FormulaModel({"g": "((x*y)**2 + sin(x)) * x + exp(x*y)", "b": "x*y"})
    inputs, request = {"x": np.array([x, 0.5]), "y": np.array([y, 1.0])}, Request(("g", "b"), ("y", "x"), True)
    got, exact = model.evaluate(inputs, request), written_out.evaluate(inputs, request)
    for part in ("values", "gradients", "hessians"):
        for name in request.responses:
            assert getattr(got, part)[name] == pytest.approx(getattr(exact, part)[name], abs=1e-10)


def test_a_point_where_a_formula_has_no_value_fails_alone():
    model = ComposedModel(FormulaModel({"g": "2 * r if r > 0 else 7"}), InputFormulas({"r": "sqrt(x)"}))
    got = model.evaluate({"x": np.array([-1.0, 4.0])}, Request(("g",), ("x",)))
    assert math.isnan(got.values["g"][0]) and "formula of r" in got.failures[0]
    assert (got.values["g"][1], got.gradients["g"][1, 0], list(got.failures)) == (4, 0.5, [0])


def test_traits_and_the_error_of_the_theory_pass_through():
    class Simplified(FormulaModel):
        traits = Traits(gradients=True, exists_if={"g": "h"})

        def theory_error(self):
            return FormulaModel({"g": "0.1 * a", "h": "0"})

    model = ComposedModel(Simplified({"g": "a", "h": "-1"}), CHAINED)
    errors = model.theory_error().evaluate({"x": np.array([math.pi]), "y": np.array([1.0])}, Request(("g", "b")))
    assert (errors.values["g"][0], errors.values["b"][0]) == pytest.approx((0.1 * math.pi**2, 0))
    assert model.traits.exists_if == {"g": "h"}
    assert ComposedModel(FormulaModel({"g": "a"}), CHAINED).theory_error() is None


def test_a_curve_has_gradients_by_the_inputs_of_its_formulas():
    analysis = {"kind": "curve", "travel": [0], "gradients": True}
    heated = mems.run({"model": LEG, "constants": HEATED, "analysis": analysis})
    plain = mems.run({"model": LEG, "constants": {"Sr": SR, "E": 164000, "nu": 0.23}, "analysis": analysis})
    assert heated.responses == pytest.approx(plain.responses) and heated.inputs.Sr == pytest.approx(SR)
    got, partial = heated.gradients.F_min, plain.gradients.F_min
    assert (got.dT, got.Sr, got.dW) == pytest.approx((partial.Sr * SR / 20, partial.Sr, partial.dW))
    assert pytest.approx(partial.E + partial.Sr * SR / 164000) == got.E

    for analysis in ({"kind": "sweep", "over": {"dT": [20, 0]}}, {"kind": "convergence", "elements": [200]}):
        row = mems.run({"model": LEG, "constants": HEATED, "analysis": analysis}).rows[0]
        assert (row.responses.F_min, row.errors.F_min) == pytest.approx((plain.responses.F_min, plain.errors.F_min))


def test_scatter_passes_through_a_formula_of_a_device():
    analysis = {"kind": "reliability", "response": "F_min", "method": "form", "betas": [2]}
    direct = mems.run({"model": LEG, "random": {"Sr": normal(-11, 4)}, "analysis": analysis}).levels[0]
    tables = {"constants": {"Sr": "-dT / 2"}, "random": {"dT": normal(22, 8)}}
    through = mems.run({"model": LEG, "analysis": analysis, **tables}).levels[0]
    leg, inputs = (
        mems.Leg(theory="plane-strain", order=1, verification="corrected"),
        {"Sr": "-dT / 2", "dT": rel.Normal(22, 8)},
    )
    from_python = rel.analyze(leg, inputs, response="F_min", method="form", betas=[2]).levels[0]
    for level in (through, from_python):
        assert (level.level, level.discretization_error) == pytest.approx((direct.level, direct.discretization_error))
    with pytest.raises(InputError, match="Did you mean 'Sr'"):
        rel.analyze(leg, {"sr": "-dT / 2", "dT": rel.Normal(22, 8)}, response="F_min", levels=[0])


def test_a_design_moves_formulas_and_the_parameters_that_use_them():
    # g = 2w − 3·load, with load ~ N(w/4, 1), has the index (2w − 0.75w)/3, which is 2.5 at w = 6.
    limits = {"minimize": "R", "constraints": ["beta(g <= 0) >= 2.5"], "method": "form"}
    tables = {"random": {"load": normal("m", 1)}, "design": {"w": {"start": 9, "lower": 1, "upper": 10}}}
    study = of_formulas({"R": "2*w", "S": "3*load", "m": "R/8"}, {"kind": "design", **limits}, **tables)

    def inputs(w):
        return {"R": "2*w", "S": "3*load", "load": rel.Normal(w / 4, 1)}

    python = rbdo.optimize(lambda R, S: R - S, inputs, {"w": rbdo.Variable(9, 1, 10)}, responses=["g"], **limits)
    for result in (study, python):
        assert (result.design["w"], result.objective) == pytest.approx((6, 12), rel=1e-3)
    assert mems.run(study.study).design == study.design


def test_dakota_gets_gradients_through_the_formulas(cli):
    Path("s.toml").write_text('model = { kind = "formula", responses = { g = "3*a" } }\nconstants = { a = "x**2" }\n')
    lines = "1 variables\n2.0 {0}\n1 functions\n3 ASV_1:response_fn_1\n1 derivative_variables\n1 DVV_1:{0}\n"
    Path("params").write_text(lines.format("x") + "0 analysis_components\n1 eval_id\n")
    assert cli("dakota-driver", "s.toml", "params", "results")[0] == 0
    assert Path("results").read_text().count("1.2000") == 2  # 3x² and 6x are both 12
    Path("params").write_text(lines.format("a") + "0 analysis_components\n1 eval_id\n")
    assert "is a formula" in cli("dakota-driver", "s.toml", "params", "results")[2]


@pytest.mark.parametrize(
    ("constants", "key", "message"),
    [
        ({"R": "2*S", "S": "R + x"}, "constants.R", "R uses S uses R"),
        ({"R": "R + x", "S": 1}, "constants.R", "defined by itself"),
        ({"R": "2*width", "S": "x", "Width": 1}, "constants.R", "Did you mean 'Width'"),
        ({"R": "g + x", "S": 1}, "constants.R", "the response 'g'"),
        ({"R": "log(x - 1)", "S": 1}, "constants.R", "no finite value at x = 1"),
        ({"R": "2 *", "S": "x"}, "constants.R", ""),
        ({"R": "1,5", "S": "x"}, "constants.R", "decimal point"),
        ({"R": 1, "S": "x", "x": "2"}, None, ""),
        ({"R": 1, "S": "x", "x": "R + 1"}, "constants.x", "cannot vary it"),
    ],
)
def test_a_bad_formula_is_refused(constants, key, message):
    sweep = {"kind": "sweep", "over": {"x": [1]}}
    if key is None:  # a number in quotes is still a number
        assert of_formulas(constants, sweep).rows[0].responses == {"g": 0, "S": 1}
        return
    with pytest.raises(InputError, match=message or None) as refusal:
        of_formulas(constants, sweep)
    assert refusal.value.key == key


def test_a_parameter_may_not_be_random_by_way_of_a_formula():
    random = {"S": normal(1, 1), "R": normal("m", 1)}
    with pytest.raises(InputError, match="'m' is random"):
        of_formulas({"m": "2*S"}, {"kind": "reliability", "levels": [0]}, random=random)
