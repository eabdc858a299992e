"""Rough, quick predictions of g from the runs so far, as a control variate. No answer rests on them."""

from collections.abc import Callable

import numpy as np

from reliability.model import Array, Indices, Mask
from reliability.sampling.function import EvaluatedPoints

Guide = Callable[[Array], Array]
MOST_RUNS = 4000  # the latest; more would slow the fit and not sharpen it
SPARE_RUNS = 20  # beyond the number of coefficients, for a fit to be worth trying
HELD_BACK = 4  # one run in this many tests the fits
MOST_PLANES = 6  # that are compared at a point
PRODUCT_DIMENSIONS = 20  # beyond this the products of inputs are too many to fit
PLANE_DIMENSIONS = 12  # beyond this no run is near enough to speak for a point
WORST_RANK_ERROR = 0.12  # a guess scores 1/3
FOR_SQUARES, FOR_CUBES, FOR_A_PART = 2.6, 8, 3  # runs for each input; cubes swing wide, so they need more to hold them
SPARE_FOR_SQUARES, SPARE_FOR_PRODUCTS = 4, 5  # besides: in all, and for each input, which is twice the coefficients
BLOCK = 2048  # points at a time, so that their terms stay in the processor's cache


def fit_guide(runs: EvaluatedPoints, relevant: Mask, rng: np.random.Generator) -> Guide | None:
    """The kind of guide that best ranks relevant runs held back from it, if any does well.

    `relevant` marks the runs that lie where the next sample will.
    """
    rows = np.flatnonzero(~np.isnan(runs.values))[-MOST_RUNS:]
    runs, relevant, n = runs[rows], relevant[rows], runs.u.shape[1]
    finite = runs.values[np.isfinite(runs.values)]
    if len(finite) < 2 * n + SPARE_RUNS or np.ptp(finite) == 0:
        return None
    runs = EvaluatedPoints(
        runs.u, np.clip(runs.values, finite.min() - finite.std(), finite.max() + finite.std()), runs.gradients
    )
    everything = np.ones_like(relevant)
    relevant = relevant if relevant.sum() >= 2 * SPARE_RUNS else everything
    held = relevant & (np.cumsum(relevant) % HELD_BACK == rng.integers(HELD_BACK))
    kinds: list[tuple[Callable[[EvaluatedPoints], Guide], Mask]] = [(fit_polynomial, everything)]
    kinds += [(fit_polynomial, relevant)] * bool(relevant.sum() > FOR_A_PART * n + SPARE_RUNS)
    kinds += [(fit_planes, everything)] * (n <= PLANE_DIMENSIONS)
    distinct, counts = np.unique(runs.values[relevant], return_counts=True)
    ranks = (np.cumsum(counts) - counts / 2) / relevant.sum()
    truth = np.interp(runs.values[held], distinct, ranks)
    errors = [
        np.abs(np.interp(fit(runs[used & ~held])(runs.u[held]), distinct, ranks) - truth).mean() for fit, used in kinds
    ]
    fit, used = kinds[int(np.argmin(errors))]
    return fit(runs[used]) if min(errors) < WORST_RANK_ERROR else None


def fit_polynomial(runs: EvaluatedPoints) -> Guide:
    """Least squares with powers and products of the inputs, as many as the runs can bear. Outliers count less."""
    m, n = runs.u.shape
    degree = 1 + (m > FOR_SQUARES * n + SPARE_FOR_SQUARES) + (m > FOR_CUBES * n + SPARE_RUNS)
    first, second = np.triu_indices(n if m > n * (n + SPARE_FOR_PRODUCTS) and n <= PRODUCT_DIMENSIONS else 0, 1)

    def terms(u: Array) -> Array:
        powers = np.cumprod(np.broadcast_to(u, (degree, *u.shape)), axis=0)
        return np.hstack([np.ones((len(u), 1)), *powers, u[:, first] * u[:, second]])

    centre = np.median(runs.values)
    deviations = runs.values - centre
    weights = 1 / np.hypot(1, deviations / (2 * np.median(np.abs(deviations)) or 1))
    matrix = terms(runs.u) * weights[:, None]
    normal = matrix.T @ matrix
    normal += np.diag(1e-9 * np.diag(normal) + 1e-300)
    coefficients = np.linalg.solve(normal, matrix.T @ (weights * deviations))
    return lambda u: np.concatenate(
        [centre + terms(block) @ coefficients for block in np.array_split(u, len(u) // BLOCK + 1)]
    )


def fit_planes(runs: EvaluatedPoints) -> Guide:
    """The tangent planes of the nearest runs. They follow kinks, jumps and separate regions.

    Where each of two planes passes below the other's run, g is convex between them and the higher plane is the better;
    where above, the lower.
    """
    from scipy.spatial import KDTree

    tree, (m, n) = KDTree(runs.u), runs.u.shape
    slopes = runs.gradients
    if not np.isfinite(slopes).all():
        fitted = _fitted_slopes(runs, tree.query(runs.u, min(2 * (n + 1) + 1, m))[1])  # twice a plane's coefficients
        slopes = np.where(np.isfinite(slopes).all(axis=1, keepdims=True), slopes, fitted)
    heights = runs.values - np.sum(slopes * runs.u, axis=1)

    def plane(rows: Indices, u: Array) -> Array:
        return np.asarray(heights[rows] + np.einsum("ij,ij->i", slopes[rows], u))

    def predict(u: Array) -> Array:
        chosen, *others = tree.query(u, min(n + 2, MOST_PLANES), eps=0.5)[1].T
        for other in others:
            here, there = (runs.values[a] - plane(b, runs.u[a]) for a, b in ((chosen, other), (other, chosen)))
            better = (here * there > 0) & (here * (plane(other, u) - plane(chosen, u)) > 0)
            chosen = np.where(better, other, chosen)
        return plane(chosen, u)

    return predict


def _fitted_slopes(runs: EvaluatedPoints, neighbours: Indices) -> Array:
    steps, rises = runs.u[neighbours] - runs.u[:, None], runs.values[neighbours] - runs.values[:, None]
    normal = np.einsum("mki,mkj->mij", steps, steps)
    normal += (1e-6 * np.trace(normal, axis1=1, axis2=2) + 1e-12)[:, None, None] * np.eye(runs.u.shape[1])
    return np.asarray(np.linalg.solve(normal, np.einsum("mki,mk->mi", steps, rises)[..., None])[..., 0])
