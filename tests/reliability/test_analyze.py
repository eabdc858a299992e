import json
import subprocess
import sys

import pytest
from scipy import stats

import reliability as rel

INPUTS = {"R": rel.Normal(300, 40), "S": rel.Normal(150, 30)}


@pytest.mark.parametrize("peer", [stats.rayleigh(1, 2), stats.cauchy(), stats.logistic(3, 2), stats.pareto(2.5)])
def test_any_frozen_scipy_distribution_works(peer):
    level = float(peer.isf(1e-4))
    result = rel.analyze(lambda x: 2 * x, {"x": peer}, levels=2 * level, tail="ccdf", method="form")
    assert result.levels[0].probability == pytest.approx(1e-4, rel=1e-3)


def test_a_function_of_several_responses_and_a_constant():
    def respond(S, factor, R):
        return {"ratio": R / S, "margin": R - factor * S}

    result = rel.analyze(respond, INPUTS | {"factor": 1}, response="margin", levels=[0], method="AMV+")
    assert result.levels[0].beta == pytest.approx(3.0)
    assert result.levels[0].importance == pytest.approx({"R": 0.64, "S": 0.36})
    assert result.levels[0].points[0] == pytest.approx({"R": 204, "S": 204})


def test_evaluations_are_the_distinct_points_at_which_the_model_ran():
    seen = set()

    def respond(R, S):
        seen.add((R, S))
        return R / S

    assert rel.analyze(respond, INPUTS, levels=[1, 1.5], method="amv2+").evaluations == len(seen)


def test_a_failed_level_stays_in_strict_json():
    inputs = {"R": rel.Uniform(40, 60), "S": rel.Uniform(10, 35)}
    data = rel.analyze("R - S", inputs, levels=[0, 27.5], method="form").as_dict()
    impossible, median = json.loads(json.dumps(data, allow_nan=False))["levels"]
    assert (data["status"], impossible["status"], impossible["probability"]) == ("failed", "failed", None)
    assert (median["status"], median["probability"]) == ("ok", pytest.approx(0.5))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"levels": 0, "metod": "form"}, "Did you mean 'method'"),
        ({"levels": 0, "method": "subest"}, "Did you mean 'subset'"),
        ({"levels": 0, "probabilities": 0.1}, "one kind of target"),
        ({}, "Give one of"),
        ({"levels": []}, "from 1 to"),
        ({"levels": "0"}, "must be a number"),
        ({"probabilities": [0.1, 1.5]}, "1.5"),
        ({"levels": 0, "samples": 0}, "samples"),
        ({"levels": 0, "seed": 0.5}, "seed"),
        ({"levels": 0, "tail": "upper"}, "ccdf"),
        ({"levels": 0, "method": "form", "hessian": "exact"}, "no exact Hessian"),
    ],
)
def test_bad_keys_are_refused(keys, words):
    with pytest.raises(rel.InputError, match=words):
        rel.analyze(lambda R, S: R - S, INPUTS, **keys)


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"R": INPUTS["R"]}, "S: is an input of the model"),
        (INPUTS | {"r": 1.0}, "Did you mean 'R'"),
        ({"R": 1, "S": 2}, "no input has any scatter"),
        (INPUTS | {"S": stats.gamma}, "with its parameters"),
        (INPUTS | {"S": stats.norm(0, -1)}, "does not accept"),
        (INPUTS | {"S": stats.poisson(3)}, "discrete"),
    ],
)
def test_bad_inputs_are_refused(inputs, words):
    with pytest.raises(rel.InputError, match=words):
        rel.analyze(lambda R, S: R - S, inputs, levels=0, method="form")


def test_a_search_on_normal_inputs_imports_nothing_heavy():
    code = """
import sys, reliability as rel
rel.analyze("a*b", {"a": rel.Normal(5, 1), "b": rel.Normal(3, 1)}, probabilities=[0.1, 0.9], method="amv2+")
print([name for name in ("numba", "scipy.stats", "scipy.optimize", "scipy.special") if name in sys.modules])
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"
