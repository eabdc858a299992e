"""Fits and their test, against SciPy's."""

import numpy as np
import pytest
from scipy import stats

import reliability as rel
from reliability.nataf import split_inputs

PEERS = {  # the family in SciPy, true parameters, and those that are held
    "normal": (stats.norm, (3, 2), {}),
    "lognormal": (stats.lognorm, (0.4, 0, 7), {"floc": 0}),
    "gumbel": (stats.gumbel_r, (1000, 3), {}),
    "weibull": (stats.weibull_min, (9, 0, 2800), {"floc": 0}),
    "frechet": (stats.invweibull, (5, 0, 2), {"floc": 0}),
    "gamma": (stats.gamma, (1.7, 0, 3), {"floc": 0}),
    "exponential": (stats.expon, (0, 4), {"floc": 0}),
    "uniform": (stats.uniform, (2, 3), {}),
}


@pytest.mark.parametrize("name", PEERS)
def test_the_fit_is_scipys(name):
    family, truth, held = PEERS[name]
    x = family.rvs(*truth, size=60, random_state=1)
    z = np.array([-3.0, 0.0, 3.0])
    assert rel.fit(x, name).from_normal(z) == pytest.approx(family(*family.fit(x, **held)).ppf(stats.norm.cdf(z)), 1e-3)


@pytest.mark.parametrize(("name", "family"), [("normal", stats.norm), ("gumbel", stats.gumbel_r)])
def test_the_p_value_allows_for_the_fitted_parameters(name, family):
    x = stats.skewnorm.rvs(3, size=40, random_state=5)
    peer = stats.goodness_of_fit(family, x, statistic="ad", n_mc_samples=400, rng=1).pvalue
    assert rel.fit(x, name).p_value == pytest.approx(peer, abs=0.06)


@pytest.mark.parametrize("name", PEERS)
def test_a_true_family_is_seldom_rejected_and_two_lots_always(name):
    family, truth, _ = PEERS[name]
    p = np.array([rel.fit(family.rvs(*truth, size=12, random_state=seed), name).p_value for seed in range(30)])
    assert stats.kstest(p, "uniform").pvalue > 0.01  # tables for known parameters would put nearly all above 0.5
    lots = np.random.default_rng(0).normal([10, 14], 0.4, (30, 2)).ravel()
    assert "poor fit" in rel.fit(lots, name).doubts("x")[0]


def test_rounding_alone_does_not_fail_a_large_sample():
    assert rel.fit(np.random.default_rng(2).normal(5, 1, 20_000).round(1)).p_value > 0.05


@pytest.mark.parametrize("name", ["lognormal", "weibull", "frechet"])
def test_best_has_the_least_aic(name):
    family, truth, held = PEERS[name]
    x = family.rvs(*truth, size=2000, random_state=3)
    best = rel.fit(x, "best")
    assert best.family == name
    assert best.aic[name] == pytest.approx(2 * len(best.parameters) + 2 * family.nnlf(family.fit(x, **held), x))


def test_a_poor_fit_makes_the_result_doubtful():
    lots = np.random.default_rng(0).normal([10, 14], 0.4, (30, 2)).ravel()
    result = rel.analyze("x", {"x": rel.fit(lots)}, levels=[8], method="form")
    assert result.status == result.levels[0].status == "doubtful" and result.fits["x"].count == 60


def test_measurements_that_were_screened_are_doubted():
    x = np.random.default_rng(1).normal(0, 1, 40)
    assert not rel.fit(x, truncate=(-1, 1)).doubts("x")
    assert "screened" in rel.fit(x[abs(x) < 1], truncate=(-1, 1)).doubts("x")[-1]


def test_correlations_come_from_the_rows_that_have_both():
    a, b = np.random.default_rng(4).multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 50).T
    inputs = {"a": rel.fit(np.r_[a, np.nan, 9]), "b": rel.fit(np.exp(np.r_[b, 1, np.nan]), "lognormal")}
    assert split_inputs(inputs, "data")[0].cholesky[1, 0] == pytest.approx(stats.pearsonr(a, b).statistic)
    assert 'correlations = "data"' in rel.analyze("a + b", inputs, levels=[9], method="form").warnings[-1]
    with pytest.raises(rel.InputError, match="there are none"):
        split_inputs({"a": rel.fit(a), "b": rel.fit(b[1:])}, "data")


@pytest.mark.parametrize(
    ("data", "family", "words"),
    [
        ([1, 2], "normal", "at least 3"),
        ([2, 2, 2], "normal", "constant"),
        ([-1, 2, 3], "weibull", "only values above 0"),
        ([1, 2, 3], "triangular", "cannot be fitted"),
        (["a", "b", "c"], "normal", "list of finite numbers"),
    ],
)
def test_what_cannot_be_fitted_is_refused(data, family, words):
    with pytest.raises(rel.InputError, match=words):
        rel.fit(data, family)
