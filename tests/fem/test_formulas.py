"""Recorded formulas, their derivatives and their machine code, against NumPy and the complex step."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fem.formulas.expression import gradient, variable
from fem.formulas.native import NativeFunction
from fem.law import law_of
from fem.material import built_in
from fem.theory import THEORIES

a, x, y = map(variable, "axy")


def mixed(a, x, y):
    return (
        np.log(x * y) / (a + x**2) - np.sqrt(y) * np.exp(-x / 3) + np.sin(a) * np.cos(y) * x**-1.5 + y ** (2 / 3) + 2**x
    )


MIXED = NativeFunction([a], ([x], [y]), [mixed(a, x, y), *gradient(mixed(a, x, y), [a, x, y])])


@settings(max_examples=20)
@given(st.integers(0, 10**6))
def test_values_and_gradients(seed):
    random = np.random.default_rng(seed)
    at = [random.uniform(0.1, 3, size) for size in (1, (3, 7), (3, 7))]
    steps = [mixed(*(each + 1e-30j * (k == j) for j, each in enumerate(at))).imag * 1e30 for k in range(3)]
    assert MIXED(*at) == pytest.approx(np.array([mixed(*at), *steps]), rel=1e-11, abs=1e-13)


def test_the_logarithm_is_exact_to_rounding_and_refuses_what_is_not_positive():
    at = np.concatenate([np.geomspace(1e-300, 1e300, 999), 1 + np.geomspace(1e-15, 1, 99), [0, -1]])[None]
    found = NativeFunction([], ([], [x]), [x.log()])(np.empty(0), at).ravel()
    assert found[:-2] == pytest.approx(np.log(at[0, :-2]), rel=1e-15, abs=0)
    assert np.isnan(found[-2:]).all()


def test_a_material_survives_pickling():
    assert pickle.loads(pickle.dumps(built_in("cubic"))) == built_in("cubic")


@pytest.mark.parametrize("size", [0.01, 0.3])
def test_the_stress_is_that_of_the_report(size):
    """SAND2006-6286 eq. 2.5 with Sr added to the Cauchy stress: P = μ (F − F⁻ᵀ) + (λ ln J + Sr J) F⁻ᵀ."""
    H, (E, nu, Sr) = size * np.array([[0.3, -1], [0.7, -0.6]]), (7.2, 0.2, 0.1)
    F, mu, lam = np.eye(2) + H, 3.0, 2.0
    inverse, J = np.linalg.inv(F).T, np.linalg.det(F)
    P, _ = law_of(built_in("neo-hookean"), THEORIES["plane-strain"]).response(np.array([E, nu, Sr]), H[..., None, None])
    assert P[..., 0, 0] == pytest.approx(mu * (F - inverse) + (lam * np.log(J) + Sr * J) * inverse, abs=1e-14)


@pytest.mark.parametrize("stretch", [0.4, 1.01, 3.0])
def test_plane_stress_finds_the_thickness_stretch(stretch):
    """It solves μ (F₃₃² − 1) + λ ln J = 0, here by bisection."""
    from scipy.optimize import brentq

    mu, lam, F = 1.0, 9.0, np.diag([stretch, 0.9])  # E = 2.9, nu = 0.45
    across = brentq(lambda t: mu * (t * t - 1) + lam * np.log(0.9 * stretch * t), 0.01, 10, xtol=1e-14)
    expected = mu * (F - np.linalg.inv(F)) + lam * np.log(0.9 * stretch * across) * np.linalg.inv(F)
    law = law_of(built_in("neo-hookean"), THEORIES["plane-stress"])
    assert law.response(np.array([2.9, 0.45, 0.0]), (F - np.eye(2))[..., None, None])[0][..., 0, 0] == pytest.approx(
        expected
    )


@pytest.mark.parametrize(("orientation", "young"), [(45, 169_100), (0, 130_130)])
def test_silicon_has_its_moduli_along_110_and_100(orientation, young):
    """1/E = S₁₁ − 2 (S₁₁ − S₁₂ − S₄₄/2) l²m², with the compliances of the default constants."""
    law = law_of(built_in("cubic"), THEORIES["plane-stress"])
    A = law.response(np.array([165_700, 63_900, 79_600, orientation, 0.0]), np.zeros((2, 2, 1, 1)))[1][..., 0, 0]
    assert A[0, 0, 0, 0] - A[0, 0, 1, 1] ** 2 / A[1, 1, 1, 1] == pytest.approx(young, rel=1e-4)
