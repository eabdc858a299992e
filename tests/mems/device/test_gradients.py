"""Gradients under each theory, material and support, against central differences of whole runs on the same mesh."""

from dataclasses import replace

import numpy as np
import pytest

import mems
from mems.device.curve import RESPONSES
from mems.device.start import Start

PLAIN = {"verification": "uncorrected", "estimator": "none"}
IN_USE = {"stroke": 1.0, "density": 2.33e-15, "shuttle_mass": 2e-13}
FILM = {"E": 164_000.0, "nu": 0.23, "thickness": 3.0, "Sr": -20.0, "dW": -0.1}
OF_A_FLEXURE = ("F_stroke", "K_stroke", "S_stroke", "E1", "K1", "f1")


@pytest.fixture
def compare(evaluate):
    """Along one direction, which moves each of the inputs by its own random share of a thousandth."""

    def run(device, inputs, by, responses=RESPONSES):
        inputs = {**device.defaults, **IN_USE, **inputs}
        found = evaluate(device, inputs, responses, by)
        mesh_alone = replace(Start.from_bytes(found.start), anchor=np.empty(0), landmarks={}).to_bytes()
        moves = np.array([inputs[name] or 1.0 for name in by]) * np.random.default_rng(0).uniform(3e-4, 1e-3, len(by))
        above, below = (
            evaluate(
                device,
                inputs | {name: inputs[name] + h for name, h in zip(by, way, strict=True)},
                responses,
                start=mesh_alone,
            )
            for way in (moves, -moves)
        )
        for name in responses:
            parts, change = found.gradients[name][0] * moves, (above.values[name][0] - below.values[name][0]) / 2
            assert parts.sum() == pytest.approx(
                change, abs=5e-3 * abs(parts).sum() + 1e-7 * abs(found.values[name][0])
            ), name

    return run


@pytest.mark.parametrize("theory", ["plane-stress", "3d"])
@pytest.mark.parametrize(
    "supports",
    [
        {"fixed": "anchor", "drive": "probe"},
        {"fixed": "anchor", "drive": "sliding"},
        {"pinned": ["anchor", "middle"], "drive": "probe"},
        {"sliding": "anchor", "pinned": "middle"},
    ],
    ids=str,
)
def test_by_parameters_that_move_and_turn_the_supports(strip, compare, theory, supports):
    device = mems.Imported(strip(span=30.0, rise=2.0, slant=0.3), driven="shuttle", theory=theory, **supports, **PLAIN)
    compare(device, FILM, ("slant",), OF_A_FLEXURE)
    compare(device, FILM, ("cut", "rise", "dW"), OF_A_FLEXURE)


def test_of_the_crystal(compare):
    leg = mems.Leg(elements=50, theory="plane-stress", material="cubic", verification="corrected")
    compare(leg, {"orientation": 20.0}, ("C11", "C12", "C44", "orientation", *IN_USE))


@pytest.mark.parametrize(
    ("sidewall", "by"), [(0.0, ("thickness", "nu", "Sr")), (3.0, ("thickness", "sidewall", "dW", "theta1"))]
)
def test_in_three_dimensions(compare, sidewall, by):
    compare(mems.Leg(theory="3d", **PLAIN), {"sidewall": sidewall}, by)


def test_upright_walls_have_no_gradient_by_their_lean(compare):
    """The film turned over is the same device. A frequency is differenced, and once saw only the film's upper half."""
    compare(mems.Leg(theory="3d", **PLAIN), {}, ("sidewall",), ("F_min", "K3", "f3"))


def test_of_the_switch(compare):
    by = "dW1", "dW4", "spacing", "overhang", "shuttle_width", "theta1"
    compare(mems.Switch(theory="plane-stress", **PLAIN), {"dW1": 0.05}, by)


@pytest.mark.parametrize("theory", ["plane-strain", "3d"])
def test_of_the_forces(theory):
    leg, inputs = mems.Leg(elements=50, theory=theory, verification="corrected"), {"dW": -0.2, "thickness": 4.75}
    found = leg.curve([-0.5, 1.0, 3.0], responses=False, gradients=list(inputs), **inputs).force_gradients
    for name, value in inputs.items():
        above, below = (leg.curve([-0.5, 1.0, 3.0], responses=False, **{name: value + h}).force for h in (0.01, -0.01))
        assert found[name] == pytest.approx((above - below) / 0.02, rel=2e-3)
