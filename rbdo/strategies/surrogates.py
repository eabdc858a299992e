"""Stand-ins for the terms around the current design. Each agrees with the terms there."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rbdo.assessment import Assessment
from rbdo.assessor import Assessor
from rbdo.space import Site, UnusableDesignError
from reliability.model import Array

Surrogate = Callable[[Array], tuple[Array, Array]]  # y -> the terms' values (terms,) and gradients (terms, k)
Builder = Callable[[Assessor, Assessment, float], Surrogate]  # around this design, for this radius

NEARBY = 0.3  # of the radius: gradients within this distance count alike in a Hessian
DAMPING = 1e-5  # keeps a Hessian flat in directions that no step has explored
NARROWEST_SURFACE = 0.03  # in a smaller region a fit would follow the sampling noise


@dataclass(frozen=True)
class Region:
    """A surrogate, and how far to trust it."""

    surrogate: Builder
    radius: float  # at first
    resolution: float = math.inf  # a surrogate for a wider region is too coarse to declare convergence
    dear: bool = False  # whether asking the surrogate runs the model
    shaped: bool = False  # whether its errors follow its curvature, so that the region should too


def first_order(assessor: Assessor, current: Assessment, radius: float) -> Surrogate:
    """Eqs. 2.85 and 2.87."""
    return lambda y: (current.values + current.gradients @ (y - current.y), current.gradients)


def second_order(assessor: Assessor, current: Assessment, radius: float) -> Surrogate:
    """Eqs. 2.86 and 2.88, with Hessians fitted to the gradients at all earlier designs."""
    known, size = assessor.known(), len(current.y)
    hessians = np.zeros((len(current.values), size, size))
    for i, term in enumerate(assessor.programme.terms):
        steps = np.array([y - current.y for y, estimates in known if term in estimates])
        changes = np.array([estimates[term].gradient for _, estimates in known if term in estimates])
        hessians[i] = secant_hessian(steps, changes - current.gradients[i], radius)
    return _quadratic(current, current.gradients, hessians)


def secant_hessian(steps: Array, changes: Array, radius: float) -> Array:
    """The small symmetric H that best gives H s = Δ∇ for the steps s (m, k), the short ones above all.

    Unlike SR1 or BFGS this is linear in the gradients. Where the objective and a constraint share a large curvature,
    as a response and its quantile do, its errors cancel in the Lagrangian just as the curvature itself does.
    """
    lengths = np.linalg.norm(steps, axis=1)
    # Third derivatives put an error of order s² into a change of gradient. Well inside the region it no longer matters.
    weights = 1 / (lengths**2 + (NEARBY * radius) ** 2) ** 2
    spread, axes = np.linalg.eigh((steps.T * weights) @ steps)
    pull = axes.T @ (changes.T * weights) @ steps @ axes
    # The normal equations H S + S H = pull + pullᵀ are diagonal in the axes of S.
    return np.asarray(
        axes @ ((pull + pull.T) / (np.add.outer(spread, spread) + DAMPING * spread[-1] + 1e-300)) @ axes.T
    )


def frozen_points(assessor: Assessor, current: Assessment, radius: float) -> Surrogate:
    """SORA: the model itself, at most probable points held still in u, so that the subproblem is deterministic."""
    estimates = [current.estimates[term] for term in assessor.programme.terms]

    def terms(y: Array) -> tuple[Array, Array]:
        values, gradients = current.values + current.gradients @ (y - current.y), current.gradients.copy()
        if (y == current.y).all():
            return values, gradients
        site = Site(assessor.space, y)
        for i, estimate in enumerate(estimates):
            for probes in estimate.probes:  # the model's true change takes the place of its linear part
                now, slopes = (part[0] for part in site.slopes([probes.formula], probes.u))
                values[i] += probes.weights @ (now - probes.values) - probes.gradient @ (y - current.y)
                gradients[i] += probes.weights @ slopes - probes.gradient
        return values, gradients

    return terms


def response_surface(assessor: Assessor, current: Assessment, radius: float) -> Surrogate:
    """A quadratic through the current design, fitted by least squares to designs spread over the region."""
    space, size = assessor.space, len(current.y)
    reach = max(radius, NARROWEST_SURFACE)
    lower, upper = space.box(current.y, reach)
    rows, columns = np.triu_indices(size)
    needed = int(1.5 * (size + len(rows))) + 1

    def inside() -> list[tuple[Array, list[float]]]:
        return [
            ((y - current.y) / reach, [estimates[term].value for term in assessor.programme.terms])
            for y, estimates in assessor.known()
            if 0.2 * reach < np.abs(y - current.y).max() <= 1.2 * reach
        ]

    if (count := needed - len(inside())) > 0:
        count = max(count, size + 1)
        random = np.random.default_rng([assessor.settings.seed, len(assessor.history)])
        strata = random.permuted(np.tile(np.arange(count), (size, 1)), axis=1).T  # a Latin hypercube
        for share in (strata + random.random(strata.shape)) / count:
            assessor.assess(lower + share * (upper - lower), record=False)
    if not (samples := inside()):
        raise UnusableDesignError(assessor.failure)
    steps, values = (np.array(part) for part in zip(*samples, strict=True))
    basis = np.hstack([steps, steps[:, rows] * steps[:, columns]])
    fitted = np.linalg.lstsq(basis, values - current.values, rcond=1e-6)[0].T
    halves = np.zeros((len(current.values), size, size))
    halves[:, rows, columns] = fitted[:, size:] / reach**2
    return _quadratic(current, fitted[:, :size] / reach, halves + halves.transpose(0, 2, 1))


def _quadratic(current: Assessment, gradients: Array, hessians: Array) -> Surrogate:
    def terms(y: Array) -> tuple[Array, Array]:
        step = y - current.y
        bend = hessians @ step
        return current.values + (gradients + bend / 2) @ step, gradients + bend

    return terms
