import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import reliability as rel
from reliability.nataf import Nataf, split_inputs

MIXED = {"a": rel.Gumbel(5, 2), "b": rel.Normal(0, 3), "c": rel.Weibull(4, 1), "d": rel.Triangular(0, 1, 4)}
JOINT = Nataf(MIXED, [("a", "b", 0.4), ("c", "a", -0.5), ("d", "c", 0.3)])


@pytest.mark.parametrize("rho", [-0.4, 0.1, 0.7])
@pytest.mark.parametrize(
    ("first", "second", "normal_correlation"),
    [
        (
            rel.LogNormal(2, 0.6),
            rel.LogNormal(5, 10),
            lambda r: math.log1p(0.6 * r) / (math.log(1.09) * math.log(5)) ** 0.5,
        ),
        (rel.Uniform(0, 1), rel.Uniform(3, 9), lambda r: 2 * math.sin(math.pi * r / 6)),
        (rel.Normal(0, 1), rel.Uniform(3, 9), lambda r: r * math.sqrt(math.pi / 3)),
    ],
)
def test_the_normal_correlation_matches_closed_forms(first, second, normal_correlation, rho):
    joint = Nataf({"a": first, "b": second}, [("a", "b", rho)])
    assert joint.cholesky[1, 0] == pytest.approx(normal_correlation(rho), abs=1e-9)


def test_samples_have_the_correlations_asked_for():
    x = JOINT.to_x(stats.norm.ppf(stats.qmc.Sobol(4, seed=1).random_base2(16)))
    assert np.corrcoef(x.T)[[0, 0, 2, 1], [1, 2, 3, 3]] == pytest.approx([0.4, -0.5, 0.3, 0], abs=2e-3)


@pytest.mark.parametrize("other", [rel.LogNormal(1, 0.5), rel.Discrete([1, 2, 9], [5, 3, 2]), stats.poisson(2)])
@pytest.mark.parametrize(("kind", "measure"), [("pearson", stats.pearsonr), ("spearman", stats.spearmanr)])
def test_samples_have_the_kind_of_correlation_asked_for(other, kind, measure):
    joint, _ = split_inputs({"a": rel.Gumbel(5, 2), "b": other}, [("a", "b", 0.5, kind)])
    x = joint.to_x(stats.norm.ppf(stats.qmc.Sobol(2, seed=1).random_base2(15)))
    assert measure(*x.T).statistic == pytest.approx(0.5, abs=0.01)
    assert joint.covariance[0, 1] == pytest.approx(np.cov(x.T)[0, 1], rel=0.02)


def test_rank_correlations_need_no_variance():
    inputs = {"a": stats.cauchy(), "b": rel.Normal(0, 1)}
    for kind, r in [("Spearman", 2 * math.sin(math.pi / 12)), ("kendall", math.sqrt(0.5))]:
        assert split_inputs(inputs, [("a", "b", 0.5, kind)])[0].cholesky[1, 0] == pytest.approx(r)


@given(st.lists(st.floats(-4, 4), min_size=4, max_size=4))
def test_the_transformation_round_trips(u):
    assert JOINT.to_u(JOINT.to_x(np.array(u))) == pytest.approx(u, abs=1e-6)


def test_derivatives_are_carried_to_standard_space():
    def gradient(u):  # of the sum of the squares of x
        chart = JOINT.chart(u)
        return chart.gradient(2 * chart.x)

    u, steps = np.array([0.7, -1.1, 0.4, 1.5]), 1e-5 * np.eye(4)
    values = [np.sum(JOINT.to_x(u + h) ** 2 - JOINT.to_x(u - h) ** 2) / 2e-5 for h in steps]
    assert gradient(u) == pytest.approx(values, rel=1e-6)
    hessian = np.array([(gradient(u + h) - gradient(u - h)) / 2e-5 for h in steps])
    assert JOINT.chart(u).hessian(2 * JOINT.to_x(u), 2 * np.eye(4)) == pytest.approx(hessian, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize(
    ("correlations", "words"),
    [
        ([("rate", "spell", 0.9)], "between -0.5182 and 0.7521"),
        ([("rate", "spel", 0.1)], "Did you mean 'spell'"),
        ([("rate", "rate", 0.1)], "itself"),
        ([("rate", "load", 1.2)], "between -1 and 1"),
        ([("rate", "load")], "two names and a number"),
        ([("rate", "load", 0.1), ("load", "rate", 0.2)], "two different"),
        ([("rate", "load", 0.9), ("load", "wild", 0.1)], "no finite variance"),
        ([("rate", "load", 0.9), ("load", "spell", 0.6)], "cannot all hold"),
    ],
)
def test_impossible_correlations_are_refused(correlations, words):
    inputs = {"rate": rel.LogNormal(2, 0.6), "spell": rel.LogNormal(5, 10), "load": rel.Normal(0, 1)}
    with pytest.raises(rel.InputError, match=words):
        split_inputs(inputs | {"wild": stats.cauchy()}, correlations)


def test_an_input_without_scatter_loses_its_correlations():
    joint, constants = split_inputs({"a": rel.Normal(0, 1), "b": 4}, [("a", "b", 0.5)])
    assert (joint.names, joint.correlated, constants) == (("a",), False, {"b": 4.0})
