import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from reliability.models.dakota.contents import FormatError, Parameters, Results
from reliability.models.dakota.files import (
    PARAMETERS_FORMATS,
    RESULTS_FORMATS,
    parameters_text,
    read_parameters,
    read_results,
    results_text,
)

ASKED = Parameters({"a": 1.0, "b": 2.0, "c": 3.0}, {"f": 3, "g": 1}, ["a", "c"])
ANSWER = Results({"f": 1.5, "g": -2e-120}, {"f": [4.0, 6.0]})


@pytest.mark.parametrize(
    "content",
    [
        b"1.5 f\n-2e-120 g\n[ 4 6 ]\n",
        b"1.5\n-2e-120\n[4 6]",
        b"1.5 response_fn_1 -2e-120 stress[1] [4, 6]",
        b" 0.15D+01 f\r\n -0.2-119 g\r\n [ 4.\r\n 6. ]\r\n\x1a",
        b"-2e-120 g\n1.5 f\n[ 4 6 ]\n",
        b"1.5 f\n-2e-120 g\n[ 4 5 6 ]\n[ 7 8 9 ]\n[[ 1 0 0\n0 1 0\n0 0 1 ]]\n",
        "1.5 f\r\n-2e-120 g\r\n[ 4 6 ]\r\n".encode("utf-16"),
        "1.5 f\n-2e-120 g\n[ 4 6 ]\n".encode("utf-8-sig"),
        "1.5 µN\n-2e-120 g\n[ 4 6 ]\n".encode("cp1252"),
        b'{"functions": {"g": -2e-120, "f": 1.5, "h": 0}, "gradients": {"f": [4, 6]}}',
        b'{"fail": false, "functions": {"f": "1.5", "g": -2e-120}, "gradients": {"f": [4, 5, "6"], "g": [1]}}',
        '\r\n{\r\n "functions": {"f": 1.5, "g": -2e-120}, "gradients": {"f": [4, 6]}}'.encode("utf-16"),
    ],
)
def test_results_as_drivers_write_them(content):
    assert read_results(content, ASKED) == ANSWER


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"1.5",
        b"1 2 3 [4 6]",
        b"1,5 f 2 g [4 6]",
        b"1 2",
        b"1 2 [4]",
        b"1 2 [4 6",
        b"1 g 2 [4 6]",
        b"1 2 fail [4 6]",
        b"{}",
        b'{"functions": [1, 2], "gradients": {"f": [4, 6]}}',
        b'{"functions": {"f": 1, "g": null}, "gradients": {"f": [4, 6]}}',
        b'{"functions": {"f": 1, "g": true}, "gradients": {"f": [4, 6]}}',
        b'{"functions": {"f": 1, "g": 2, "f": 3}, "gradients": {"f": [4, 6]}}',
        b'{"functions": {"f": 1, "g": 2}, "gradients": {"f": "46"}}',
        b'{"functions": {"f": 1, "g": 2}, "gradients": {"f": [4',
    ],
)
def test_results_that_could_be_misread_are_refused(content):
    with pytest.raises(FormatError):
        read_results(content, ASKED)


def test_failure_and_nan():
    assert read_results(b"  FAILED to converge", ASKED) is None
    assert read_results(b'{"fail": true, "functions": {"f": 0, "g": 0}}', ASKED) is None
    assert math.isnan(read_results(b"-nan(ind) f 2 g [1 2]", ASKED).values["f"])


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=3, max_size=3),
    st.sampled_from(PARAMETERS_FORMATS),
    st.sampled_from(RESULTS_FORMATS),
)
def test_numbers_survive_both_files_exactly(numbers, parameters_format, results_format):
    asked = Parameters(dict(zip("abc", numbers, strict=True)), ASKED.requests, ASKED.derivatives)
    assert read_parameters(parameters_text(asked, parameters_format).encode()) == asked
    answer = Results({"f": numbers[0], "g": numbers[1]}, {"f": numbers[1:]})
    assert read_results(results_text(answer, results_format).encode(), asked) == answer


def test_parameters_without_labels_on_their_requests():
    got = read_parameters(b"2 variables\n1.5 a\n2.5 b\n1 functions\n3 ASV_1\n1 derivative_variables\n2 DVV_1\n")
    assert got == Parameters({"a": 1.5, "b": 2.5}, {"ASV_1": 3}, ["b"])


def test_a_batch_of_evaluations_is_refused():
    with pytest.raises(FormatError, match="second evaluation"):
        read_parameters(2 * parameters_text(ASKED).encode())
    with pytest.raises(FormatError, match="batch"):
        read_parameters(json.dumps(2 * [json.loads(parameters_text(ASKED, "json"))]).encode())


@given(st.integers(0, 600), st.integers(0, 60), st.binary(max_size=6))
def test_a_damaged_file_is_read_or_refused(at, cut, noise):
    for text, read in (
        (parameters_text(ASKED), read_parameters),
        (parameters_text(ASKED, "json"), read_parameters),
        (results_text(ANSWER, "json"), lambda b: read_results(b, ASKED)),
        (results_text(ANSWER), lambda b: read_results(b, ASKED)),
    ):
        content, place = text.encode(), at % len(text)
        try:
            got = read(content[:place] + noise + content[place + cut :])
        except FormatError:
            continue
        assert len(got.variables) <= 3 if isinstance(got, Parameters) else set(got.values) == {"f", "g"}
