"""The compressible neo-Hookean solid in plane strain, with a residual stress Sr added to the Cauchy stress.

With H = ∇u, F = I + H and J = det F:

    W = μ/2 (F:F − 2) − μ ln J + λ/2 (ln J)² + Sr (J − 1)
    P = μ (F − F⁻ᵀ) + (λ ln J + Sr J) F⁻ᵀ
    ∂P/∂F : Z = μ Z + c₁ (F⁻ᵀ:Z) F⁻ᵀ + c₂ F⁻ᵀ Zᵀ F⁻ᵀ,    c₁ = λ + Sr J,    c₂ = μ − λ ln J − Sr J

The same formulas serve the compiled assembly, eight elements at a time, and NumPy, all elements at once.
"""

from typing import NamedTuple

import numpy as np

from fem.compiled import inlined
from fem.tensor import Scalar, Tensor, combine, contract, product, transposed


class Material(NamedTuple):
    mu: float
    lam: float
    Sr: float

    @classmethod
    def from_moduli(cls, E: float, nu: float, Sr: float = 0.0) -> "Material":
        return cls(E / (2 * (1 + nu)), E * nu / ((1 + nu) * (1 - 2 * nu)), float(Sr))


class Deformation(NamedTuple):
    F: Tensor
    inverse: Tensor  # F⁻ᵀ
    J: Scalar
    log_J: Scalar


@inlined
def dilatation(H: Tensor) -> Scalar:
    """J − 1, without the rounding of J."""
    return H[0] + H[3] + (H[0] * H[3] - H[1] * H[2])


@inlined
def deformation_from(H: Tensor, log_J: Scalar) -> Deformation:
    F = 1.0 + H[0], H[1], H[2], 1.0 + H[3]
    J = 1.0 + dilatation(H)
    over_J = 1.0 / J
    return Deformation(F, (F[3] * over_J, (0.0 - F[2]) * over_J, (0.0 - F[1]) * over_J, F[0] * over_J), J, log_J)


def deformation(H: Tensor) -> Deformation:
    return deformation_from(H, np.log1p(dilatation(H)))


@inlined
def moduli(material: Material, at: Deformation) -> tuple[Scalar, Scalar]:
    """c₁ and c₂."""
    return material.lam + material.Sr * at.J, material.mu - material.lam * at.log_J - material.Sr * at.J


@inlined
def stress(material: Material, at: Deformation) -> Tensor:
    """P = μ F − c₂ F⁻ᵀ."""
    return combine(material.mu, at.F, 0.0 - moduli(material, at)[1], at.inverse)


def stress_change(material: Material, at: Deformation, Z: Tensor) -> Tensor:
    """∂P/∂F : Z."""
    c1, c2 = moduli(material, at)
    turned = product(product(at.inverse, transposed(Z)), at.inverse)
    return combine(material.mu, Z, 1.0, combine(c1 * contract(at.inverse, Z), at.inverse, c2, turned))


def energy(material: Material, H: Tensor) -> Scalar:
    """W, which is NaN where the material is turned inside out."""
    swelling = dilatation(H)
    with np.errstate(invalid="ignore", divide="ignore"):
        log_J = np.log1p(swelling)
    shear = contract(H, H) / 2 + (H[0] + H[3] - log_J)
    return material.mu * shear + material.lam / 2 * log_J**2 + material.Sr * swelling


def von_mises(material: Material, H: Tensor) -> Scalar:
    """Of the Cauchy stress, whose deviator is that of μ F Fᵀ / J, with F₃₃ = 1."""
    F = 1 + H[0], H[1], H[2], 1 + H[3]
    xx, xy, _, yy = product(F, transposed(F))
    return material.mu / (1 + dilatation(H)) * np.sqrt(((xx - yy) ** 2 + (xx - 1) ** 2 + (yy - 1) ** 2) / 2 + 3 * xy**2)
