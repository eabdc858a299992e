from functools import partial

import numpy as np
import pytest

import mems
from mems.device.start import Start
from reliability.errors import InputError

Leg = partial(mems.Leg, theory="plane-strain")
TRAVEL = [0, 1.5, 4.5, 7, 9]
CONVERGED = [8.983, 57.817, 18.582, -5.986, 18.004]


def test_defaults_are_converged():
    curve = Leg().curve(TRAVEL)
    assert curve.status == "ok"
    assert curve.force == pytest.approx(CONVERGED, abs=0.03)
    assert [curve.F_min, curve.E2, curve.E3] == pytest.approx([-6.1781, 5.9903, 8.1877], abs=1e-3)
    assert any("S_max does not converge" in warning for warning in curve.warnings)


@pytest.mark.parametrize("seed", [0, 3, 5, 48])
def test_effectivity_against_an_overkill_solution(design, evaluate, seed):
    inputs = design(seed=seed)

    def largest(**settings):
        found = evaluate(Leg(**settings), inputs, ("F_max",))
        return found.values["F_max"][0], found.errors["F_max"][0]

    exact, _ = largest(tolerance=2e-5 * largest()[0])
    for elements, order, least in (800, 1, 0.7), (200, 2, 0.5):
        value, error = largest(elements=elements, order=order, verification="uncorrected")
        assert least < error / (exact - value) < 1.4


@pytest.mark.parametrize("marking", ["fraction", "maximum"])
def test_control_meets_its_tolerance_and_coarsens_again(marking):
    curve = Leg(order=1, verification="controlled", tolerance=1.0, marking=marking).curve(TRAVEL, responses=False)
    assert np.abs(curve.error).max() <= 1.0
    assert curve.force == pytest.approx(CONVERGED, abs=1.4)
    assert curve.elements[3] < curve.elements[1] < 3200


def test_quadratic_control_finds_the_corners():
    curve = Leg(verification="controlled", tolerance=0.002).curve([])
    assert curve.F_max == pytest.approx(57.8587, abs=0.003)
    assert len(curve.at_minimum.cells) < 800  # 3200 uniform cells are 0.003 off


@pytest.mark.parametrize("seed", [None, 1, 48])  # the last snaps
def test_errors_that_are_interpolated_along_a_curve_are_those_that_solves_give(design, seed):
    """Keeping the fields takes a solve at every point."""
    inputs = {} if seed is None else design(seed=seed)
    quick, solved = Leg().curve(**inputs), Leg().curve(fields=True, **inputs)
    assert quick.elements.tolist() == solved.elements.tolist()
    assert quick.force == pytest.approx(solved.force, abs=2e-5 * solved.F_max)
    assert quick.error == pytest.approx(solved.error, abs=2e-5 * solved.F_max)


@pytest.mark.parametrize(
    ("make", "key"),
    [
        (lambda: Leg(order=[1]), "order"),
        (lambda: Leg().curve(gradients=3), "gradients"),
        (lambda: mems.Switch(tolerence=0.1), "'tolerance'"),
    ],
)
def test_a_setting_of_the_wrong_kind_is_refused_by_its_name(make, key):
    with pytest.raises(InputError, match=key):
        make()


def test_zz_refines_but_gives_no_error():
    curve = Leg(order=1, verification="controlled", estimator="zz", tolerance=0.003).curve([])
    assert curve.F_max == pytest.approx(57.859, abs=1.5)
    assert curve.errors["F_max"] is None


def test_a_cap_that_binds_makes_the_result_doubtful():
    curve = Leg(order=1, tolerance=1e-9, max_elements=500).curve([1.5, 7])
    assert curve.status == "doubtful"
    assert 400 < curve.elements.max() <= 500
    assert any("max_elements" in warning for warning in curve.warnings)


def test_a_large_error_makes_the_result_doubtful():
    assert Leg(order=1, verification="corrected").curve([]).status == "doubtful"
    assert Leg(order=1, verification="corrected").curve([1.5], responses=False).status == "doubtful"


def test_the_mesh_is_held_until_its_tolerance_breaks(evaluate):
    leg = Leg(order=1, tolerance=2.0)
    first = evaluate(leg, {"dW": -0.2}).start
    near, thick = (evaluate(leg, {"dW": dW}, start=first) for dW in (-0.21, 0.8))
    assert Start.from_bytes(near.start).tree == Start.from_bytes(first).tree != Start.from_bytes(thick.start).tree
    assert abs(thick.errors["F_max"]) <= 2.0


@pytest.mark.parametrize("seed", [*range(4), 48, 84, 101, 153])  # the last four snap
def test_the_shortcut_lands_where_the_whole_path_does(design, evaluate, seed):
    leg, inputs = Leg(verification="uncorrected", estimator="none"), design(seed=seed)
    random, start = np.random.default_rng(seed), evaluate(leg, inputs).start
    for _ in range(3):
        inputs = {**inputs, "dW": inputs["dW"] + random.normal(0, 0.1), "Sr": inputs["Sr"] + random.normal(0, 4)}
        whole, short = evaluate(leg, inputs), evaluate(leg, inputs, start=start)
        for name, value in whole.values.items():
            assert short.values[name] == pytest.approx(value, rel=1e-5)
        start = short.start
