"""The search for the least squares, and what the Jacobian there says about the variables."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import least_squares

from reliability.budget import BudgetSpent
from reliability.model import Array, Mask

ON_BOUND = 1e-5  # of the range
ROUNDING = 1e-9  # of the measurements; residuals below it are a perfect fit
EXACT_RESOLUTION = 1e-6  # of a Jacobian from a solver that has converged
MOST_STEPS = 200
SHARED = 0.01  # of a direction that the data do not see; a variable with more of it cannot be told from the others


@dataclass(frozen=True)
class SquaresProblem:
    """The residuals are measured minus predicted, each over the noise expected in it; NaN where the model failed."""

    residuals: Callable[[Array], Array]  # (k,) -> (m,)
    jacobian: Callable[[Array], Array]  # (k,) -> (m, k), of the residuals
    lower: Array
    upper: Array
    scales: Array  # each variable's range, or its size if it has no bounds
    size: float  # the norm of the measurements, weighted as the residuals are
    resolution: float  # the least singular value that the Jacobian's own error leaves meaningful, over the largest


@dataclass(frozen=True)
class Linearisation:
    """The problem about one point."""

    problem: SquaresProblem
    x: Array
    residuals: Array
    jacobian: Array

    @property
    def squares(self) -> float:
        return float(self.residuals @ self.residuals)

    @cached_property
    def held(self) -> Mask:
        """The variables that a bound keeps from a better fit."""
        problem, descent = self.problem, -self.residuals @ self.jacobian
        below, above = (np.abs(self.x - bound) <= ON_BOUND * problem.scales for bound in (problem.lower, problem.upper))
        return np.asarray((below & (descent < 0)) | (above & (descent > 0)))

    @property
    def freedom(self) -> int:
        """The residuals' degrees of freedom."""
        return len(self.residuals) - len(self._factors[1])

    @cached_property
    def inverse(self) -> Array:
        """The pseudo-inverse (k, m) of the Jacobian of the free variables."""
        left, values, right, norms = self._factors
        return np.asarray((right.T / values / norms[:, None]) @ left.T)

    @property
    def basis(self) -> Array:
        """Orthonormal columns (m, rank) that span the changes which the free variables can make in the residuals."""
        return self._factors[0]

    @property
    def confounded(self) -> Mask:
        """The free variables that can change, alone or together, and leave every residual as it is."""
        return np.asarray(~self.held & (1 - np.sum(self._factors[2] ** 2, axis=0) > SHARED**2))

    @property
    def remaining_step(self) -> float:
        """The length of the Gauss-Newton step, in standard errors."""
        gain = float(np.sum((self.residuals @ self._factors[0]) ** 2))
        variance = (self.squares - gain) / max(self.freedom, 1)
        return math.sqrt(gain / max(variance, (ROUNDING * self.problem.size) ** 2, 1e-300))

    @cached_property
    def _factors(self) -> tuple[Array, Array, Array, Array]:
        """The singular value decomposition, of columns scaled to unit length; and their norms."""
        norms = np.linalg.norm(self.jacobian, axis=0)
        felt = ~self.held & (norms * self.problem.scales > ROUNDING * self.problem.size)
        norms = np.where(felt, norms, 1.0)
        left, values, right = np.linalg.svd(self.jacobian * felt / norms, full_matrices=False)
        kept = values > self.problem.resolution * values[0]
        return left[:, kept], values[kept], right[kept], norms


class _Converged(Exception):
    pass


def minimise(problem: SquaresProblem, start: Array, tolerance: float) -> Linearisation | None:
    """The best point that SciPy's trust-region search finds. None if the model fails at the start.

    It stops where the next step would be below `tolerance` standard errors, or when the budget is spent.
    """
    best: Linearisation | None = None

    def jacobian(x: Array) -> Array:
        nonlocal best
        here = Linearisation(problem, x.copy(), problem.residuals(x), problem.jacobian(x))
        if not np.isfinite(here.jacobian).all():
            raise _Converged
        best = here
        if here.remaining_step < tolerance:
            raise _Converged
        return here.jacobian

    # SciPy starts strictly inside the bounds, and takes the size of its first step from that of the start.
    margin = np.minimum(2 * ON_BOUND * problem.scales, (problem.upper - problem.lower) / 4)
    start = np.clip(start, problem.lower + margin, problem.upper - margin)
    with contextlib.suppress(_Converged, BudgetSpent), np.errstate(all="ignore"):
        if np.isfinite(np.sum(problem.residuals(start) ** 2)):
            bounds, tight = (problem.lower, problem.upper), {"ftol": 1e-14, "xtol": 1e-12, "gtol": None}
            least_squares(problem.residuals, start, jacobian, bounds, x_scale="jac", max_nfev=MOST_STEPS, **tight)
    return best
