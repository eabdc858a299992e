"""Approximations of the statistics around the current design. Each agrees with them there."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rbdo.evaluation import DesignEvaluator
from rbdo.iterate import Iterate
from rbdo.options import DesignOptions
from reliability.model import Array
from reliability.statistics.parametric import Configuration, NoStatisticError
from reliability.statistics.statistic import Branch, Linearization

Prediction = Callable[[Array], tuple[Array, Array]]  # y -> the statistics' values (m,) and gradients (m, k)

FIRST_RADIUS = 0.2  # of the bounds' width; a surrogate that is more than a Taylor series starts with twice this
DAMPING = 1e-5  # keeps a Hessian flat in directions that no step has explored
NARROWEST_SURFACE = 0.03  # in a smaller region a fit would follow the sampling noise
WIDEST_SURFACE = 0.1  # a fit over a wider region is too coarse to declare convergence
OVERSAMPLING = 1.5  # designs for each coefficient of a fit
USABLE_DISTANCES = (0.2, 1.2)  # in radii: nearer designs tell a fit only noise, and further ones mislead it


@dataclass(frozen=True)
class DesignSurrogate:
    """A way to approximate, and how far to trust it."""

    build: Callable[[DesignEvaluator, Iterate, float], Prediction]  # around this design, for this radius
    radius: float  # at first
    resolution: float = math.inf  # the widest region in which it may declare convergence
    expensive: bool = False  # whether asking it runs the model
    shaped: bool = False  # whether its errors follow its curvature, so that the region should too


def surrogate_for(options: DesignOptions) -> DesignSurrogate:
    if options.strategy == "surface":
        return DesignSurrogate(response_surface, 2 * FIRST_RADIUS, resolution=WIDEST_SURFACE)
    if options.strategy == "sora":
        return DesignSurrogate(frozen_points, 2 * FIRST_RADIUS, expensive=True)
    if options.strategy == "sequential" and options.surrogate == "first":
        return DesignSurrogate(first_order, FIRST_RADIUS)
    return DesignSurrogate(second_order, FIRST_RADIUS, shaped=True)


def first_order(designs: DesignEvaluator, current: Iterate, radius: float) -> Prediction:
    """SAND2006-6286 eqs. 2.85 and 2.87, for each branch of each statistic."""
    return _by_branches(current, [], radius)


def second_order(designs: DesignEvaluator, current: Iterate, radius: float) -> Prediction:
    """SAND2006-6286 eqs. 2.86 and 2.88, for each branch, with Hessians fitted to its gradients at earlier designs."""
    return _by_branches(current, list(designs.archive.values()), radius)


def _by_branches(current: Iterate, earlier: list[Iterate], radius: float) -> Prediction:
    """A robust optimum balances the risk between branches. Their soft minimum then bends sharply, but each does not."""
    parts = []
    for statistic, found in current.linearizations.items():
        seen = [(other.y - current.y, _branches(other.linearizations[statistic])) for other in earlier]
        branches, hessians = _branches(found), []
        for key, branch in branches.items():
            secants = [(step, others[key].gradient - branch.gradient) for step, others in seen if key in others]
            steps, changes = np.array(secants).reshape(-1, 2, len(current.y)).transpose(1, 0, 2)
            hessians.append(secant_hessian(steps, changes, radius))
        log_shares = np.array([branch.log_share for branch in branches.values()])
        gradients = np.array([branch.gradient for branch in branches.values()])
        parts.append(
            (log_shares - np.logaddexp.reduce(log_shares), gradients, np.array(hessians), found.softness or 1.0)
        )

    def predict(y: Array) -> tuple[Array, Array]:
        step, values, slopes = y - current.y, current.values.copy(), current.gradients.copy()
        for i, (log_shares, gradients, hessians, softness) in enumerate(parts):
            bends = hessians @ step
            changes = (gradients + bends / 2) @ step
            exponents = log_shares - (changes - changes.min()) / softness
            total = np.logaddexp.reduce(exponents)
            values[i] += changes.min() - softness * total
            slopes[i] = np.exp(exponents - total) @ (gradients + bends)
        return values, slopes

    return predict


def _branches(found: Linearization) -> dict[object, Branch]:
    return dict[object, Branch](found.branches.items()) or {None: Branch(0.0, found.gradient)}


def secant_hessian(steps: Array, changes: Array, radius: float) -> Array:
    """The small symmetric H that best gives H s = Δ∇ for the steps s (m, k), the short ones above all.

    Unlike SR1 or BFGS this is linear in the gradients. Where the objective and a constraint share a large curvature,
    as a response and its quantile do, its errors cancel in the Lagrangian just as the curvature itself does.
    """
    lengths = np.linalg.norm(steps, axis=1)
    # Third derivatives put an error of order s² into a change of gradient. Inside the region all count about alike.
    weights = 1 / (lengths**2 + radius**2) ** 2
    spread, axes = np.linalg.eigh((steps.T * weights) @ steps)
    pull = axes.T @ (changes.T * weights) @ steps @ axes
    # The normal equations H S + S H = pull + pullᵀ are diagonal in the axes of S.
    damped = np.add.outer(spread, spread) + DAMPING * spread[-1] + 1e-300
    return np.asarray(axes @ ((pull + pull.T) / damped) @ axes.T)


def frozen_points(designs: DesignEvaluator, current: Iterate, radius: float) -> Prediction:
    """SORA: the model itself, at most probable points held still in u, so that the subproblem is deterministic."""

    def predict(y: Array) -> tuple[Array, Array]:
        step = y - current.y
        values, gradients = current.values + current.gradients @ step, current.gradients.copy()
        if not step.any():
            return values, gradients
        at = Configuration(designs.model, y)
        for i, found in enumerate(current.linearizations.values()):
            for points in found.influences:  # the model's true change takes the place of its linear part
                now, slopes = (part[0] for part in at.slopes([points.formula], points.u))
                values[i] += points.weights @ (now - points.values - points.gradients @ step)
                gradients[i] += points.weights @ (slopes - points.gradients)
        return values, gradients

    return predict


def response_surface(designs: DesignEvaluator, current: Iterate, radius: float) -> Prediction:
    """A quadratic through the current design, fitted by least squares to designs spread over the region."""
    from scipy.stats import qmc  # slow to import

    size, reach = len(current.y), max(radius, NARROWEST_SURFACE)
    (lower, upper), (rows, columns) = designs.space.box(current.y, reach), np.triu_indices(size)

    def usable() -> list[Iterate]:
        nearest, furthest = reach * np.array(USABLE_DISTANCES)
        return [other for other in designs.known() if nearest < np.abs(other.y - current.y).max() <= furthest]

    if (count := int(OVERSAMPLING * (size + len(rows))) + 1 - len(usable())) > 0:
        random = np.random.default_rng([designs.settings.seed, len(designs.history.steps)])
        for share in qmc.LatinHypercube(size, seed=random).random(max(count, size + 1)):
            designs.evaluate(lower + share * (upper - lower), record=False)
    if not (samples := usable()):
        raise NoStatisticError(designs.failure)
    steps = np.array([other.y - current.y for other in samples]) / reach
    basis = np.hstack([steps, steps[:, rows] * steps[:, columns]])
    fitted = np.linalg.lstsq(basis, np.array([other.values - current.values for other in samples]), rcond=1e-6)[0].T
    gradients, halves = fitted[:, :size] / reach, np.zeros((len(current.values), size, size))
    halves[:, rows, columns] = fitted[:, size:] / reach**2

    def predict(y: Array) -> tuple[Array, Array]:
        bends = (halves + halves.transpose(0, 2, 1)) @ (y - current.y)
        return current.values + (gradients + bends / 2) @ (y - current.y), gradients + bends

    return predict
