"""The true mean and standard deviation of a response, by integration over u.

A small rule follows them from one value of the parameters to the next. It cannot see a kink or a heavy tail, so
`check_moment` integrates again with points that reach far out, and `MomentTracker.refine` adopts a rule that can.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import eval_hermitenorm, factorial, logsumexp, ndtri, stdtrit

from reliability.model import Array
from reliability.statistics.parametric import Configuration
from reliability.statistics.statistic import Influence, Linearization, Measurement, Statistic, centroids

GAUSS_DIMENSIONS = 3  # beyond this, a product of Gauss rules has more points than a Sobol rule
GAUSS_ORDERS = (3, 5)  # of the coarse and the fine rule, where runs are expensive
EXPENSIVE_SIZES, CHEAP_SIZES = (32, 256), (2048, 65_536)  # of the coarse and the fine Sobol rule
WIDENING = 3.0  # of an input's scatter in a tail rule: a hundred such points reach about 8 standard deviations
POINTS_PER_TERM, MOST_TERMS, HIGHEST_DEGREE = 8, 40, 4  # of the polynomial, which must not follow single points
POOR_FIT = 0.1  # a polynomial that leaves this share of the variance only adds ripples, and gives way to a plane
MINOR_TAIL = 0.2  # a tail that holds less than this share of the main one gets no points of its own
REPLICATES = 8  # independent parts of the check, whose scatter gives its interval
EXPENSIVE_CHECKS, CHEAP_CHECKS = (128, 512, 2048, 8192), (8192, 65_536, 262_144)  # sizes, tried in turn
# In units, which for a normal response are standard deviations:
EXPENSIVE_PRECISION, CHEAP_PRECISION = 0.005, 0.002  # the half-interval at which the check stops
AGREEMENT = 0.01  # a rule may differ from the check by this much beyond its interval
IMPRECISE = 0.05  # a check with a wider half-interval confirms nothing
ROUNDING = 1e-12  # of a moment: all that a response without scatter is allowed


@dataclass(frozen=True)
class IntegrationRule:
    u: Array  # (m, n)
    weights: Array  # (m,), summing to one
    degree: int = 0  # of the polynomial that is fitted to the values and integrated exactly

    @cached_property
    def basis(self) -> Array:
        """The orthonormal Hermite polynomials up to the degree, at the points: shape (m, terms)."""
        columns = []
        for factors in itertools.combinations_with_replacement(range(-1, self.u.shape[1]), self.degree):
            axes, orders = np.unique(np.array([i for i in factors if i >= 0], dtype=int), return_counts=True)
            columns.append(np.prod(eval_hermitenorm(orders, self.u[:, axes]) / np.sqrt(factorial(orders)), axis=1))
        return np.column_stack(columns)


@dataclass(frozen=True, kw_only=True)
class MomentCheck(Measurement):
    """A moment by the check, with what a rule needs to do as well."""

    size: int
    degree: int
    centres: Array  # (k, n): where its tails lie


def central_rule(at: Configuration, fine: bool) -> IntegrationRule:
    """A rule for smooth responses. It gives the exact mean of a quadratic, and the exact variance of a plane."""
    n = at.nataf.dimension
    if not at.cheap and n <= GAUSS_DIMENSIONS:
        nodes, weights = np.polynomial.hermite_e.hermegauss(GAUSS_ORDERS[fine])
        grid = np.array(list(itertools.product(range(len(nodes)), repeat=n)))
        return IntegrationRule(nodes[grid], (weights / weights.sum())[grid].prod(axis=1))
    half = _normal_points(max((CHEAP_SIZES if at.cheap else EXPENSIVE_SIZES)[fine] // 2, 2 * n), n, int(fine))
    u = np.vstack([half, -half])
    u = u @ np.linalg.inv(np.linalg.cholesky(u.T @ u / len(u))).T
    return IntegrationRule(u, np.full(len(u), 1 / len(u)))


def tail_rule(centres: Array, degree: int, size: int, seed: int, replicates: int = 1) -> IntegrationRule:
    """Importance sampling with at least `size` Sobol points, in equal and independent replicates.

    A quarter of the points have the inputs' own scatter. A quarter have all of it widened, for a kink in any direction,
    and a quarter that of one input at a time, for a heavy tail. The rest lie round the `centres` (k, n).
    """
    (k, n), rng = centres.shape, np.random.default_rng(seed)
    quarter = 1 << (max(size // replicates // 4, 2 * n) - 1).bit_length()
    wide = np.full(n, 1 + (WIDENING - 1) / math.sqrt(n))
    spreads = np.vstack([np.ones(n), wide, 1 + (WIDENING - 1) * np.eye(n), np.ones((k, n))])
    means, place = np.vstack([np.zeros((n + 2, n)), centres]), np.arange(quarter)
    which = np.concatenate([np.repeat([0, 1], quarter), 2 + place * n // quarter, 2 + n + place * k // quarter])
    scores = np.vstack([_normal_points(quarter, n, rng) for _ in range(4 * replicates)])
    u = np.tile(means[which], (replicates, 1)) + np.tile(spreads[which], (replicates, 1)) * scores
    # The logarithm of each part's density over the true one. A part is either widened or shifted, never both.
    ratios = u**2 @ (1 - spreads**-2.0).T / 2 + u @ means.T - (np.log(spreads) + means**2 / 2).sum(axis=1)
    weights = np.exp(-logsumexp(ratios, b=np.bincount(which), axis=1))
    terms = max(min(len(u) // POINTS_PER_TERM, MOST_TERMS), n + 1)
    degree = max(d for d in range(degree + 1) if math.comb(n + d, d) <= terms)
    return IntegrationRule(u, weights / weights.sum(), degree)


@dataclass(frozen=True)
class Integral:
    """A moment by one rule. Each array has an entry for each point, which is zero where the model failed."""

    value: float
    unit: float
    slopes: Array  # of the moment, by the response at the point
    remainders: Array  # the point's part in the moment that the polynomial does not account for
    unexplained: float  # the share of the variance that it does not account for


def integrate(kind: str, rule: IntegrationRule, values: Array) -> Integral:
    """The moments of a least-squares polynomial are exact, so only its residual is left to the points."""
    known = np.isfinite(values)
    weights, offset = np.where(known, rule.weights, 0.0) / rule.weights[known].sum(), float(np.median(values[known]))
    values, weighted = np.where(known, values - offset, 0.0), rule.basis.T * weights
    fit = np.linalg.pinv(weighted @ rule.basis, hermitian=True) @ weighted  # from the values to the coefficients
    coefficients = fit @ values
    mean, residuals = float(coefficients[0]), values - rule.basis @ coefficients
    std = math.sqrt(coefficients[1:] @ coefficients[1:] + weights @ residuals**2)
    unexplained = float(weights @ residuals**2 / std**2) if std else 0.0
    if kind == "mean":
        # The mean absolute deviation, scaled to σ for a normal. A rare loss has a σ many times its mean.
        unit = math.sqrt(math.pi / 2) * float(weights @ np.abs(values - mean))
        return Integral(mean + offset, unit, fit[0], weights * residuals, unexplained)
    slopes = coefficients[1:] @ fit[1:] + weights * residuals
    remainders = weights * residuals * (values - mean - residuals / 2)
    return Integral(std, std, slopes / (std or 1.0), remainders / (std or 1.0), unexplained)


class MomentTracker:
    """Follows a moment by a fixed rule, whose gradient is exact. Without `slopes` it gives values alone."""

    def __init__(self, statistic: Statistic, start: Configuration, slopes: bool = True) -> None:
        self.statistic, self._slopes = statistic, slopes
        self._rule, self._fine = central_rule(start, fine=False), central_rule(start, fine=True)

    def linearize(self, at: Configuration, memory: None = None, stride: float = 0.0) -> Linearization:
        formula, rule = self.statistic.formula, self._rule
        if not self._slopes:
            found = _integral(at, self.statistic, rule)
            return Linearization(found.value, np.zeros(len(at.y)), found.unit)
        x = at.nataf.to_x(rule.u)
        values, gradients = (part[0] for part in at.slopes([formula], rule.u, x, rule.weights))
        known = np.isfinite(values) & np.isfinite(gradients).all(axis=1)
        found = integrate(self.statistic.kind, rule, np.where(known, values, np.nan))
        influence = Influence(formula, rule.u[known], x[known], found.slopes[known], values[known], gradients[known])
        return Linearization.through([influence], found.value, found.unit)

    def measure(self, at: Configuration) -> Measurement:
        """The moment by the finer of the two rules."""
        found = _integral(at, self.statistic, self._fine)
        return Measurement(found.value, unit=found.unit)

    def refine(self, at: Configuration, check: MomentCheck) -> None:
        """Go over to the fine rule if the check bears it out, or else to a tail rule as large as the check's."""
        if self._rule is self._fine or at.cheap or not agrees(self.measure(at).value, check):
            self._fine = tail_rule(check.centres, check.degree, max(check.size, 2 * len(self._rule.u)), seed=0)
        self._rule = self._fine


