"""The landmarks by their definitions in docs/model.md: on legs that are hard to read, and on random ones."""

import re

import numpy as np
import pytest

import mems
from fem.cycle import Cycle

PLAIN = {"theory": "plane-strain", "verification": "uncorrected", "estimator": "none"}
FAMILIES = ("box", "steep", "thick and soft", "any angles", "buckled")


def random_leg(design, family, seed):
    """All but the first family lie far outside the report's design box."""
    random = np.random.default_rng([seed, FAMILIES.index(family)])
    draw, bare = random.uniform, {"dW": 0.0, "Sr": 0.0}
    match family:
        case "box":
            return design(seed=seed)
        case "steep":
            return design(draw(10, 35, 4), draw(5, 30) + draw(-4, 4, 4), draw(1, 3, 5), **bare)
        case "thick and soft":
            return design(
                draw(4, 9, 4), draw(10, 30) + draw(-5, 5, 4), draw(1.5, 3, 5), E=2.0, nu=draw(0.1, 0.45), **bare
            )
        case "any angles":
            return design(draw(10, 35, 4), draw(-6, 10, 4), draw(1, 3, 5), dW=0.0, Sr=random.normal(0, 30))
    return design(draw(25, 45, 4), draw(-0.5, 1, 4), draw(1, 2, 5), dW=0.0, Sr=draw(-400, -60))


def read_off(leg, inputs, samples=200):
    """The landmarks from samples of the force alone, and the step between those."""
    lengths, angles = (np.array([inputs[f"{stem}{i}"] for i in (1, 2, 3, 4)]) for stem in ("L", "theta"))
    buckled = lengths.sum() * np.sqrt(max(-inputs["Sr"], 0) / inputs.get("E", 164_000))
    reach = 2.2 * lengths @ np.abs(np.sin(np.radians(angles))) + 1.5 * buckled + 2
    step = reach / samples
    travel = step * np.arange(-int((1.5 * buckled + 1) / step), samples)
    force, zero = leg.curve(travel, responses=False, **inputs).force, np.flatnonzero(travel == 0)[0]
    springs_back = force[zero] > -1e-9
    first = np.flatnonzero(force[:zero] < 0)[-1] + 1 if springs_back else zero + np.argmax(force[zero:] > 0)
    found, negative = {"E1": travel[first]}, first + 1 + np.flatnonzero(force[first + 1 :] < 0)
    if len(negative):
        for third in negative[force[negative + 1] > 0] + 1:  # a snap past zero may leave no position behind it
            back = leg.curve(travel[first : third + 1], responses=False, **inputs).force_back
            if back[1:].min() < 0:
                break
        second = travel[first + np.flatnonzero(back < 0)[-1] + 1]
        found |= {
            "E2": travel[negative[0]],
            "E3": second,
            "F_max": force[first : negative[0]].max(),
            "F_min": back.min(),
        }
    elif dips := [k for k in range(first + 1, len(force) - 1) if force[k - 1] > force[k] < force[k + 1]]:
        lowest = min(dips, key=force.__getitem__)
        found |= {"F_max": force[first:lowest].max(), "F_min": force[lowest]}
    return found, step


def check_landmarks(leg, inputs):
    curve, (sampled, step) = leg.curve([], **inputs), read_off(leg, inputs)
    assert curve.status == "ok", curve.warnings
    assert curve.bistable == ("E2" in sampled)
    for name in {"E1", "E2", "E3"} & sampled.keys():  # each is sampled just past its place
        assert sampled[name] - 1.001 * step <= curve.responses[name] <= sampled[name] + 1e-3 * step, name
    if "F_max" in sampled:  # samples fall short of an extreme, and never pass it
        assert -1e-5 < (curve.F_max - sampled["F_max"]) / curve.F_max < 0.05
        assert -1e-5 < (sampled["F_min"] - curve.F_min) / curve.F_max < 0.05
    else:
        assert curve.F_max == pytest.approx(curve.F_min, rel=1e-3)
    return curve


# Seeds 0 to 59 of each family were run once. These have dips, snaps and none, with and without a second position.
@pytest.mark.parametrize(
    ("family", "seed"),
    [
        *(("box", seed) for seed in (0, 48, 101)),
        *(("steep", seed) for seed in (0, 5)),
        *(("thick and soft", seed) for seed in (0, 4)),
        *(("any angles", seed) for seed in (4,)),
        *(("buckled", seed) for seed in (0, 4)),
    ],
)
def test_landmarks_agree_with_a_dense_curve_out_and_back(design, family, seed):
    check_landmarks(mems.Leg(elements=50, **PLAIN), random_leg(design, family, seed))


