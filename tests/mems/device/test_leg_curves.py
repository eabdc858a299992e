"""Reference values are from an independent solver, whose curve agrees with FElupe, NGSolve and scikit-fem."""

import numpy as np
import pytest

import mems
from reliability.errors import InputError
from reliability.model import Request

LANDMARKS = ("F_max", "F_min", "E2", "E3")
PLAIN = {"verification": "uncorrected", "estimator": "none"}


def landmarks(curve):
    return [curve.responses[name] for name in LANDMARKS]


@pytest.mark.parametrize(
    ("elements", "order", "expected"),
    [
        (200, 1, [71.45693, -3.45472, 6.30608, 7.75503]),
        (800, 1, [61.60325, -5.71811, 6.05366, 8.08985]),
        (3200, 2, [57.86154, -6.17817, 5.99018, 8.18755]),
    ],
)
def test_baseline_on_uniform_meshes(elements, order, expected):
    assert landmarks(mems.Leg(elements=elements, order=order, **PLAIN).curve([])) == pytest.approx(expected, abs=2e-5)


def test_forces_come_in_the_order_asked_for():
    curve = mems.Leg(elements=800, order=1, **PLAIN).curve([9, 0, 7, 1.5, 7])
    assert curve.force == pytest.approx([21.11498, 9.15124, -5.57665, 61.60083, -5.57665], abs=2e-5)


def test_many_equal_steps_do_not_let_the_drive_drift():
    leg = mems.Leg(elements=800, order=1, **PLAIN)
    curve = leg.curve(np.linspace(0, 9, 41), Sr=0, responses=False)
    assert curve.force[21:25] == pytest.approx([17.4101026, 14.1298192, 11.0185722, 8.1049811], abs=1e-4)  # FElupe's


def test_symmetric_legs_bifurcate(design):
    leg = mems.Leg(**PLAIN)
    assert landmarks(leg.curve([], **design(30, 3, 1.5))) == pytest.approx([74.203, -16.829, 6.2786, 9.3289], rel=3e-4)
    stiffened = leg.curve([], **design(30, 4, [1.3, 1.3, 3, 1.3, 1.3]))
    assert landmarks(stiffened) == pytest.approx([139.68, -42.9455, 6.5758, 13.580], rel=3e-4)


def test_a_snap_is_followed_and_reported(design):
    inputs = design([27.74, 28.08, 30.13, 16.78], [3.13, 4.01, 4.44, 4.53], [2.81, 1.2, 3.13, 1.91, 2.78])
    curve = mems.Leg(elements=800, **PLAIN).curve([3, 5, 6, 7], **inputs)
    assert curve.force == pytest.approx([315.43, 76.39, 8.449, -32.41], abs=0.01)
    assert [curve.F_max, curve.F_min] == pytest.approx([344.27, -42.01], abs=0.01)
    assert any("snaps at travel 3.9" in warning for warning in curve.warnings)


def test_a_thin_leg_takes_a_high_residual_stress(design):
    inputs = design([35, 33.7341, 26.7318, 29.9846], [4.6581, 4.797, 2.953, 2.8539], [1.9987, 1, 2, 1.8475, 1])
    curve = mems.Leg(**PLAIN).curve([], dW=-0.56, Sr=-30, **inputs)
    assert [curve.F_max, curve.F_min] == pytest.approx([18.328, -4.4780], rel=1e-4)


def test_curves_that_are_not_bistable(design, evaluate):
    leg, dipping = mems.Leg(**PLAIN), design(22.5, 2.5, [2, 2, 3.5, 2, 2])
    dip, monotone = leg.curve([], **dipping), leg.curve([], **design(20, 1, [2.5, 2.4, 3, 2.5, 2.6]))
    assert landmarks(dip) == [pytest.approx(139.608, rel=1e-4), pytest.approx(45.313, rel=1e-4), None, None]
    assert monotone.F_max == monotone.F_min == pytest.approx(92.7, abs=1.5)
    assert not dip.bistable
    assert any("never falls" in warning for warning in monotone.warnings)
    assert evaluate(leg, dipping).values["E2"] == pytest.approx(dip.travel_min)


