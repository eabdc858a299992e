import math

import numpy as np
import openturns as ot
import pytest
from scipy import integrate, stats

import reliability as rel
from reliability.local.integration import distance_for, generalized_index, index_slope

STANDARD = dict.fromkeys("ab", rel.Normal(0, 1))
RULES = ["breitung", "hohenbichler-rackwitz", "hong"]


def true_probability(beta, c):
    """Of beta − b − c·a² <= 0."""
    return integrate.quad(lambda a: stats.norm.pdf(a) * stats.norm.sf(beta - c * a * a), -12, 12)[0]


def test_breitung_and_hohenbichler_agree_with_openturns():
    marginals = [ot.LogNormalMuSigma(5, 0.5).getDistribution(), ot.GumbelMuSigma(2, 0.4).getDistribution(), ot.Normal()]
    joint, formula = ot.JointDistribution(marginals), "a*a/4 - b - 0.3*c - 0.1*b*c"
    response = ot.CompositeRandomVector(ot.SymbolicFunction(list("abc"), [formula]), ot.RandomVector(joint))
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(joint.getMean())
    peer = ot.SORM(solver, ot.ThresholdEvent(response, ot.Less(), 0.0))
    peer.run()
    theirs = [peer.getResult().getEventProbabilityBreitung(), peer.getResult().getEventProbabilityHohenbichler()]
    inputs = {"a": rel.LogNormal(5, 0.5), "b": rel.Gumbel(2, 0.4), "c": rel.Normal(0, 1)}
    ours = [rel.analyze(formula, inputs, levels=0, method="form", integration=rule) for rule in RULES[:2]]
    assert [result.levels[0].probability for result in ours] == pytest.approx(theirs, rel=1e-3)


@pytest.mark.parametrize(("beta", "c"), [(2.5, 0.1), (2.0, -0.15), (-2.0, 0.1)])
def test_each_rule_comes_closer_to_the_integral_of_a_parabola(beta, c):
    def error(rule):
        result = rel.analyze(f"{beta} - b - {c}*a**2", STANDARD, levels=0, method="form", integration=rule)
        return abs(result.levels[0].generalized_beta - stats.norm.isf(true_probability(beta, c)))

    assert error("hong") < error("hohenbichler-rackwitz") and max(map(error, RULES)) < 0.3 * error("first")


@pytest.mark.parametrize("hessian", ["sr1", "bfgs", "differences"])
def test_curvature_that_the_search_never_saw_is_measured(hessian):
    keys = {"method": "amv2+", "integration": "breitung", "hessian": hessian}
    result = rel.analyze(lambda a, b: 2 - b - 0.1 * a**2, STANDARD, levels=0, **keys)
    assert result.levels[0].probability == pytest.approx(stats.norm.sf(2) / math.sqrt(0.6), rel=1e-3)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("tail", ["cdf", "ccdf"])
def test_second_order_pma_inverts_ria(rule, tail):
    inputs = {"a": rel.LogNormal(3, 0.6), "b": rel.Gumbel(2, 0.4), "c": rel.Normal(1, 0.2)}
    keys = {"method": "amv2+", "integration": rule, "tail": tail}
    wanted = [1e-4, 0.1, 0.48, 0.5, 0.52, 0.97]
    inverse = rel.analyze("a - b*c", inputs, probabilities=wanted, **keys)
    forward = rel.analyze("a - b*c", inputs, levels=[level.level for level in inverse.levels], **keys)
    assert (inverse.status, forward.status) == ("ok", "ok")
    assert [level.probability for level in forward.levels] == pytest.approx(wanted, rel=2e-3)


@pytest.mark.parametrize("rule", RULES)
def test_a_curvature_near_the_limit_is_doubtful(rule):
    result = rel.analyze("3 - b - 0.16*a**2", STANDARD, levels=0, method="form", integration=rule)
    assert result.status == "doubtful" and "breaks down" in result.warnings[0]
    assert result.levels[0].probability == pytest.approx(true_probability(3, 0.16), rel=0.5)


def test_a_correction_that_outweighs_the_distance_is_doubtful():
    # Near the median, 1 + ψκ is still 0.3, but the rule gives 0.76 where the truth is 0.56.
    result = rel.analyze("0.25 - b - 0.37*a**2", STANDARD, levels=0, method="form", integration=RULES[1])
    assert result.levels[0].probability > true_probability(0.25, 0.37) + 0.15
    assert result.status == "doubtful"


def test_the_slope_of_the_index_has_its_closed_form():
    beta, curvatures = 2.2, np.array([-0.15, 0.4])
    psi, index = stats.norm.pdf(beta) / stats.norm.sf(beta), generalized_index(beta, curvatures, RULES[1])
    log_slope = -psi - 0.5 * np.sum(curvatures * psi * (psi - beta) / (1 + psi * curvatures))
    slope = -log_slope * stats.norm.sf(index) / stats.norm.pdf(index)
    assert index_slope(beta, curvatures, RULES[1]) == pytest.approx(slope, rel=1e-5)
    assert distance_for(index, curvatures, RULES[1]) == pytest.approx(beta)
