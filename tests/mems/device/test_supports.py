"""Supports, drives and what designers ask for, against beam theory. Shear and the clamps are worth under 0.3%."""

import numpy as np
import pytest

import mems
from reliability.errors import InputError

E, SPAN, WIDTH, THICKNESS, DENSITY = 164_000.0, 40.0, 1.0, 3.0, 2.33e-15
FILM = {"E": E, "nu": 0.0, "thickness": THICKNESS}
BENDING = E * THICKNESS * WIDTH**3 / 12 / SPAN**3  # EI/L³
MASS = DENSITY * THICKNESS * WIDTH * SPAN
PLAIN = {"theory": "plane-stress", "verification": "uncorrected", "estimator": "none"}


@pytest.mark.parametrize(
    ("supports", "stiffness", "root", "moment"),  # in EI/L³; βL of the lowest mode; the largest moment in F·L
    [
        ({"fixed": "anchor", "driven": "shuttle"}, 12, 2.36502, 1 / 2),
        ({"fixed": "anchor", "driven": "shuttle", "drive": "sliding"}, 12, 2.36502, 1 / 2),
        ({"fixed": "anchor", "driven": "shuttle", "drive": "probe"}, 3, 1.87510, 1),
        ({"pinned": "anchor", "driven": "shuttle"}, 3, np.pi / 2, 1),
        ({"pinned": ["anchor", "shuttle"], "driven": "middle", "drive": "probe"}, 48, np.pi, 1 / 4),
        ({"fixed": "anchor", "sliding": "shuttle", "driven": "middle", "drive": "probe"}, 192 / 5, 2.36502, 3 / 8),
    ],
)
def test_a_flexure_has_the_stiffness_frequency_and_stress_of_beam_theory(strip, supports, stiffness, root, moment):
    curve = mems.Imported(strip(), **supports, theory="plane-stress").curve([], stroke=1e-3, density=DENSITY, **FILM)
    assert (curve.status, curve.bistable) == ("ok", False)
    assert [curve.K1, curve.K_stroke, 1e3 * curve.F_stroke] == pytest.approx([stiffness * BENDING] * 3, rel=4e-3)
    assert curve.f1 == pytest.approx(root**2 / (2 * np.pi) * np.sqrt(BENDING / MASS), rel=3e-3)
    assert curve.S_stroke == pytest.approx(6 * moment * curve.F_stroke * SPAN / (THICKNESS * WIDTH**2), rel=0.03)


def test_a_heavy_shuttle_is_shared_by_the_legs(design):
    """Rayleigh's quotient: 13/35 of a guided beam's mass moves with its end."""
    inputs = design(SPAN / 4, 0.0, WIDTH, dW=0.0, Sr=0.0, legs=4, density=DENSITY, shuttle_mass=20 * MASS, **FILM)
    curve = mems.Leg(**PLAIN).curve([], **inputs)
    assert curve.f1 == pytest.approx(np.sqrt(4 * 12 * BENDING / (20 + 4 * 13 / 35) / MASS) / (2 * np.pi), rel=2e-3)


def test_a_film_thinner_than_it_is_wide_vibrates_out_of_its_plane(design, evaluate):
    inputs = design(SPAN / 4, 0.0, 2.0, dW=0.0, Sr=0.0, density=DENSITY, E=E, nu=0.0, thickness=1.0)
    solid = evaluate(mems.Leg(theory="3d", verification="corrected"), inputs, ("f1",))
    assert solid.values["f1"] == pytest.approx(2.36502**2 / (2 * np.pi) * np.sqrt(BENDING / MASS), rel=3e-3)


def test_bodies_joined_only_through_the_shuttle_add_their_forces(tmp_path):
    (tmp_path / "two.geo").write_text("""
        For k In {0:1}
          p = 4 * k; y = 10 * k; L = 40 + 20 * k;
          Point(p + 1) = {0, y, 0}; Point(p + 2) = {L, y, 0};
          Point(p + 3) = {L, y + 1, 0}; Point(p + 4) = {0, y + 1, 0};
          For i In {1:4}
            Line(p + i) = {p + i, p + i % 4 + 1};
          EndFor
          Curve Loop(k + 1) = {p + 1:p + 4}; Plane Surface(k + 1) = {k + 1};
        EndFor
        Physical Curve("first") = {4}; Physical Curve("second") = {8}; Physical Curve("shuttle") = {2, 6};
        Physical Surface("film") = {1, 2};
    """)

    def stiffness(**supports):
        device = mems.Imported(tmp_path / "two.geo", driven="shuttle", theory="plane-stress", **supports)
        return 1e3 * device.curve([1e-3], responses=False, **FILM).force[0] / BENDING

    assert stiffness(fixed=["first", "second"]) == pytest.approx(12 + 12 / 1.5**3, rel=3e-3)
    assert stiffness(fixed="first", pinned="second") == pytest.approx(12 + 3 / 1.5**3, rel=3e-3)
    assert stiffness(fixed="first") == pytest.approx(12, rel=3e-3)  # the second rides on the shuttle
    assert stiffness(fixed=["first", "second"], drive="probe") == pytest.approx(3 * 4 / (1 + 1.5**3), rel=3e-3)
    with pytest.raises(InputError, match=r"the piece around \(3\d.*free to"):
        stiffness(fixed="first", drive="probe")


