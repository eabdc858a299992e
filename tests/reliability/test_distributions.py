import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import reliability as rel
from reliability.distributions import FAMILIES, as_distribution, make_distribution

PAIRS = {
    "normal": (rel.Normal(3, 2), stats.norm(3, 2)),
    "lognormal": (rel.LogNormal(*np.sqrt([math.e, math.e**2 - math.e])), stats.lognorm(1)),
    "gamma": (rel.Gamma(12, 6), stats.gamma(4, scale=3)),
    "exponential": (rel.Exponential(5), stats.expon(scale=5)),
    "shifted exponential": (rel.Exponential(5, 2), stats.expon(3, 2)),
    "uniform": (rel.Uniform(-1, 3), stats.uniform(-1, 4)),
    "triangular": (rel.Triangular(1, 2, 5), stats.triang(0.25, 1, 4)),
    "falling triangular": (rel.Triangular(1, 1, 5), stats.triang(0, 1, 4)),
    "rising triangular": (rel.Triangular(1, 5, 5), stats.triang(1, 1, 4)),
    "beta": (rel.Beta(1, 3, 2, 5), stats.beta(2, 5, 1, 2)),
    "truncated": (rel.TruncatedNormal(1, 2, 0, 4), stats.truncnorm(-0.5, 1.5, 1, 2)),
    "truncated far out": (rel.TruncatedNormal(0, 1, lower=9), stats.truncnorm(9, np.inf)),
}
for name, family, peer in [
    ("gumbel", rel.Gumbel, stats.gumbel_r(2, 3)),
    ("weibull", rel.Weibull, stats.weibull_min(2.5, scale=4)),
    ("frechet", rel.Frechet, stats.invweibull(5, scale=4)),
]:
    PAIRS[name] = (family(peer.mean(), peer.std()), peer)
PAIRS["frozen"] = (as_distribution(stats.t(7, 1, 2)), stats.t(7, 1, 2))
PAIRS |= {
    "native lognormal": (rel.LogNormal(log_mean=5.5, log_std=0.2), stats.lognorm(0.2, scale=math.exp(5.5))),
    "native gumbel": (rel.Gumbel(location=10, scale=5), stats.gumbel_r(10, 5)),
    "native weibull": (rel.Weibull(shape=9, scale=18, lower=10), stats.weibull_min(9, 10, 18)),
    "native frechet": (rel.Frechet(shape=6, scale=2, lower=-1), stats.invweibull(6, -1, 2)),
    "native gamma": (rel.Gamma(shape=3, scale=2, lower=-4), stats.gamma(3, -4, 2)),
    "shifted gamma": (rel.Gamma(2, math.sqrt(12), lower=-4), stats.gamma(3, -4, 2)),
    "cut exponential": (rel.Truncated(rel.Exponential(2), 1, 7), stats.truncexpon(3, 1, 2)),
    "cut weibull": (rel.Truncated(stats.weibull_min(2.5), 0.5, 2), stats.truncweibull_min(2.5, 0.5, 2)),
    "cut outside its support": (rel.Truncated(rel.Uniform(0, 4), -1, 3), stats.uniform(0, 3)),
}
Z = np.array([-3.5, -1.2, -0.1, 0.4, 2.0, 3.5])


@pytest.mark.parametrize("name", PAIRS)
def test_quantiles_and_moments_agree_with_scipy(name):
    ours, peer = PAIRS[name]
    assert ours.from_normal(Z) == pytest.approx(peer.ppf(stats.norm.cdf(Z)), rel=1e-9)
    assert [ours.mean, ours.std] == pytest.approx([peer.mean(), peer.std()], rel=1e-7)


@pytest.mark.parametrize("name", PAIRS)
def test_slopes_agree_with_differences(name):
    ours, h = PAIRS[name][0], 1e-3
    behind, here, ahead = (ours.from_normal(Z + step) for step in (-h, 0, h))
    first, second = ours.slopes(Z)
    assert first == pytest.approx((ahead - behind) / (2 * h), rel=1e-4)
    assert second == pytest.approx((ahead - 2 * here + behind) / h**2, rel=1e-3, abs=1e-6)


@given(st.sampled_from(sorted(PAIRS)), st.floats(-5, 5))
def test_scores_round_trip(name, z):
    ours = PAIRS[name][0]
    assert ours.to_normal(ours.from_normal(np.array([z]))) == pytest.approx(z, abs=1e-6)


@pytest.mark.parametrize("name", ["normal", "lognormal", "gamma", "exponential", "gumbel", "weibull", "frechet"])
def test_the_far_tails_keep_their_precision(name):
    ours, peer = PAIRS[name]
    z = np.array([-20.0, 9.0, 30.0])
    x = ours.from_normal(z)
    assert [peer.cdf(x[0]), *peer.sf(x[1:])] == pytest.approx(stats.norm.sf(abs(z)), rel=1e-8, abs=0)
    assert ours.to_normal(x) == pytest.approx(z)


@pytest.mark.parametrize("name", PAIRS)
def test_the_model_never_sees_infinity(name):
    z = np.array([-1e3, -40, -9, 9, 40, 1e3])
    x = PAIRS[name][0].from_normal(z)
    assert np.isfinite(x).all() and (np.diff(x) >= 0).all()


