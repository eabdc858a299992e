"""The three-dimensional theory against CalculiX, scikit-fem's hexahedra and closed forms."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import mems

HERE = Path(__file__).parent
hexahedra = runpy.run_path(str(HERE / "hexahedra.py"))


def calculix(mesh):
    """Travels and forces from CalculiX 2.20, for the deck of this name. scripts/benchmarks/calculix.py writes both."""
    return np.loadtxt(HERE / "calculix" / f"{mesh}.csv", delimiter=",", skiprows=1).T


def test_the_baseline_has_the_forces_of_calculix():
    """Its material is St Venant–Kirchhoff, as a cubic crystal with C11 − C12 = 2·C44 is.

    Our default tolerance is 0.1% of the largest force. The neo-Hookean leg differs by up to 0.3%, at the last travel.
    """
    E, nu = 164_000.0, 0.23
    mu, lam = E / (2 * (1 + nu)), E * nu / ((1 + nu) * (1 - 2 * nu))
    (travel, fine), (_, coarse) = calculix("fine"), calculix("coarse")  # 864 and 64 bricks of 20 nodes
    curve = mems.Leg(theory="3d", material="cubic").curve(travel, responses=False, C11=lam + 2 * mu, C12=lam, C44=mu)
    assert curve.status == "ok"
    assert curve.force == pytest.approx(fine, abs=1e-3 * fine.max())
    assert curve.force == pytest.approx(coarse[::4], abs=3e-3 * fine.max())


@pytest.mark.parametrize(
    ("material", "constants", "sidewall"),
    [
        ("neo-hookean", {"E": 4000.0, "nu": 0.4}, 0.0),
        ("neo-hookean", {"E": 4000.0, "nu": 0.4}, 8.0),
        ("cubic", {"C11": 6000.0, "C12": 2400.0, "C44": 3200.0, "orientation": 20.0}, 0.0),
    ],
)
def test_a_stubby_leg_has_the_forces_of_hexahedra(design, material, constants, sidewall):
    """These 64 cells are within 0.25% of 288. The two plane theories are 19% apart in the polymer."""
    leg = design(4.0, 5.0, 1.0, dW=0.0, Sr=-20.0, thickness=2.5, sidewall=sidewall)
    stress = hexahedra[material.replace("-", "_")](**constants)
    force, rise = hexahedra["curve"](leg, stress, [0.0, 0.6, 1.2], cells=(16, 2, 2))
    curve = mems.Leg(theory="3d", material=material).curve([0.0, 0.6, 1.2], responses=False, legs=1, **leg, **constants)
    assert curve.force == pytest.approx(force, abs=4e-3 * force.max())
    assert curve.rise == pytest.approx(rise.max(), rel=0.05, abs=1e-6)


@pytest.mark.parametrize("load", [0.95, 1.1, 2.0])
def test_a_thin_flat_leg_buckles_out_of_its_plane_at_eulers_stress(design, load):
    """A clamped-guided column buckles at σ = π²Et²/12L². Past that it rises by (4L/π)√(Δσ/E), which takes up the rest
    of the strain. A released film keeps (1 − ν)Sr. With ν this small, the clamps and the width add under 0.1% to σ.
    """
    length, thickness, E, nu = 100.0, 1.0, 164_000.0, 0.1
    euler = np.pi**2 * E * thickness**2 / (12 * length**2)
    leg = design(length / 4, 0.0, 3.0, dW=0.0, thickness=thickness, E=E, nu=nu, Sr=-load * euler / (1 - nu))
    curve = mems.Leg(theory="3d").curve([0.0], responses=False, **leg)
    assert curve.rise == pytest.approx(4 * length / np.pi * np.sqrt(max(load - 1, 0) * euler / E), rel=0.02, abs=1e-6)


@pytest.mark.parametrize(("thickness", "theory"), [(0.2, "plane-stress"), (1000.0, "plane-strain")])
def test_very_thin_and_very_thick_films_reach_the_plane_theories(design, thickness, theory):
    """A guided beam's stiffness is E·t·W³/L³, with E/(1 − ν²) in plane strain. Shear takes off 0.2%."""
    length, width, E, nu, travel = 40.0, 1.0, 164_000.0, 0.3, 1e-3
    leg = design(length / 4, 0.0, width, dW=0.0, thickness=thickness, E=E, nu=nu, Sr=0.0, legs=1)
    solid, plane = (mems.Leg(theory=name).curve([travel], responses=False, **leg).force for name in ("3d", theory))
    modulus = E if theory == "plane-stress" else E / (1 - nu**2)
    assert solid == pytest.approx(modulus * thickness * (width / length) ** 3 * travel, rel=5e-3)
    assert solid == pytest.approx(plane, rel=3e-3)
