"""The material that a device was given, and the checks of its constants."""

from collections.abc import Mapping

import numpy as np

from fem.body import Body
from fem.material import Material, built_in, material_from, stresses
from fem.materials import MATERIALS
from mems.device.settings import chosen
from reliability.errors import InputError

_ROUNDING = 1e-8  # relative to the shear modulus
_MOST_RESIDUAL_STRAIN = 0.1
_STEP, _MISMATCH = 1e-5, 1e-6  # of the differences that test a user's formula, and what they may leave, relative
_MIRROR = np.diag([1.0, 1.0, -1.0])
_TURN = np.array([[2.0, -1.0, 2.0], [2.0, 2.0, -1.0], [-1.0, 2.0, 2.0]]) / 3  # by 60° about (1, 1, 1)


def material_of(given: object) -> Material:
    """From a built-in one's name, or a user's function."""
    if not callable(given):
        return built_in(chosen("material", given, tuple(MATERIALS)))
    name = getattr(given, "__name__", "user")
    try:
        return material_from(given, name)
    except Exception as error:
        raise InputError(
            "material",
            f"{name} could not be differentiated ({type(error).__name__}: {error}). It takes the 3 × 3 deformation "
            "gradient and then its constants, and returns the energy or the first Piola–Kirchhoff stress. It may use "
            "arithmetic, @, and NumPy's log, exp, sqrt, sin, cos, trace, sum, linalg.det and linalg.inv, but no `if`.",
        ) from None


def check_constants(material: Material, inputs: Mapping[str, float]) -> None:
    """What can be said before the material is run."""
    if material != built_in("neo-hookean"):
        return
    if not inputs["E"] > 0:
        raise InputError("E", f"is {inputs['E']:g}. Give a positive number.")
    if not -1 < inputs["nu"] < 0.5:
        raise InputError("nu", f"is {inputs['nu']:g}. Give a Poisson's ratio above −1 and below 0.5.")


def check_stiffness(material: Material, body: Body) -> None:
    """The material resists every small strain, and the residual stress is small beside that."""
    d = body.law.dimension
    moduli, identity = body.moduli.reshape(d * d, -1), np.eye(d * d).reshape(d, d, d, d)
    rotations = (identity - identity.transpose(0, 1, 3, 2)).reshape(d * d, -1)
    shear, values = body.moduli[0, 1, 0, 1], zip(material.constants, body.parameters, strict=False)
    key, named = next(iter(material.constants), "material"), ", ".join(f"{name} = {value:g}" for name, value in values)
    if not (np.isfinite(moduli).all() and shear > 0 and np.linalg.eigvalsh(moduli + shear * rotations)[0] > 0):
        advice = f" with {named}. Check them." if named else ". Check its formula."
        raise InputError(key, f"the material {material.name} does not resist every strain{advice}")
    if abs(moduli @ rotations).max() > _ROUNDING * abs(moduli).max():
        raise InputError(
            "material",
            f"{material.name} is stressed when it is not deformed, or when it is only turned. Check its formula, and "
            "give a residual stress as the input Sr.",
        )
    young = dict(zip(material.constants, body.parameters, strict=False)).get("E", 2.5 * shear)
    if not abs(Sr := body.parameters[-1]) < _MOST_RESIDUAL_STRAIN * young:
        raise InputError("Sr", f"is {Sr:g}, over a tenth of the material's modulus. Give both in the same unit.")


def check_symmetries(material: Material, body: Body, theory: str) -> None:
    """A user's formula has those that the solver relies on. They are tested at one strain of a few percent."""
    if material.name in MATERIALS and material == built_in(material.name):
        return
    strain, A, B = np.random.default_rng(0).uniform(-1, 1, (3, 3, 3))
    F = np.eye(3) + 0.03 * strain
    states = [F, _TURN @ F, _MIRROR @ F @ _MIRROR, F + _STEP * A, F - _STEP * A, F + _STEP * B, F - _STEP * B]
    P, turned, mirrored, *moved = stresses(material, body.parameters[:-1], np.array(states))
    along_A, along_B, allowed = moved[0] - moved[1], moved[2] - moved[3], _MISMATCH * abs(P).max()
    if abs(turned - _TURN @ P).max() > allowed:
        problem = (
            "changes when the body is only turned, so it cannot follow large deflections. Write the energy in terms of "
            "F.T @ F, or return the first Piola–Kirchhoff stress and not Cauchy's or the second."
        )
    elif abs(np.vdot(along_A, B) - np.vdot(along_B, A)) > _MISMATCH * abs(along_A).max():
        problem = "gives a stress that is the derivative of no energy. Check its formula, or return the energy."
    elif theory != "plane-strain" and abs(mirrored - _MIRROR @ P @ _MIRROR).max() > allowed:
        problem = f"is not its own mirror image in the film's plane, which {theory} needs. Use theory = 'plane-strain'."
    else:
        return
    raise InputError("material", f"{material.name} {problem}")
