"""Rough, quick predictions of g from the runs so far. They steer where to sample; no answer rests on them."""

from collections.abc import Callable

import numpy as np

from reliability.model import Array
from reliability.sampling.estimate import Indices, WeightedSample
from reliability.sampling.function import Function

Guide = Callable[[Array], Array]
MOST_RUNS = 4000
PLANE_DIMENSIONS = 15  # beyond this no run is near enough to speak for a point
WORST_RANK_ERROR = 0.12  # a guess scores 1/3


def sample_guided(
    function: Function,
    guide: Guide,
    u: Array,
    weights: Array,
    levels: list[float],
    count: int,
    rng: np.random.Generator,
) -> WeightedSample:
    """Predict a large population, run `count` of it, and let each run correct the predictions that it stands for.

    Every point has a known chance of being run, so the estimate is unbiased however poor the guide is. The chances
    are highest where a wrong prediction is likeliest and would weigh most.
    """
    predicted = guide(u)
    order = np.argsort(predicted)
    ranks = np.argsort(order) / len(u)
    chances = np.full(len(u), 0.25 / len(u))
    levels = [level for level in levels if np.isfinite(level)]
    for level in levels:
        below = predicted <= level
        close = 1 / (1 + ((ranks - below.mean()) / 0.04) ** 2)
        close *= np.minimum(weights, 4 * np.exp(np.average(np.log(weights + 1e-300), weights=close)))
        rare = weights * (below if weights[below].sum() < 0.5 else ~below)
        chances += (0.6 * close / close.sum() + 0.15 * rare / (rare.sum() or 1)) / len(levels)
    chances = np.minimum(count * chances / chances.sum(), 1)
    run = np.searchsorted(np.cumsum(chances), np.arange(rng.random(), chances.sum(), 1))[:count]
    stands_for = weights[run] / chances[run]
    return WeightedSample(
        u[run],
        np.concatenate([function(u[run]), predicted[run], predicted]),
        np.concatenate([stands_for, -stands_for, weights]),
        np.concatenate([run, run, np.arange(len(u))]),
    )


def fit_guide(u: Array, values: Array, rng: np.random.Generator) -> Guide | None:
    """Whichever of a polynomial and local planes better ranks the runs held back from it, if either does well."""
    u, values = u[~np.isnan(values)][-MOST_RUNS:], values[~np.isnan(values)][-MOST_RUNS:]
    finite = values[np.isfinite(values)]
    if len(finite) < 2 * u.shape[1] + 20 or np.ptp(finite) == 0:
        return None
    values = np.clip(values, finite.min() - finite.std(), finite.max() + finite.std())
    held = rng.random(len(u)) < 0.2
    distinct, counts = np.unique(values, return_counts=True)
    ranks = (np.cumsum(counts) - counts / 2) / len(values)
    fits = [fit_polynomial, fit_planes] if u.shape[1] <= PLANE_DIMENSIONS else [fit_polynomial]
    truth = np.interp(values[held], distinct, ranks)
    errors = [np.abs(np.interp(fit(u[~held], values[~held])(u[held]), distinct, ranks) - truth).mean() for fit in fits]
    return fits[int(np.argmin(errors))](u, values) if min(errors) < WORST_RANK_ERROR else None


def fit_polynomial(u: Array, values: Array) -> Guide:
    """Least squares with powers and products of the inputs, as many as the runs can bear. Outliers count less."""
    m, n = u.shape
    degree = int(np.clip(m / (1.3 * n + 2), 1, 2)) + (m > 8 * n + 20)
    first, second = np.triu_indices(n, 1) if m > n * (n + 5) and n <= 20 else np.triu_indices(0)

    def terms(points: Array) -> Array:
        powers = np.cumprod(np.broadcast_to(points, (degree, *points.shape)), axis=0)
        return np.hstack([np.ones((len(points), 1)), *powers, points[:, first] * points[:, second]])

    centre = np.median(values)
    deviations = np.abs(values - centre)
    weights = 1 / np.hypot(1, deviations / (2 * np.median(deviations) or 1))
    matrix = terms(u) * weights[:, None]
    normal = matrix.T @ matrix
    normal += np.diag(1e-9 * np.diag(normal) + 1e-300)
    coefficients = np.linalg.solve(normal, matrix.T @ (weights * (values - centre)))
    return lambda points: centre + _in_blocks(lambda block: terms(block) @ coefficients, points)


def fit_planes(u: Array, values: Array) -> Guide:
    """The plane through the nearest run that fits its neighbours. It follows kinks, jumps and separate regions."""
    from scipy.spatial import KDTree

    tree, n = KDTree(u), u.shape[1]
    neighbours: Indices = tree.query(u, min(2 * n + 3, len(u)))[1]
    steps, rises = u[neighbours] - u[:, None], values[neighbours] - values[:, None]
    normal = np.einsum("mki,mkj->mij", steps, steps)
    normal += (1e-6 * np.trace(normal, axis1=1, axis2=2) + 1e-12)[:, None, None] * np.eye(n)
    slopes = np.linalg.solve(normal, np.einsum("mki,mk->mi", steps, rises)[..., None])[..., 0]

    def predict(points: Array) -> Array:
        nearest = tree.query(points, eps=0.5)[1]
        return np.asarray(values[nearest] + np.sum(slopes[nearest] * (points - u[nearest]), axis=1))

    return predict


def _in_blocks(predict: Guide, u: Array) -> Array:
    return np.concatenate([predict(block) for block in np.array_split(u, len(u) // 2048 + 1)])
