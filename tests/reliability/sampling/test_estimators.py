"""The estimators on plain functions of u, against closed forms and SciPy."""

import numpy as np
import pytest
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr, ndtri

from reliability.sampling.agreement import cross_check
from reliability.sampling.direct import sample_directly
from reliability.sampling.draws import latin_normal
from reliability.sampling.estimate import Target, WeightedSample
from reliability.sampling.function import Function
from reliability.sampling.mixture import Component, Mixture


def plane(n):
    return Function(n, lambda u: u.sum(axis=1) / np.sqrt(n), lambda u: (u.sum(axis=1) / np.sqrt(n), 0 * u + n**-0.5))


@settings(max_examples=15)
@given(st.floats(0.001, 0.999), st.integers(0, 1000), st.sampled_from([1, 6]))
def test_a_streamed_quantile_is_the_order_statistic(probability, seed, digits):
    blocks = []

    def rounded(u):
        blocks.append(np.round(u[:, 0], digits))
        return blocks[-1]

    target = Target(beta=-ndtri(probability))
    run = sample_directly(Function(16, rounded), [target], np.random.default_rng(seed), 20_001)
    values = np.concatenate(blocks)
    assert len(blocks) > 4
    assert run.estimates[0].level == np.quantile(values, probability, method="inverted_cdf")
    assert run.moments == pytest.approx((values.mean(), values.std(ddof=1)))


def test_the_binomial_interval_is_scipys_exact_one():
    estimate = sample_directly(plane(2), [Target(-2)], np.random.default_rng(0), 1000).estimates[0]
    exact = scipy.stats.binomtest(round(1000 * estimate.probability), 1000).proportion_ci()
    assert (estimate.low, estimate.high) == pytest.approx((exact.low, exact.high))


@given(st.integers(1, 50), st.integers(1, 5))
def test_a_latin_hypercube_has_one_point_in_each_slice(count, dimension):
    slices = np.floor(count * ndtr(latin_normal(count, dimension, np.random.default_rng(count))))
    assert (np.sort(slices, axis=0) == np.arange(count)[:, None]).all()


@pytest.mark.parametrize("n", [1, 3, 7])
def test_a_component_draws_and_weighs_as_the_normal_density_it_describes(n):
    rng = np.random.default_rng(n)
    component = Component.at(rng.normal(size=n), along=0.5, rest=1.5)
    covariance = 2.25 * np.eye(n) - 2 * component.axes @ component.axes.T
    u = component.draw(20_000, rng)
    assert np.cov(u.T).reshape(n, n) == pytest.approx(covariance, abs=0.08)
    ratio = scipy.stats.multivariate_normal(component.mean, covariance).logpdf(u) - scipy.stats.norm.logpdf(u).sum(1)
    assert component.log_ratio(u, np.sum(u**2, axis=1)) == pytest.approx(ratio)


def test_the_check_objects_to_a_sample_that_missed_a_region():
    rng = np.random.default_rng(0)

    def sample(centres):
        u, weights = Mixture.around(np.array(centres)).draw(5000, rng)
        return WeightedSample(u, -np.abs(u[:, 0]), weights)

    one_side, both = sample([[4.0]]), sample([[4.0], [-4.0]])
    assert "2 times as much" in cross_check(one_side.estimate(Target(-4)), one_side, {"another": both})[0].doubt
    estimate, agreed = cross_check(both.estimate(Target(-4)), both, {"another": sample([[4.0], [-4.0]])})
    assert agreed == ["another"] and not estimate.doubt
