"""The switch of SAND2006-6286 in a design, against a probability found by another route."""

import numpy as np
import pytest
from scipy import stats
from scipy.interpolate import RectBivariateSpline

import mems
import rbdo
from reliability import Normal


def test_two_widths_of_the_switch_are_designed_to_the_true_probability():
    leg = mems.Leg(elements=50, verification="uncorrected", estimator="none")
    lengths = {"L1": 28.06, "L2": 24.5, "L3": 30.83, "L4": 30.83}
    angles = {"theta1": 4.167, "theta2": 2.5, "theta3": 2.5, "theta4": 2.4}
    fixed = lengths | angles | {"W2": 3.5, "W3": 2.0, "W4": 1.333}
    result = rbdo.optimize(
        leg,
        fixed | {"dW": Normal(-0.2, 0.08), "Sr": Normal(-11, 4.13)},
        {"W0": rbdo.Variable(1.333, 1.2, 1.6), "W1": rbdo.Variable(1.15, 1.1, 1.5)},
        maximize="F_min",
        constraints=["beta(F_min > -5) >= 2"],
    )
    assert result.status == "ok" and result.constraints[0].active
    assert result.start.constraints[0] < 0

    nodes, fine = np.linspace(-4, 4, 6), np.linspace(-4, 4, 801)
    forces = [
        [leg.curve([0], **fixed, **result.design, dW=-0.2 + 0.08 * a, Sr=-11 + 4.13 * b).F_min for b in nodes]
        for a in nodes
    ]
    weights = stats.norm.pdf(fine) * (fine[1] - fine[0])
    probability = weights @ (RectBivariateSpline(nodes, nodes, forces, kx=5, ky=5)(fine, fine) > -5) @ weights
    assert stats.norm.isf(probability) == pytest.approx(2, abs=0.01)
