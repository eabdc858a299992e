"""The neo-Hookean weak form in plane strain, as a user of scikit-fem would write it."""

from typing import Any

import numpy as np
from skfem import BilinearForm, LinearForm
from skfem.helpers import ddot, det, grad, identity, inv, mul, transpose


def _kinematics(w: Any) -> tuple[Any, Any, Any]:
    F = grad(w.u) + identity(grad(w.u))
    return F, transpose(inv(F)), det(F)


def _residual(v: Any, w: Any) -> Any:
    F, F_inverse_T, J = _kinematics(w)
    P = w.mu * (F - F_inverse_T) + w.lam * np.log(J) * F_inverse_T
    return ddot(P, grad(v))


def _tangent(du: Any, v: Any, w: Any) -> Any:
    _, F_inverse_T, J = _kinematics(w)
    d_log_J = ddot(F_inverse_T, grad(du))
    d_F_inverse_T = -mul(mul(F_inverse_T, transpose(grad(du))), F_inverse_T)
    dP = w.mu * (grad(du) - d_F_inverse_T) + w.lam * d_log_J * F_inverse_T + w.lam * np.log(J) * d_F_inverse_T
    return ddot(dP, grad(v))


# Each takes the displacement `u` and the numbers `mu` and `lam`.
residual = LinearForm(_residual)
tangent = BilinearForm(_tangent)
