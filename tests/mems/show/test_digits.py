import pytest
from hypothesis import given
from hypothesis import strategies as st

import mems
from mems.report.digits import Rounded, rounded, rounded_error, steadied


@pytest.mark.parametrize(
    ("number", "text"),
    [
        (rounded(-6.178123, 0.0043), "-6.178"),
        (rounded(5.99001, -0.0007), "5.9900"),
        (rounded(57.868, 0.021, None, -3.1), "58"),
        (rounded(1234.5, 150), "1200"),
        (rounded(3.6521e-7, 4e-9), "3.65e-07"),
        (rounded(0.009, 0.001), "0.009"),
        (rounded(40001.5), "40000"),
        (rounded(-0.46, 25), "-0.46"),
        (rounded(647.61, mark="*"), "647.6*"),
        (rounded(1 / 3, 0), "0.333333"),
        (rounded(-0.0, 1), "0"),
        (rounded_error(-0.02149), "-0.021"),
    ],
)
def test_a_number_ends_at_the_leading_digit_of_its_error(number, text):
    assert str(number) == text


def test_an_error_that_passes_through_zero_adds_no_digits():
    crossing, shrinking = [0.03, 0.02, 1e-6, None, -0.02], [0.03, 1e-4]
    assert [str(rounded(1.234567, error)) for error in steadied(crossing)] == ["1.23", "1.23", "1.23", "1.235", "1.23"]
    assert steadied(shrinking) == shrinking


@given(st.floats(1e-30, 1e30), st.floats(1e-4, 10), st.sampled_from([-1, 1]))
def test_rounding_moves_a_number_by_less_than_its_error(size, share, sign):
    assert abs(float(str(Rounded(sign * size, share * size))) - sign * size) <= 0.5001 * share * size


def test_a_table_of_levels_prints_no_column_twice_and_its_file_keeps_them_all(tmp_path):
    result = mems.run("short-column", set={"analysis.integration": "first"}, out=tmp_path, plots=False)
    assert repr(result).split("\n\n")[1].splitlines()[0].split() == ["level", "probability", "beta"]
    heading, first, *_ = (tmp_path / "levels.csv").read_text().splitlines()
    released = 'requested,level,probability,beta,generalized beta,"probability, 95% low","probability, 95% high"'
    assert heading.startswith(f"{released},mesh error,status")
    assert float(first.split(",")[2]) == result.levels[0].probability


def test_a_singular_stress_prints_as_a_mark_and_stays_a_warning_of_the_result(cli):
    status, out, err = cli("run", "beam-curve", "--no-plots", "--set", "model.verification=corrected")
    (line,) = (line for line in out.splitlines() if line.startswith("S_max"))
    assert status == 0 and "*" in line and "\n* grows as the mesh is refined" in out and "S_max" not in err
    assert any(warning.startswith("S_max") for warning in mems.load("results/beam-curve").warnings)
