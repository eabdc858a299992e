import numpy as np
import pytest

import mems
from mems.device.curve import RESPONSES

BY = ("L2", "theta1", "W1", "dW", "Sr", "nu", "E", "thickness", "stroke", "density", "shuttle_mass")
IN_USE = {"stroke": 1.0, "density": 2.33e-15, "shuttle_mass": 6e-12}
SHAPES = {
    "baseline": None,
    "dip": (22.5, 2.5, [2, 2, 3.5, 2, 1.8]),  # not symmetric, where two equal stresses would make a ridge
    "monotone": (20, 1, [2.5, 2.4, 3, 2.5, 2.6]),
    "snapping": ([27.74, 28.08, 30.13, 16.78], [3.13, 4.01, 4.44, 4.53], [2.81, 1.2, 3.13, 1.91, 2.78]),
}


def test_gradients_of_an_independent_solver():
    found = mems.Leg(verification="uncorrected").curve([], gradients=True).gradients
    expected = {"L1": 1.08281, "theta3": -9.55302, "W1": -30.86669, "dW": -1.45764, "Sr": 0.1452, "nu": 1.59885}
    assert {name: found["F_min"][name] for name in expected} == pytest.approx(expected, rel=5e-4)
    assert [found["F_max"]["dW"], found["E2"]["dW"]] == pytest.approx([114.6226, 0.78113], rel=5e-4)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("order", "mode"), [(1, "uncorrected"), (1, "corrected"), (2, "corrected")])
def test_gradients_agree_with_differences_of_whole_paths(design, evaluate, shape, order, mode):
    leg = mems.Leg(elements=200 if order == 1 else 50, order=order, verification=mode)
    inputs = {**leg.defaults, **IN_USE, **(design(*SHAPES[shape]) if SHAPES[shape] else {})}
    found = evaluate(leg, inputs, RESPONSES, BY)
    # One direction that moves every input.
    direction = np.array([inputs[name] for name in BY]) * np.random.default_rng(0).uniform(0.5, 1, len(BY)) * 3e-4
    above, below = (
        evaluate(
            leg, inputs | {name: inputs[name] + sign * h for name, h in zip(BY, direction, strict=True)}, RESPONSES
        )
        for sign in (1, -1)
    )
    for name in RESPONSES:
        parts = found.gradients[name][0] * direction
        change = (above.values[name][0] - below.values[name][0]) / 2
        assert parts.sum() == pytest.approx(change, abs=5e-3 * np.abs(parts).sum()), name


@pytest.mark.parametrize("imperfection", [0, 1e-5, 1e-4, 1e-3])  # which rounds the kink into a very sharp turn
@pytest.mark.parametrize("mode", ["uncorrected", "corrected"])
def test_gradient_at_a_bifurcation(design, evaluate, mode, imperfection):
    leg, inputs = mems.Leg(verification=mode), design(30, 3, [1.5, 1.5 + imperfection, 1.5, 1.5, 1.5])
    found = evaluate(leg, inputs, by=("dW",))
    above, below = (evaluate(leg, {**inputs, "dW": dW}) for dW in (-0.199, -0.201))
    for name, gradient in found.gradients.items():
        # In beam theory E2 does not depend on the width at all, so its gradient needs an absolute tolerance.
        assert gradient[0] == pytest.approx((above.values[name] - below.values[name]) / 0.002, rel=3e-3, abs=1e-5)


def test_the_correction_turns_the_gradient_round(evaluate):
    def slope(mode):
        return evaluate(mems.Leg(elements=800, order=1, verification=mode), {}, ("F_min",), ("dW",)).gradients["F_min"]

    assert slope("uncorrected") == pytest.approx(1.883, abs=0.005)
    assert slope("corrected") == pytest.approx(-1.36, abs=0.02)