def test_extremes_are_continuous_where_the_dip_vanishes(design, evaluate):
    leg, low, high = mems.Leg(order=1, **PLAIN), 1.0, 2.5

    def extremes(theta):
        values = evaluate(leg, design(22.5, theta, [2, 2, 3.5, 2, 2])).values
        return values["F_max"][0], values["F_min"][0]

    for _ in range(18):
        middle = (low + high) / 2
        low, high = (middle, high) if np.ptp(extremes(middle)) == 0 else (low, middle)
    assert extremes(high) == pytest.approx(extremes(low), rel=5e-5)


def test_a_flat_leg(design):
    curve = mems.Leg().curve(**design(30, 0, 1.5))
    assert (curve.status, curve.bistable, curve.travel_min) == ("ok", False, pytest.approx(0, abs=1e-4))
    assert (np.diff(curve.force) > 0).all()


def test_a_travel_that_crushes_the_leg_fails_there_only():
    curve = mems.Leg(elements=50, order=1, **PLAIN).curve([1, 1e200])
    assert curve.status == "failed"
    assert np.isfinite(curve.force).tolist() == [True, False]


def test_an_impossible_point_is_a_failure_of_that_point():
    found = mems.Leg(**PLAIN).evaluate({"dW": np.array([-2, -0.2])}, Request(("F_min",)))
    assert np.isnan(found.values["F_min"][0])
    assert "no width" in found.failures[0]
    assert found.values["F_min"][1] == pytest.approx(-6.18238, abs=1e-5)


@pytest.mark.parametrize(
    ("settings", "inputs", "key"),
    [
        ({"elements": 45_000_000_000}, {}, "elements"),
        ({"order": 3}, {}, "order"),
        ({"tolerance": -1}, {}, "tolerance"),
        ({"estimator": "zz"}, {}, "estimator"),
        ({"verification": "controlled", "estimator": "none"}, {}, "estimator"),
        ({"verification": "corected"}, {}, "verification"),
        ({"max_elements": 100}, {}, "max_elements"),
        ({}, {"nu": 0.5}, "nu"),
        ({}, {"dW": -2}, "dW"),
        ({}, {"dW": -1.27}, "dW"),
        ({}, {"L2": -1}, "L2"),
        ({}, {"dw": 0}, "dw"),
        ({}, {"Sr": float("nan")}, "Sr"),
        ({}, {"travel": ["a"]}, "travel"),
        ({"tolerance": "fine"}, {}, "tolerance"),
        ({"theory": "2d"}, {}, "theory"),
        ({"theory": "3d", "estimator": "zz", "verification": "controlled"}, {}, "estimator"),
        ({"material": "silicon"}, {}, "material"),
        ({"assembly": "fast"}, {}, "assembly"),
        ({"units": "mm"}, {}, "units"),
        ({"units": {"lenght": "mm"}}, {}, "units.lenght"),
        ({"units": {"length": 1e-3}}, {}, "units.length"),
        ({}, {"C11": 1e5}, "C11"),
        ({"material": "cubic"}, {"E": 1e5}, "E"),
        ({"material": "cubic"}, {"C12": 2e5}, "C11"),
        ({}, {"density": 0}, "density"),
        ({}, {"shuttle_mass": -1}, "shuttle_mass"),
        ({}, {"stroke": float("inf")}, "stroke"),
        ({}, {"sidewall": 50}, "sidewall"),
        ({"theory": "3d"}, {"sidewall": 20}, "sidewall"),
        ({}, {"gradients": ["stroke"]}, "gradients"),
    ],
)
def test_bad_input_names_its_key(settings, inputs, key):
    with pytest.raises(InputError) as refusal:
        mems.Leg(**settings).curve(**inputs)
    assert refusal.value.key == key


def test_a_long_leg_buckled_far_by_its_residual_stress_scales_as_beam_theory_says(design):
    """Twice as long, at half the angles and a quarter of the stress, it takes an eighth of the force."""
    leg, widths = mems.Leg(**PLAIN), [1.4, 1.3, 2, 1.7, 1.5]
    short, long = (leg.curve([], **design(100 * k, 0.5 / k, widths, Sr=-200 / k**2)) for k in (1, 2))
    assert [8 * long.F_min, long.E3] == pytest.approx([short.F_min, short.E3], rel=5e-3)


def test_every_input_has_a_default_that_can_be_handed_back():
    leg = mems.Leg(elements=50, **PLAIN)
    assert leg.curve([], **{name: leg.defaults[name] for name in leg.inputs}).responses == leg.curve([]).responses
