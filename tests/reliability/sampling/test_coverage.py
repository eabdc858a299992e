"""Whether the 95% intervals hold the truth 95% of the time, over many seeds. Every truth is a closed form."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

import reliability as rel
from reliability.sampling.direct import sample_directly
from reliability.sampling.estimate import Target, WeightedSample
from reliability.sampling.function import Function
from reliability.sampling.guided import sample_guided
from reliability.sampling.importance import sample_importance
from reliability.sampling.mixture import Mixture
from reliability.sampling.subset import simulate_subsets


def is_honest(covered):
    """The hits must rule out a coverage of 90% or less, at the 5% level. Too few seeds cannot, and so fail."""
    return stats.binomtest(int(np.sum(covered)), np.size(covered), 0.9, alternative="greater").pvalue < 0.05


def plane(n):
    """A standard normal response."""
    return Function(n, lambda u: u.sum(axis=1) / np.sqrt(n), lambda u: (u.sum(axis=1) / np.sqrt(n), 0 * u + n**-0.5))


def ball(n):
    """−|u|², whose tail is that of χ²."""
    return Function(n, lambda u: -np.sum(u**2, axis=1), lambda u: (-np.sum(u**2, axis=1), -2 * u))


def hits(estimate_with, probability, level, seeds):
    """By seed, whether the forward interval holds the truth; and the same for the inverse one."""
    targets = [Target(level), Target(beta=-ndtri(probability))]
    runs = [estimate_with(targets, np.random.default_rng(seed)).estimates for seed in range(seeds)]
    return [a.low <= probability <= a.high for a, _ in runs], [b.low <= level <= b.high for _, b in runs]


def test_the_criterion_rejects_intervals_that_are_a_quarter_too_narrow():
    errors = np.abs(np.random.default_rng(0).standard_normal(400))
    assert is_honest(errors < 1.96) and not is_honest(errors < 0.75 * 1.96)  # these cover 86%
    assert not is_honest(np.ones(20))


@pytest.mark.parametrize("latin", [False, True])
def test_monte_carlo_and_latin_hypercubes(latin):
    for covered in hits(lambda *a: sample_directly(plane(8), *a, 4000, latin), ndtr(-2), -2, 400):
        assert is_honest(covered) and np.mean(covered) < 0.99


@pytest.mark.parametrize("beta", [3.0, -3.0])
def test_subset_simulation_in_either_tail(beta):
    for covered in hits(lambda *a: simulate_subsets(plane(5), *a, 1000), ndtr(-beta), -beta, 400):
        assert is_honest(covered) and np.mean(covered) < 0.99


def test_importance_sampling():
    assert all(map(is_honest, hits(lambda *a: sample_importance(ball(6), *a, 20_000), stats.chi2.sf(25, 6), -25, 80)))


@pytest.mark.parametrize("error", [0.0, 0.3])
def test_a_wrong_guide_leaves_the_estimate_unbiased_and_its_interval_right(error):
    truth, estimates = ndtr(-3), []
    for seed in range(400):
        rng = np.random.default_rng(seed)
        u, weights = Mixture.around(np.full((1, 6), -3 / np.sqrt(6))).draw(4000, rng)
        predicted = WeightedSample(u, plane(6)(u) + error * (u[:, 0] - u[:, 1] + 0.3), weights)
        so_far = [predicted.estimate(Target(-3))]
        estimates.append(sample_guided(plane(6), predicted, so_far, 400, rng).estimate(Target(-3)))
    found = np.array([estimate.probability for estimate in estimates])
    assert abs(found.mean() - truth) < 3.5 * found.std() / np.sqrt(len(found))
    assert is_honest([estimate.low <= truth <= estimate.high for estimate in estimates])


def test_surrogates():
    """EGRA and the default build their intervals alike, so their hits are pooled: a fit takes a while."""
    exact, inputs, covered = stats.lognorm(0.5), dict.fromkeys("xy", rel.Normal(0, 1)), []

    def response(x, y):
        return np.exp(0.3 * x + 0.4 * y)

    for seed in range(16):
        forward = rel.analyze(response, inputs, levels=[0.25, 1.2, 3.0], method="egra", seed=seed).levels
        inverse = rel.analyze(response, inputs, probabilities=[0.003, 0.4, 0.98], seed=seed).levels
        for levels, truth in ((forward, exact.cdf), (inverse, exact.ppf)):
            covered += [level.interval[0] <= truth(level.requested) <= level.interval[1] for level in levels]
    assert is_honest(covered)