@pytest.mark.parametrize("family", FAMILIES)
def test_the_shortcut_lands_where_the_whole_path_does(design, evaluate, family):
    """Along a random walk, each point of which starts from the last."""
    leg, names = mems.Leg(elements=50, **PLAIN), ("F_max", "F_min", "E1", "E2", "E3", "K3")
    for seed in range(2):
        inputs, random, start = random_leg(design, family, seed), np.random.default_rng(seed), None
        for _ in range(4):
            whole, short = evaluate(leg, inputs, names), evaluate(leg, inputs, names, start=start)
            for name in names:
                assert short.values[name] == pytest.approx(whole.values[name], rel=1e-4, abs=1e-4), name
            moves = {
                "dW": random.normal(0, 0.05),
                "theta2": random.normal(0, 0.1),
                "Sr": random.normal(0, 0.1) * inputs["Sr"],
            }
            inputs, start = inputs | {name: inputs[name] + move for name, move in moves.items()}, short.start


def test_the_shortcut_crosses_the_loss_of_bistability_both_ways(design, evaluate, monkeypatch):
    leg, inputs = (
        mems.Leg(elements=50, **PLAIN),
        design([35, 34.7, 10, 10.4], [4.67, 3.65, 4.52, 2.38], [1.19, 1, 2, 1, 1.085]),
    )
    stresses = [-3.0, -1.0, 2.0, 4.0, 2.0, -1.0, -3.0]
    whole = [evaluate(leg, inputs | {"Sr": Sr}, ("F_min",)) for Sr in stresses]
    assert whole[0].values["F_min"] < 0 < whole[3].values["F_min"]
    monkeypatch.delattr(Cycle, "way_out")
    found = whole[3]
    for Sr, expected in zip(stresses, whole, strict=True):
        found = evaluate(leg, inputs | {"Sr": Sr}, ("F_min",), start=found.start)
        assert found.values["F_min"] == pytest.approx(expected.values["F_min"], abs=1e-6)


def test_a_force_that_turns_negative_within_the_last_step_before_a_snap_is_seen(design):
    """It is 0.13 at the last state of the path, and −0.011 at the fold. The leg then snaps on, and rests nowhere."""
    shape = (
        [35.1918, 30.3132, 8.7961, 10.8144],
        [4.9614, 4.2219, 6.0504, 2.5485],
        [0.9295, 0.7575, 2.1271, 1.2529, 1.2073],
    )
    curve = mems.Leg(elements=50, **PLAIN).curve([], **design(*shape, dW=-0.1888, Sr=-10.3363))
    assert curve.status == "failed"
    assert "does not stay there" in curve.warnings[0]


def test_the_higher_of_two_stress_peaks_is_found_though_the_other_is_nearer_to_a_state(design):
    """One lies in the middle of a long step of the path, and the other, a little lower, where S_max ends."""
    shape = [35.9353, 23.269, 27.1526, 26.8695], [4.873, 3.0029, 3.035, 3.0038], [1.4057, 1.0826, 3.2788, 1.7774, 1.162]
    leg, inputs = mems.Leg(**PLAIN), design(*shape, fillet=0.5)
    found = leg.curve([], **inputs)
    frames = leg.curve(
        [*np.arange(5, 6, 0.05), found.E3 or found.travel_min], fields=True, responses=False, **inputs
    ).frames
    assert found.S_max == pytest.approx(max(frame.von_mises.max() for frame in frames), rel=1e-4)


def test_the_shortcut_sees_a_buckled_beam_fall_to_its_other_side(design, evaluate):
    """Tilted up, it rests behind zero and is bistable. Tilted down, it rests ahead, and has no position further on."""
    leg = mems.Leg(elements=50, **PLAIN)
    up = random_leg(design, "buckled", 29)
    down = up | {"theta3": up["theta3"] - 0.15}
    first = evaluate(leg, up, ("F_min", "E1"))
    whole, short = (evaluate(leg, down, ("F_min", "E1"), start=start).values["E1"] for start in (None, first.start))
    assert first.values["E1"] < 0 < whole
    assert short == pytest.approx(whole)


def test_the_curve_of_a_beam_that_snaps_on_release_is_on_the_branch_of_its_responses(design):
    leg, inputs = mems.Leg(elements=50, **PLAIN), random_leg(design, "buckled", 3)
    found = leg.curve([], **inputs)
    assert leg.curve([found.travel_max, found.E2], **inputs).force == pytest.approx([found.F_max, 0], abs=1e-3)