@pytest.mark.parametrize(
    ("supports", "words"),
    [
        ({"sliding": "anchor"}, "free to slide along y"),
        ({"pinned": "anchor", "drive": "probe"}, r"free to turn about the point \(0, 0\)"),
        ({"sliding": "anchor", "drive": "sliding", "direction": (1, 0)}, "free to slide along y"),
        ({"fixed": "anchor", "sliding": "underside"}, "^driven: .*cannot move with it"),
        ({"fixed": ["anchor", "underside"]}, "^driven: .*meets the fixed"),
        ({}, "^fixed: "),
        ({"fixed": "anchor", "sliding": "wall"}, "^sliding: .*wall"),
        ({"fixed": "anchor", "drive": "pushed"}, "^drive: "),
        ({"fixed": "anchor", "direction": ("down", 1)}, "^direction: "),
    ],
)
def test_supports_that_cannot_hold_are_refused(strip, supports, words):
    with pytest.raises(InputError, match=words):
        mems.Imported(strip(), driven="shuttle", **supports).check(FILM)


@pytest.mark.parametrize("name", ["stroke", "density", "sidewall", "shuttle_mass", "orientation", "K1"])
def test_a_drawings_parameter_keeps_a_name_that_the_device_has_too(strip, name):
    def curve(path, **inputs):
        keys = PLAIN | {"theory": "3d" if name == "sidewall" else "plane-stress"}
        device = mems.Imported(path, fixed="anchor", driven="shuttle", material="cubic", **keys)
        return device.curve([1.0], gradients=list(inputs), thickness=THICKNESS, **inputs)

    plain, renamed = curve(strip(), rise=2.0), curve(strip(rise_as=name), **{name: 2.0})
    assert renamed.force == pytest.approx(plain.force)
    assert renamed.force_gradients[name] == pytest.approx(plain.force_gradients["rise"])
    assert (renamed.F_stroke, renamed.f1, renamed.warnings) == (None, None, plain.warnings)


def test_units_are_labels(strip):
    drawn = mems.Imported(strip(), fixed="anchor", driven="shuttle", units={"length": "mm", "force": "N"}).units
    assert [drawn[name] for name in ("F_max", "stroke", "K1", "E")] == ["N", "mm", "N/mm", "N/mm²"]
    assert "f1" not in drawn  # no unit of time follows from those two
    assert (mems.Leg().units["f1"], mems.Leg(units={"force": "mN"}).units["S_max"]) == ("Hz", "mN/µm²")


@pytest.mark.parametrize(
    ("theory", "supports"),
    [
        ("plane-strain", {"fixed": "anchor"}),
        ("plane-stress", {"pinned": "anchor", "drive": "sliding"}),
        ("3d", {"fixed": "anchor", "drive": "probe"}),
    ],
)
def test_scikit_fem_assembles_the_same_numbers_on_an_adapted_mesh(strip, theory, supports):
    def curve(assembly):
        keys = {"theory": theory, "assembly": assembly, "verification": "controlled", "order": 1, "tolerance": 1.0}
        device = mems.Imported(strip(span=4.0), driven="shuttle", **supports, **keys)
        return device.curve([0.05], responses=False, fields=True, **FILM | {"nu": 0.3, "thickness": 1.0})

    compiled, weak_form = curve("compiled"), curve("scikit-fem")
    assert len(compiled.iterations) > 1
    assert weak_form.elements == compiled.elements
    assert [*weak_form.force, *weak_form.error] == pytest.approx([*compiled.force, *compiled.error], rel=1e-6)


@pytest.mark.parametrize("theory", ["plane-strain", "plane-stress", "3d"])
@pytest.mark.parametrize(
    "supports",
    [
        {"fixed": "anchor"},
        {"fixed": "anchor", "drive": "sliding"},
        {"fixed": "anchor", "drive": "probe"},
        {"pinned": "anchor"},
        {"sliding": "anchor", "pinned": "middle"},
    ],
    ids=str,
)
def test_the_estimate_finds_most_of_the_error(strip, theory, supports):
    """Against a mesh adapted until an eighth of the estimate is left, and then corrected.

    Linear cells are refined first: with one across the beam they are a third too stiff, and no estimate holds.
    """
    path = strip(span=12.0, rise=1.0)

    def curve(**keys):
        device = mems.Imported(path, driven="shuttle", theory=theory, **supports, **keys)
        return device.curve([0.3], responses=False, **FILM | {"nu": 0.3, "thickness": 2.0})

    quadratic = curve(verification="uncorrected")
    exact = curve(tolerance=abs(quadratic.error[0]) / 8).force
    for each in quadratic, curve(order=1, verification="controlled", tolerance=0.05 * exact[0]):
        assert 0.5 < each.error / (exact - each.force) < 1.4
