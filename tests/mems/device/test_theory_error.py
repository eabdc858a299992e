"""What plane strain costs, against converged runs in three dimensions, and when that makes a result doubtful."""

import numpy as np
import pytest

import mems
from reliability.errors import InputError

QUICK = {"elements": 50, "verification": "corrected"}


@pytest.mark.parametrize(
    (
        "inputs",
        "F_max",
        "F_min",
    ),  # converged `theory="3d"` less converged plane strain; test_solid_peers.py checks that
    [
        ({}, -2.541, 0.0727),
        ({"thickness": 25}, -7.759, 0.108),
        ({"thickness": 3}, -1.667, 0.0534),
        ({"sidewall": 3}, -0.919, 0.1517),
        ({"E": 4000, "nu": 0.42, "Sr": 0, "thickness": 10}, -0.4965, 0.0423),
    ],
)
def test_the_estimate_is_within_a_tenth_of_the_difference(inputs, F_max, F_min):
    curve = mems.Leg(**QUICK).curve([], **inputs)
    assert [curve.theory_errors["F_max"], curve.theory_errors["F_min"]] == pytest.approx([F_max, F_min], rel=0.1)
    assert (curve.status, curve.check_evaluations) == ("ok", 1)
    assert any("Plane strain puts" in warning for warning in curve.warnings)


def test_a_drawn_cantilever_is_softer_by_poissons_ratio(strip):
    """A narrow beam bends with E, where plane strain has E/(1 − ν²). Its clamp wins a little of that back."""
    device = mems.Imported(strip(), fixed="anchor", driven="shuttle", drive="probe")
    curve = device.curve([], E=164_000, nu=0.3, thickness=2, stroke=0.5)
    for name in "K1", "F_stroke":
        assert curve.theory_errors[name] == pytest.approx(-(0.3**2) * curve.responses[name], rel=0.06)


def test_a_flexure_is_judged_over_the_travel_that_it_is_used_for(strip):
    """It buckles sideways under 4.01 √(EI·GJ)/L² (Prandtl), which here takes a travel of about 10."""
    device = mems.Imported(strip(), fixed="anchor", driven="shuttle", drive="probe", verification="corrected")
    near, far = (device.curve([travel], E=164_000, nu=0.23, thickness=0.4) for travel in (5, 20))
    assert (near.status, far.status) == ("ok", "doubtful")
    assert any("Plane strain puts" in warning for warning in near.warnings)
    assert "would leave its plane" in far.warnings[0]


@pytest.mark.parametrize("keys", [{"theory": "plane-strain"}, {"verification": "uncorrected", "estimator": "none"}])
def test_a_named_theory_is_not_checked(keys):
    leg = mems.Leg(**QUICK | keys)
    curve = leg.curve([], thickness=1.5)
    assert (curve.status, curve.theory_errors, curve.check_evaluations, leg.theory_error()) == ("ok", {}, 0, None)


def test_a_film_that_would_leave_its_plane_is_doubtful():
    """An independent solver has the leg leave its plane at a travel of 1.0."""
    curve = mems.Leg(**QUICK).curve([], thickness=2.25)
    assert curve.status == "doubtful"
    assert "would leave its plane" in curve.warnings[0]


def test_a_leg_that_is_bistable_in_one_theory_alone_is_doubtful():
    leg, dW = mems.Leg(**QUICK), 0.17
    for _ in range(2):  # Newton's method, to a leg that just fails to hold in plane strain
        flat = mems.Leg(theory="plane-strain", **QUICK).curve([], dW=dW, gradients=["dW"])
        dW -= (flat.F_min - 0.1) / flat.gradients["F_min"]["dW"]
    curve = leg.curve([], dW=dW)
    assert curve.F_min > 0 > curve.F_min + curve.theory_errors["F_min"]
    assert (curve.status, curve.theory_errors["E3"]) == ("doubtful", None)
    assert "differ on whether" in curve.warnings[0]


def test_a_body_too_large_for_three_dimensions_is_refused():
    with pytest.raises(InputError, match=r"^theory: .* GB .*plane theory"):
        mems.Leg(theory="3d", elements=51_200).curve([])


def test_a_mesh_too_large_to_check_says_so(tmp_path):
    columns = 1600
    nodes = np.arange(1, 3 * (columns + 1) + 1).reshape(-1, 3)
    lines = ["*NODE", *(f"{node}, {i / 40}, {j / 2}" for (i, j), node in np.ndenumerate(nodes))]
    cells = np.stack([nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]], axis=2).reshape(-1, 4)
    lines += ["*ELEMENT, TYPE=CPE4", *(", ".join(map(str, [k + 1, *cell])) for k, cell in enumerate(cells))]
    for name, face in ("anchor", nodes[0]), ("shuttle", nodes[-1]):
        lines += [f"*NSET, NSET={name}", ", ".join(map(str, face))]
    (tmp_path / "fine.inp").write_text("\n".join(lines))
    device = mems.Imported(tmp_path / "fine.inp", fixed="anchor", driven="shuttle", order=1, verification="uncorrected")
    curve = device.curve([], E=164_000, nu=0.23, thickness=2)
    assert (curve.theory_errors, curve.check_evaluations) == ({}, 0)
    assert any("went unchecked, since 3,200 cells" in warning for warning in curve.warnings)