# The next four have their values, good to 1%, from an independent solver that takes small steps on the stable branch.
SMALL_SNAP = [25.91, 28.35, 24.68, 12.04], [2.78, 2.92, 3.04, 4.12], [1.13, 1.35, 3.68, 1.89, 1.49]
HIDDEN = [23.29, 15.14, 11.06, 15.36], [3.2, 4.07, 2.4, 3.91], [1.02, 1.15, 3.66, 1.59, 1.54]
HYSTERETIC = [25.3, 25.68, 23.25, 11.06], [2.8, 4.69, 2.59, 3.22], [1.4, 1.57, 2.97, 2.43, 1.26]


@pytest.mark.parametrize(
    ("shape", "expected"), [(SMALL_SNAP, [152.94, -25.31, 7.401]), (HIDDEN, [184.2, -10.64, 5.41])]
)
def test_a_small_snap_is_not_taken_for_the_minimum(design, shape, expected):
    curve = mems.Leg(theory="plane-strain").curve([], **design(*shape, dW=-0.1, Sr=0))
    assert [curve.F_max, curve.F_min, curve.E3] == pytest.approx(expected, rel=0.01)
    assert curve.status == "ok"


def test_a_thick_soft_beam_is_bistable_after_several_percent_of_strain(design):
    curve = mems.Leg(**PLAIN).curve([], **design(6, 25, 2.5, E=2, nu=0.3, dW=0, Sr=0))
    assert [curve.F_max, curve.F_min, curve.E3] == pytest.approx([1.019, -0.1929, 14.49], rel=0.02)


def test_a_beam_buckled_on_release_rests_on_either_side_of_zero(design):
    curve = mems.Leg(theory="plane-strain").curve([], **design(40, 0, 1.5, dW=0, Sr=-150))
    assert [curve.F_max, curve.F_min, curve.E1, curve.E3] == pytest.approx([29.37, -29.37, -4.719, 4.719], rel=0.005)
    assert pytest.approx(0, abs=1e-3) == curve.E2


def test_the_way_back_takes_another_branch(design):
    curve = mems.Leg(theory="plane-strain").curve([4, 8], **design(*HYSTERETIC, dW=-0.1, Sr=0))
    assert [curve.force[0], curve.force_back[0], curve.F_min] == pytest.approx([169.55, 143.42, -56.0], rel=0.005)
    assert curve.force_back[1] == curve.force[1]


def test_cells_in_series_rest_at_sums_of_their_own_positions(tmp_path, design):
    """Two legs meet in a block that slides on a wall. Without force each is at one of its own stable positions."""
    (tmp_path / "series.geo").write_text("""
        x[] = {0, 60, 60, 70, 70, 60, 60, 0, 0, 60, 60, 0};
        y[] = {-0.5, 4.5, 0, 0, 20, 20, 15.5, 19.5, 18.5, 14.5, 5.5, 0.5};
        For k In {1:12}
          Point(k) = {x[k - 1], y[k - 1], 0};
        EndFor
        For k In {1:12}
          Line(k) = {k, k % 12 + 1};
        EndFor
        Curve Loop(1) = {1:12}; Plane Surface(1) = {1}; Physical Surface("film") = {1};
        Physical Curve("anchor") = {12}; Physical Curve("wall") = {4}; Physical Curve("shuttle") = {8};
    """)
    film = {"E": 164_000.0, "nu": 0.23, "thickness": 4.0, "legs": 1, "dW": 0.0, "Sr": 0.0}
    series = mems.Imported(tmp_path / "series.geo", fixed="anchor", sliding="wall", driven="shuttle", **PLAIN)
    curve = series.curve([18.0], **film)
    strong, weak = (
        mems.Leg(**PLAIN).curve([], **design(np.hypot(60, rise) / 4, np.degrees(np.arctan(rise / 60)), 1.0), **film).E3
        for rise in (5, 4)
    )
    assert pytest.approx(weak, rel=0.02) == curve.E3
    assert curve.stable[:2] == (pytest.approx(0, abs=1e-6), curve.E3)
    assert curve.stable[-1] == pytest.approx(weak + strong, rel=0.02)


@pytest.mark.parametrize("span", [2.0, 12.0])  # a block is crushed, and a column buckles until its ends meet
def test_a_body_that_stays_compressed_is_doubtful_and_says_how_far_it_was_followed(strip, span):
    """The flexures of test_supports.py end up taut, and are ok."""
    block = mems.Imported(strip(span=span), fixed="anchor", driven="shuttle", direction=(-1, 0), **PLAIN)
    curve = block.curve([], E=2.0, nu=0.3, thickness=1.0)
    assert (curve.status, curve.bistable) == ("doubtful", False)
    assert any(re.search(r"up to travel \d+\.\d+, .*not ruled out", warning) for warning in curve.warnings)
