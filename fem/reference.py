"""The weak form, written plainly in scikit-fem. The product never runs it: the compiled kernel is tested against it."""

from typing import Any

import numpy as np
from skfem import BilinearForm, LinearForm
from skfem.helpers import ddot, det, grad, identity, inv, mul, transpose


def _kinematics(w: Any) -> tuple[Any, Any, Any]:
    F = grad(w.u) + identity(grad(w.u))
    return F, transpose(inv(F)), det(F)


def _residual(v: Any, w: Any) -> Any:
    F, F_inverse_T, J = _kinematics(w)
    P = w.mu * (F - F_inverse_T) + (w.lam * np.log(J) + w.Sr * J) * F_inverse_T
    return ddot(P, grad(v))


def _tangent(du: Any, v: Any, w: Any) -> Any:
    _, F_inverse_T, J = _kinematics(w)
    d_log_J = ddot(F_inverse_T, grad(du))
    d_F_inverse_T = -mul(mul(F_inverse_T, transpose(grad(du))), F_inverse_T)
    dP = (
        w.mu * (grad(du) - d_F_inverse_T)
        + (w.lam + w.Sr * J) * d_log_J * F_inverse_T
        + (w.lam * np.log(J) + w.Sr * J) * d_F_inverse_T
    )
    return ddot(dP, grad(v))


# Each takes the displacement `u` and the numbers `mu`, `lam` and `Sr`.
residual = LinearForm(_residual)
tangent = BilinearForm(_tangent)
