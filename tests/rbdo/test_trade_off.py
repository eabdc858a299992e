"""A design for each value of a constant. The margin is normal, so each optimum has a closed form."""

import pytest

import mems
import rbdo
from rbdo import Variable
from reliability import Normal
from reliability.errors import InputError


def gap(over, inputs=None, **keys):
    keys = {"minimize": "d", "constraints": ["beta(response < 0) >= target"], "method": "form"} | keys
    inputs = inputs or {"x": Normal(1, 0.5), "target": 2}
    return rbdo.optimize(lambda d, x: d - x, inputs, {"d": Variable(3, 0, 4)}, over=over, **keys)


def test_each_design_starts_from_the_last_that_was_feasible():
    found = gap({"target": [1, 9, 3]})
    assert [row.objective for row in found.rows] == pytest.approx([1.5, 4, 2.5], abs=1e-3)
    assert [row.status for row in found.rows] == ["ok", "failed", "ok"] and found.status == "failed"
    assert found.rows[2].start.design == found.rows[0].design and found.rows[2].inputs == {"target": 3}
    assert found.warnings[0].startswith("At target = 9: ")
    assert found.evaluations == sum(row.evaluations for row in found.rows)


def test_the_constant_may_shape_a_distribution():
    found = gap({"s": [0.1, 0.4]}, lambda d, s=1.0: {"x": Normal(1, s), "s": s, "target": 2})
    assert [row.objective for row in found.rows] == pytest.approx([1.2, 1.8], abs=1e-3)


@pytest.mark.parametrize(
    ("over", "words"),
    [
        ({"targte": [1]}, "Did you mean 'target'"),
        ({"x": [1]}, "not a constant"),
        ({"target": []}, "needs a list"),
        ({"target": 3}, "needs a list"),
        ({"target": [1], "x": [1]}, "one constant"),
        ({"target": [99]}, "at target = 99"),
    ],
)
def test_refusal(over, words):
    with pytest.raises(InputError, match=words):
        gap(over)


def test_a_study_has_a_table_and_a_plot_of_the_trade_off(tmp_path):
    study = {
        "model": {"kind": "formula", "responses": {"g": "d - x"}},
        "constants": {"s": 1},
        "random": {"x": {"distribution": "normal", "mean": 0, "std": "s*(1 + 0.1*d)"}},
        "design": {"d": {"start": 3, "lower": 0, "upper": 9}},
        "analysis": {"kind": "design", "minimize": "2*d", "constraints": ["beta(g < 0) >= 2"], "method": "form"},
    }
    result = mems.run(study, set={"analysis.over": {"s": {"start": 0.5, "stop": 1, "count": 2}}}, out=tmp_path)
    assert [row.design.d for row in result.rows] == pytest.approx([1 / 0.9, 2 / 0.8], abs=1e-3)
    assert (tmp_path / "trade-off.png").exists() and len((tmp_path / "trade-off.csv").read_text().splitlines()) == 3