@pytest.mark.parametrize(
    ("family", "parameters", "mean", "std"),
    [
        ("LogNormal", {"mean": 50, "cov": 0.1}, 50, 5),
        ("normal", {"mean": -10, "cov": 0.2}, -10, 2),
        ("weibull", {"mean": 3, "std": 3e-7}, 3, 3e-7),
        ("exponential", {"mean": 5, "lower": 2}, 5, 3),
        ("uniform", {"mean": 5, "std": 2}, 5, 2),
        ("triangular", {"lower": 0, "upper": 6}, 3, math.sqrt(1.5)),
        ("beta", {"lower": 0, "upper": 10, "mean": 3, "std": 1.5}, 3, 1.5),
        ("Truncated_Normal", {"mean": 0, "std": 1, "lower": 0}, math.sqrt(2 / math.pi), math.sqrt(1 - 2 / math.pi)),
    ],
)
def test_named_families_have_the_moments_asked_for(family, parameters, mean, std):
    z = np.linspace(-8, 8, 4001)
    x = make_distribution(family, parameters).from_normal(z)
    assert np.average(x, weights=stats.norm.pdf(z)) == pytest.approx(mean, rel=1e-5)
    assert np.cov(x, aweights=stats.norm.pdf(z), ddof=0) == pytest.approx(std**2, rel=1e-4, abs=0)


def test_a_frechet_without_a_variance_still_has_its_quantiles():
    heavy = make_distribution("frechet", {"shape": 1.5, "scale": 2})
    assert not heavy.has_moments
    assert heavy.from_normal(Z) == pytest.approx(stats.invweibull(1.5, scale=2).ppf(stats.norm.cdf(Z)))


def test_a_cut_keeps_the_far_tail_that_is_left_open():
    # Above a cut, an exponential variable starts afresh.
    cut = make_distribution("exponential", {"mean": 1, "truncate": [50, math.inf]})
    assert cut.from_normal(np.array([20.0])) == pytest.approx(50 - stats.norm.logsf(20), rel=1e-10)


def test_a_discrete_input_takes_each_value_with_its_weight():
    load = make_distribution("discrete", {"values": [5, 1, 2, 1, 9], "weights": [1e-19, 3, 4, 3, 0]})
    edges = np.array([stats.norm.ppf(0.6), stats.norm.isf(1e-20)])
    assert [*load.from_normal(edges - 1e-9), *load.from_normal(edges + 1e-9)] == [1, 2, 2, 5]
    assert [load.mean, load.std] == pytest.approx([1.4, math.sqrt(0.24)])
    assert list(load.from_normal(load.to_normal(np.array([1.0, 2, 5])))) == [1, 2, 5]
    assert make_distribution("discrete", {"values": [1, 2, 5], "truncate": [2, 5]}).mean == 3.5


def test_no_scatter_makes_a_constant():
    assert make_distribution("weibull", {"mean": 4, "std": 0}) == 4.0


@pytest.mark.parametrize(
    ("family", "parameters", "key", "words"),
    [
        ("gumble", {"mean": 1, "std": 1}, "distribution", "'gumbel'"),
        ("normal", {"mean": 1, "sigma": 1}, "sigma", "'std'"),
        ("lognormal", {"mu": 1, "sigma": 1}, "mu", "log_mean and log_std"),
        ("lognormal", {"log_mean": 2000, "log_std": 1}, "log_mean", "too large"),
        ("weibull", {"mean": 1, "shape": 2}, "shape", "together with mean"),
        ("weibull", {"shape": 2}, "scale", "missing"),
        ("normal", {"mean": 1, "std": 1, "lower": 0}, "lower", "truncate"),
        ("normal", {"mean": 1, "std": 1, "truncate": [3, 2]}, "truncate", "lower bound first"),
        ("lognormal", {"mean": 1, "std": 1, "truncate": [-3, -2]}, "truncate", "nothing"),
        ("discrete", {"values": [1, 2], "weights": [1]}, "weights", "one for each"),
        ("normal", {"mean": 1}, "std", "missing"),
        ("normal", {"mean": 1, "std": -1}, "std", "negative"),
        ("normal", {"mean": 1, "std": math.nan}, "std", "finite"),
        ("normal", {"mean": True, "std": 1}, "mean", "number"),
        ("normal", {"mean": 1, "std": 1, "cov": 1}, "cov", "Keep one"),
        ("normal", {"mean": 0, "cov": 1}, "cov", "Give std"),
        ("lognormal", {"mean": -1, "std": 1}, "mean", "positive"),
        ("uniform", {"lower": 2, "upper": 1}, "lower", "less than upper"),
        ("triangular", {"lower": 0, "upper": 1, "mode": 2}, "mode", "between"),
        ("beta", {"lower": 0, "upper": 1, "mean": 0.5, "std": 0.6}, "std", "less than 0.5"),
    ],
)
def test_bad_parameters_are_named(family, parameters, key, words):
    with pytest.raises(rel.InputError, match=words) as caught:
        make_distribution(family, parameters, key="random.a")
    assert caught.value.key == f"random.a.{key}"


NAMES = st.sampled_from(["mean", "std", "cov", "lower", "upper", "mode", "alpha", "beta", "shape", "scale", "log_std"])


@given(st.sampled_from(FAMILIES), st.dictionaries(NAMES, st.floats() | st.integers(-3, 9), max_size=4))
def test_any_table_gives_a_distribution_or_a_message(family, parameters):
    try:
        made = make_distribution(family, parameters)
    except rel.InputError as error:
        assert error.key and error.problem
    else:
        assert math.isfinite(made if isinstance(made, float) else made.from_normal(np.zeros(1))[0])