def agrees(value: float, check: Measurement) -> bool:
    """Whether a rule that gives this value is good enough to steer by."""
    return abs(value - check.value) <= check.noise + AGREEMENT * check.unit + ROUNDING * abs(value)


def check_moment(at: Configuration, statistic: Statistic, seed: int) -> MomentCheck:
    """The moment with a 95% interval, by ever larger tail rules until that is narrow."""
    sizes, precision = (CHEAP_CHECKS, CHEAP_PRECISION) if at.cheap else (EXPENSIVE_CHECKS, EXPENSIVE_PRECISION)
    centres, degree = np.zeros((1, at.nataf.dimension)), HIGHEST_DEGREE
    for size in sizes:
        rule = tail_rule(centres, degree, size, seed + size, REPLICATES)
        values = at.values([statistic.formula], at.nataf.to_x(rule.u), rule.weights)[0]
        found = integrate(statistic.kind, rule, values)
        parts = REPLICATES * found.remainders.reshape(REPLICATES, -1).sum(axis=1)
        half = float(stdtrit(REPLICATES - 1, 0.975) * parts.std(ddof=1) / math.sqrt(REPLICATES))
        centres = _tails(rule, values, 1 if statistic.kind == "mean" else 2)
        degree = degree if found.unexplained < POOR_FIT else 1
        if half < precision * found.unit:  # never true while no scatter has been seen, since a tail may hold some
            break
    doubts = []
    if half > IMPRECISE * found.unit:
        doubts.append(
            f"{len(values):,} points leave it uncertain by {half:.2g}. The response may have so heavy a tail that the "
            "moment does not exist: limit a quantile instead."
        )
    # Where the model failed, the response may be as extreme as anywhere that it was seen.
    known = values[np.isfinite(values)]
    extremes = (np.where(np.isfinite(values), values, extreme) for extreme in (known.min(), known.max()))
    shift = max(abs(integrate(statistic.kind, rule, filled).value - found.value) for filled in extremes)
    if len(known) < len(values) and not shift < half + AGREEMENT * found.unit:
        doubts.append(f"the model failed at {len(values) - len(known)} of {len(values):,} points, which may matter.")
    interval = (found.value - half, found.value + half)
    return MomentCheck(
        found.value, interval, (), tuple(doubts), found.unit, size=len(values), degree=degree, centres=centres
    )


def _tails(rule: IntegrationRule, values: Array, power: int) -> Array:
    """The centres (k, n) of the regions far from the origin that hold most of this moment about the median."""
    deviations = np.nan_to_num(values - np.nanmedian(values), posinf=0.0, neginf=0.0)
    centres, masses = centroids(rule.u, rule.weights * deviations * np.abs(deviations) ** (power - 1))
    needs = np.abs(masses) * np.sum(centres**2, axis=1)
    return centres[needs >= MINOR_TAIL * needs.max()] if len(needs) else np.zeros((1, rule.u.shape[1]))


def _integral(at: Configuration, statistic: Statistic, rule: IntegrationRule) -> Integral:
    return integrate(statistic.kind, rule, at.values([statistic.formula], at.nataf.to_x(rule.u), rule.weights)[0])


def _normal_points(count: int, n: int, seed: int | np.random.Generator) -> Array:
    """At least `count` scrambled Sobol points, mapped to standard normal ones."""
    from scipy.stats import qmc  # slow to import, and most designs have no moments

    # Half of Sobol's last bit keeps a point off zero.
    return np.asarray(ndtri(qmc.Sobol(n, seed=seed).random_base2((count - 1).bit_length()) + 2.0**-31))
