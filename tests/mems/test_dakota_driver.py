import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from mems.dakota_driver import answer
from reliability.errors import InputError
from reliability.models.formula import FormulaModel

# Both as Dakota 6.24 wrote them, but for the indentation.
STANDARD = """\
  2 variables
 -2.000000000000000e-01 dW
 -1.100000000000000e+01 Sr
  1 functions
  3 ASV_1:F_min
  2 derivative_variables
  1 DVV_1:dW
  2 DVV_2:Sr
  0 analysis_components
  1 eval_id
  0 metadata
"""
APREPRO = """\
 { DAKOTA_VARS     =                      2 }
 { dW              = -2.000000000000000e-01 }
 { Sr              = -1.100000000000000e+01 }
 { DAKOTA_FNS      =                      1 }
 { ASV_1:F_min     =                      3 }
 { DAKOTA_DER_VARS =                      2 }
 { DVV_1:dW        =                      1 }
 { DVV_2:Sr        =                      2 }
 { DAKOTA_AN_COMPS =                      0 }
 { DAKOTA_EVAL_ID  =                      1 }
 { DAKOTA_METADATA =                      0 }
"""


def numbers(text):
    return [float(x) for x in re.findall(r"\S+e[-+]\d+", text)]


@pytest.fixture
def drive(tmp_path):
    def drive(parameters, **responses):
        (tmp_path / "params").write_text(parameters)
        answer(FormulaModel(responses), {"k": 5.0, "dW": 9.0}, tmp_path / "params", tmp_path / "results")
        return (tmp_path / "results").read_text()

    return drive


@pytest.mark.parametrize("parameters", [STANDARD, APREPRO])
def test_the_leg_answers_either_form(cli, parameters):
    Path("leg.toml").write_text('[model]\nkind = "leg"\nelements = 200\norder = 2\nverification = "uncorrected"\n')
    Path("params").write_text(parameters)
    assert cli("dakota-driver", "leg.toml", "params", "results")[0] == 0
    # From an independent finite-element solver.
    assert numbers(Path("results").read_text()) == pytest.approx([-6.18238, -1.45764, 0.1452], abs=5e-4)


def test_seven_unnamed_responses_are_the_first_of_a_device(cli):
    Path("leg.toml").write_text('[model]\nkind = "leg"\nelements = 200\nverification = "uncorrected"\n')
    Path("params").write_text("1 variables\n-0.2 dW\n7 functions\n")
    with Path("params").open("a") as file:
        file.writelines([*(f"1 ASV_{i}:response_fn_{i}\n" for i in range(1, 8)), "0 derivative_variables\n"])
    assert cli("dakota-driver", "leg.toml", "params", "results")[0] == 0
    values = numbers(Path("results").read_text())
    assert (len(values), values[1]) == (7, pytest.approx(-6.18238, abs=5e-4))  # F_min, as above


def test_each_response_gets_just_what_it_asks_for(drive):
    asked = "3 functions\n6 ASV_1:a\n0 ASV_2:b\n1 ASV_3:c\n1 derivative_variables\n2 DVV_1:Sr\n"
    text = drive(STANDARD.split("  1 functions")[0] + asked, c="k*dW", b="sqrt(Sr)", a="dW*Sr**2")
    assert re.sub(r"\S+e[-+]\d+", "#", text) == "# c\n[ # ]\n[[ # ]]\n"
    assert numbers(text) == pytest.approx([-1, 4.4, -0.4])


def test_no_answer_is_written_as_fail(drive, tmp_path):
    assert drive(STANDARD, F_min="dW*sqrt(Sr)") == "fail\n"
    assert numbers(drive(STANDARD.replace("F_min", "response_fn_1"), g="dW + Sr")) == pytest.approx([-11.2, 1, 1])
    with pytest.raises(InputError, match="Did you mean 'SR'"):
        drive(STANDARD, F_min="dW*SR")
    assert (tmp_path / "results").read_text() == "fail\n"


def test_a_failure_is_reported_in_json_too(drive):
    asked = {"variables": [{"label": "Sr", "value": -1}], "responses": [{"label": "g", "active_set": 1}]}
    assert json.loads(drive(json.dumps(asked), g="sqrt(Sr)")) == {"fail": True}


@pytest.mark.parametrize(
    ("form", "flag"),
    [
        ("", ""),
        ("aprepro results_format json", " --results-format json"),
        ("parameters_format json results_format json", ""),
    ],
)
def test_dakota_runs_a_reliability_study_through_it(tmp_path, form, flag):
    (tmp_path / "tie.toml").write_text(
        '[model]\nkind = "formula"\nresponses = { margin = "strength*area - pull" }\n[constants]\narea = 1\n'
    )
    (tmp_path / "study.in").write_text(f"""
        method local_reliability mpp_search x_taylor_mean response_levels 0 compute reliabilities
        variables normal_uncertain 2 means 250 700 std_deviations 20 60 descriptors 'strength' 'pull'
            discrete_design_range 1 initial_point 4 descriptors 'area'
        interface fork {form} analysis_drivers "{shlex.quote(sys.executable)} -m mems dakota-driver tie.toml{flag}"
            parameters_file 'params' results_file 'results'
        responses response_functions 1 descriptors 'margin' analytic_gradients no_hessians
    """)
    dakota = [sys.executable, Path(sys.executable).with_name("dakota"), "-i", "study.in"]
    output = subprocess.run(dakota, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    level, _, beta = numbers(output.split("Cumulative Distribution Function (CDF) for margin")[1])[:3]
    assert (level, beta) == pytest.approx((0, 3), abs=1e-4)  # the margin is normal: 300 ± 100
