import math
import pickle

import numpy as np
import pytest

from reliability.errors import InputError
from reliability.evaluation.evaluator import Evaluator
from reliability.models.python import PythonModel


def from_file(folder, source, responses=("g",), encoding="utf-8", **options):
    (folder / "model.py").write_bytes(source.encode(encoding))
    return PythonModel("model.py:respond", responses, folder=folder, **options)


def value(model, **inputs):
    return Evaluator(model).evaluate(inputs, ["g"]).values["g"][0]


def test_inputs_and_responses_go_by_name():
    model = PythonModel(lambda b, a, terms=3: {"h": 0, "g": a - b + sum(range(terms))}, ["g", "h"])
    assert (model.inputs, model.defaults) == (("b", "a", "terms"), {"terms": 3})
    assert value(model, a=10, b=1) == 12
    with pytest.raises(InputError, match="'b' has no value"):
        model.check({"a": 1})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_as_windows_saves_it(tmp_path, encoding):
    source = "# µm\r\ndef respond(x):\r\n    return 2*x\r\nif __name__ == '__main__':\r\n    raise SystemExit\r\n"
    assert value(from_file(tmp_path, source, encoding=encoding), x=4) == 8


def test_an_exception_is_a_failure_that_names_the_file_and_line(tmp_path):
    evaluator = Evaluator(
        from_file(tmp_path, "import statistics\ndef respond(x):\n    return statistics.geometric_mean([x])")
    )
    got = evaluator.evaluate({"x": np.array([4.0, -1.0])}, ["g"])
    assert got.values["g"] == pytest.approx([4, math.nan], nan_ok=True)
    assert got.failures[1].startswith("model.py, line 3: StatisticsError")
    assert "1 of 2 points, first at x = -1: model.py, line 3" in evaluator.warnings[0]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def respond(x):\n    return x +\n", "model.py, line 2: SyntaxError"),
        ("\nimport no_such_module\n", "model.py, line 2: ModuleNotFoundError"),
        ("def respond(x):\n    return sqrt(x)\n", "model.py, line 2: NameError"),
        ("def response(x):\n    return x\n", "Did you mean 'response'"),
        ("def respond(x):\n    return {'G': x}\n", "Did you mean 'G'"),
        ("def respond(x):\n    return '1'\n", "not a number"),
        ("def respond(x):\n    return [x, x]\n", "not a number"),
    ],
)
def test_a_slip_in_the_code_is_bad_input(tmp_path, source, message):
    with pytest.raises(InputError, match=message):
        value(from_file(tmp_path, source), x=1)


@pytest.mark.parametrize("function", [lambda x: x**0.5, lambda x: None, lambda x: np.array([np.nan])])
def test_no_real_answer_is_a_failure(function):
    evaluator = Evaluator(PythonModel(function, ["g"]))
    assert math.isnan(evaluator.evaluate({"x": -1}, ["g"]).values["g"][0])
    assert "failed at every point" in evaluator.doubts[0]


def test_the_fingerprint_follows_the_file_its_imports_and_listed_files(tmp_path):
    source = "def respond(x):\n    from parts.spring import rate\n    return rate*x\n"
    (tmp_path / "parts").mkdir()
    files = {"parts/spring.py": "from .steel import rate", "parts/steel.py": "rate = 2", "table.csv": "1"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)

    def fingerprint(source=source):
        return from_file(tmp_path, source, files=["table.csv"]).fingerprint()

    seen = [fingerprint(), fingerprint(source + "\n")]
    assert fingerprint() == seen[0]
    for name, text in files.items():
        (tmp_path / name).write_text(text + " ")
        seen.append(fingerprint())
    assert len(set(seen)) == 5


def test_a_pickled_model_carries_its_source(tmp_path):
    packed = pickle.dumps(from_file(tmp_path, "def respond(x):\n    return x + 41\n"))
    (tmp_path / "model.py").unlink()
    assert b"x + 41" in packed
    assert value(pickle.loads(packed), x=1) == 42


def test_an_edited_neighbour_is_read_again(tmp_path):
    source = "from spring_rate import rate\ndef respond(x):\n    return rate*x\n"
    for rate in (2, 3):
        (tmp_path / "spring_rate.py").write_text(f"rate = {rate}")
        assert value(from_file(tmp_path, source), x=10) == 10 * rate
