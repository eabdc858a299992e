import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import reliability as rel

FAMILIES = st.sampled_from([rel.Normal, rel.LogNormal, rel.Gumbel, rel.Weibull, rel.Gamma])
MARGINALS = st.lists(st.tuples(FAMILIES, st.floats(2, 9), st.floats(0.03, 0.15)), min_size=3, max_size=3)
FORMULAS = st.sampled_from(["{a}*{b} - {c}**2", "{a}/{b} + log({c})", "sqrt({a}**2 + {b}**2)/{c}"])
KEYS = st.fixed_dictionaries(
    {
        "method": st.sampled_from(["amv+", "amv2+", "tana", "form"]),
        "space": st.sampled_from("xu"),
        "hessian": st.sampled_from(["exact", "sr1", "bfgs"]),
        "optimizer": st.sampled_from(["sqp", "nip", "hlrf"]),
        "tail": st.sampled_from(["cdf", "ccdf"]),
    }
)
BETAS, RHOS, POWERS_OF_TEN = st.floats(-3, 3), st.floats(-0.4, 0.6), st.integers(-12, 12).map(lambda k: 10.0**k)


def solve(formula, marginals, rho, units=(1.0, 1.0, 1.0), order="abc", **keys):
    inputs = {
        name: family(mean * unit, mean * unit * cov)
        for name, (family, mean, cov), unit in zip("abc", marginals, units, strict=True)
    }
    formula = formula.format(**{name: f"({name}/{unit})" for name, unit in zip("abc", units, strict=True)})
    result = rel.analyze(formula, {name: inputs[name] for name in order}, correlations=[("a", "c", rho)], **keys)
    assert result.status == "ok"
    return result.levels[0]


@settings(max_examples=60)
@given(FORMULAS, MARGINALS, RHOS, BETAS, KEYS)
def test_ria_and_pma_invert_each_other(formula, marginals, rho, beta, keys):
    level = solve(formula, marginals, rho, betas=beta, **keys).level
    assert solve(formula, marginals, rho, levels=level, **keys).beta == pytest.approx(beta, abs=1e-3)


@settings(max_examples=40)
@given(FORMULAS, MARGINALS, RHOS, BETAS, KEYS, st.tuples(*[POWERS_OF_TEN] * 3), POWERS_OF_TEN)
def test_results_do_not_change_with_the_units(formula, marginals, rho, beta, keys, units, unit):
    plain = solve(formula, marginals, rho, betas=beta, **keys)
    scaled = solve(f"{unit}*({formula})", marginals, rho, units, levels=unit * plain.level, **keys)
    assert scaled.beta == pytest.approx(beta, abs=1e-3)
    assert scaled.importance == pytest.approx(plain.importance, abs=0.03)


@settings(max_examples=40)
@given(FORMULAS, MARGINALS, RHOS, BETAS, KEYS, st.permutations("abc"))
def test_results_do_not_change_with_the_order_of_the_inputs(formula, marginals, rho, beta, keys, order):
    plain = solve(formula, marginals, rho, betas=beta, **keys)
    shuffled = solve(formula, marginals, rho, order=order, betas=beta, **keys)
    assert shuffled.level == pytest.approx(plain.level, rel=1e-4, abs=1e-3)
    assert shuffled.importance == pytest.approx(plain.importance, abs=0.02)
