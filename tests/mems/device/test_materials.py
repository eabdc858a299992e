"""The cubic crystal against closed forms, and a user's own material."""

import numpy as np
import pytest

import mems
from reliability.errors import InputError

PLAIN = {"elements": 50, "verification": "uncorrected", "estimator": "none"}
RUBBER = {"dW": 0.0, "Sr": 0.0}
IDENTITY = np.eye(3)


def mooney_rivlin(F, c1=0.3, c2=0.1, bulk=20.0):
    C, J = F.T @ F, np.linalg.det(F)
    I1, I2 = np.trace(C), (np.trace(C) ** 2 - np.trace(C @ C)) / 2
    return c1 * (I1 / J ** (2 / 3) - 3) + c2 * (I2 / J ** (4 / 3) - 3) + bulk / 2 * (J - 1) ** 2


def neo_hookean_stress(F, E=2.0, nu=0.3):
    mu, lam, inverse = E / (2 * (1 + nu)), E * nu / ((1 + nu) * (1 - 2 * nu)), np.linalg.inv(F).T
    return mu * (F - inverse) + lam * np.log(np.linalg.det(F)) * inverse


@pytest.mark.parametrize(("orientation", "modulus"), [(45, 169_100), (0, 130_130), (90, 130_130)])
def test_silicon_has_its_known_moduli(strip, orientation, modulus):
    """1/E is S11 along ⟨100⟩, and (S11 + S12 + S44/2)/2 along ⟨110⟩. The bar is free to narrow at both its ends."""
    supports = {"pinned": "anchor", "sliding": "underside", "driven": "shuttle", "drive": "probe", "direction": (1, 0)}
    bar = mems.Imported(strip(), **supports, theory="plane-stress", material="cubic")
    (force,) = bar.curve([1e-4], responses=False, thickness=1, orientation=orientation).force
    assert force / 1e-4 * 40 == pytest.approx(modulus, rel=1e-4)


def test_the_sign_of_the_orientation_is_anticlockwise(design):
    """A steep leg is stiff by stretching. Tilted by 20°, it lies along [100] at 20 and along [110] at −25."""
    leg = mems.Leg(theory="plane-stress", material="cubic", **PLAIN)
    along, against = (leg.curve([], **design(50, 20, 1.0, **RUBBER), orientation=angle).K1 for angle in (20, -25))
    assert against / along == pytest.approx(169_100 / 130_130, rel=3e-3)


def test_mooney_rivlin_is_stretched_as_its_closed_form_says(strip):
    """Incompressible, in simple tension, the nominal stress is 2 (c1 + c2/λ)(λ − 1/λ²) (Treloar)."""
    supports = {"pinned": "anchor", "sliding": "underside", "driven": "shuttle", "drive": "probe", "direction": (1, 0)}
    bar = mems.Imported(strip(), **supports, theory="plane-stress", material=mooney_rivlin)
    stretch = np.array([1.05, 1.25, 1.5])
    curve = bar.curve(40 * (stretch - 1), responses=False, thickness=1, bulk=2000)
    assert curve.status == "ok"
    assert curve.force == pytest.approx(2 * (0.3 + 0.1 / stretch) * (stretch - stretch**-2), rel=1e-3)


def test_a_stress_gives_what_its_energy_does_and_keeps_its_own_defaults():
    """The leg's own default of E is silicon's, and once took the place of the function's."""
    given = mems.Leg(material=neo_hookean_stress, **PLAIN).curve([], gradients=["nu"], **RUBBER)
    built_in = mems.Leg(**PLAIN).curve([], gradients=["nu"], E=2.0, nu=0.3, **RUBBER)
    assert [given.F_max, given.F_min, given.S_max] == pytest.approx([built_in.F_max, built_in.F_min, built_in.S_max])
    assert given.gradients["F_max"] == pytest.approx(built_in.gradients["F_max"], rel=1e-6)


def test_a_users_material_goes_to_workers_and_into_the_store(tmp_path):
    def run(material, jobs=1):
        study = {
            "model": {"kind": "leg", "material": material, **PLAIN},
            "constants": RUBBER,
            "analysis": {"kind": "sweep", "over": {"c1": [0.2, 0.3, 0.4]}, "responses": ["F_max"]},
        }
        found = mems.run(study, out=tmp_path, jobs=jobs)
        return np.array([row.responses["F_max"] for row in found.rows]), found.reused

    (spread, _), (again, reused) = run(mooney_rivlin, jobs=2), run(mooney_rivlin)
    assert (again.tolist(), reused) == (spread.tolist(), 3)
    doubled, reused = run(lambda F, c1=0.3, c2=0.1, bulk=20.0: 2 * mooney_rivlin(F, c1, c2, bulk))
    assert (doubled, reused) == (pytest.approx(2 * spread), 0)


def small_strain(F, E=2.0):
    strain = (F + F.T) / 2 - IDENTITY
    return E / 2 * np.sum(strain * strain)


def without_an_energy(F, E=2.0):
    strain = (F.T @ F - IDENTITY) / 2
    return E * F @ (strain + np.sum(strain * strain) * IDENTITY)


def with_slanted_fibres(F, E=2.0):
    strain, fibre = (F.T @ F - IDENTITY) / 2, np.array([0.8, 0.0, 0.6])
    return E / 2 * np.sum(strain * strain) + E * (fibre @ strain @ fibre) ** 2


@pytest.mark.parametrize(
    ("material", "words"),
    [
        (small_strain, "only turned"),
        (lambda F: neo_hookean_stress(F) @ F.T / np.linalg.det(F), "not Cauchy's"),
        (lambda F: np.linalg.inv(F) @ neo_hookean_stress(F), "or the second"),
        (without_an_energy, "no energy"),
        (with_slanted_fibres, "mirror image"),
        (lambda F: mooney_rivlin(F) + 0.01 * np.linalg.det(F), "stressed when it is not deformed"),
        (lambda F: -mooney_rivlin(F), "does not resist"),
        (lambda F: F[0], "neither an energy"),
        (lambda F: max(np.trace(F), 3), "no `if`"),
        (lambda F, thickness=1.0: mooney_rivlin(F), "Rename it"),
    ],
)
def test_a_material_that_would_give_wrong_forces_is_refused(material, words):
    with pytest.raises(InputError, match=f"^material: .*{words}"):
        mems.Leg(material=material, theory="plane-stress", **PLAIN).check(RUBBER)


def test_a_constant_without_a_default_must_be_given():
    with pytest.raises(InputError, match=r"^c1: has no value"):
        mems.Leg(material=lambda F, c1: mooney_rivlin(F, c1)).check(RUBBER)
