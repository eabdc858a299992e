"""Every search against closed forms, a general optimiser, and Dakota's counts."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize

import reliability as rel
from reliability.evaluation.evaluator import Evaluator
from reliability.limit_state import LimitState
from reliability.local.amv_plus import AMV2_PLUS
from reliability.local.goals import PMA
from reliability.local.hessians import bfgs, sr1
from reliability.local.search import Search
from reliability.local.series import ExpansionSpace
from reliability.local.sweep import most_probable_points
from reliability.local.tana import two_point
from reliability.models.formula import FormulaModel
from reliability.nataf import Nataf
from reliability.settings import Settings
from reliability.targets import make_targets

SEARCHES = [
    *({"method": method, "space": space} for method in ("amv+", "amv2+", "tana") for space in "xu"),
    *({"method": "amv2+", "hessian": hessian} for hessian in ("differences", "sr1", "bfgs")),
    *({"method": method, "optimizer": o} for method in ("form", "amv2+") for o in ("nip", "hlrf")),
    {"method": "form"},
    {"method": "form", "hessian": "sr1", "warm_start": False},
]
every_search = pytest.mark.parametrize("keys", SEARCHES, ids=lambda keys: "-".join(map(str, keys.values())))

RATIO = {"model": "a/b", "inputs": dict.fromkeys("ab", rel.LogNormal(1, 0.5)), "correlations": [("a", "b", 0.3)]}
COLUMN = {
    "model": "1 - 4*M/(1125*Y) - P**2/(75*Y)**2",
    "inputs": {"P": rel.Normal(500, 100), "M": rel.Normal(2000, 400), "Y": rel.LogNormal(5, 0.5)},
    "correlations": [("P", "M", 0.5)],
}
CUBIC = {"model": "a**3 + b**3 - 18", "inputs": {"a": rel.Normal(10, 5), "b": rel.Normal(9.9, 5)}}
WAVY = {"model": "2 + sin(2.5*a) - (a**2 + 4)*(b - 1)/20", "inputs": {"a": rel.Normal(1.5, 1), "b": rel.Normal(2.5, 1)}}


def limit_state(formula, inputs, **constants):
    return LimitState(Evaluator(FormulaModel({"g": formula})), "g", Nataf(inputs), constants, tuple(constants))


@every_search
@pytest.mark.parametrize(("tail", "sign"), [("cdf", 1), ("ccdf", -1)])
def test_the_lognormal_ratio_has_its_closed_form(keys, tail, sign):
    levels = np.array([1.75, 0.1, 1.0, 0.6, 9.0])
    betas = -sign * np.log(levels) / math.sqrt(2 * math.log(1.25 / 1.075))
    forward = rel.analyze(**RATIO, levels=levels, tail=tail, **keys)
    inverse = rel.analyze(**RATIO, betas=betas, tail=tail, **keys)
    assert (forward.status, inverse.status) == ("ok", "ok")
    assert [level.beta for level in forward.levels] == pytest.approx(betas, abs=2e-4)
    assert [level.level for level in inverse.levels] == pytest.approx(levels, rel=2e-4)


def column(u):
    log_std = math.sqrt(math.log(1.01))
    P, M = 500 + 100 * u[0], 2000 + 400 * (0.5 * u[0] + math.sqrt(0.75) * u[1])
    Y = 5 * math.exp(log_std * u[2] - log_std**2 / 2)
    return 1 - 4 * M / (1125 * Y) - P**2 / (75 * Y) ** 2


@every_search
def test_the_short_column_agrees_with_a_general_optimiser(keys):
    for level in rel.analyze(**COLUMN, levels=[-9, -3, -1, 0.25], **keys).levels:
        on_level = {"type": "eq", "fun": lambda u, z=level.level: column(u) - z}
        best = minimize(lambda u: u @ u, np.zeros(3), constraints=on_level, tol=1e-10)
        assert abs(level.beta) == pytest.approx(math.sqrt(best.fun), abs=2e-4)
        assert level.points[0]["P"] == pytest.approx(500 + 100 * best.x[0], abs=1.0)


# Both limit states can be solved for b, so the index is the least distance over a fine grid of a.
U = np.linspace(-4, 4, 80_001)
CUBIC_BETA = np.hypot(U, (np.cbrt(18 - (10 + 5 * U) ** 3) - 9.9) / 5).min()
WAVY_BETA = np.hypot(U, 20 * (2 + np.sin(2.5 * (1.5 + U))) / ((1.5 + U) ** 2 + 4) - 1.5).min()


@every_search
@pytest.mark.parametrize(("problem", "beta"), [(CUBIC, CUBIC_BETA), (WAVY, WAVY_BETA)], ids=["cubic", "wavy"])
def test_step_control_ends_the_cycles_on_sharply_curved_limit_states(keys, problem, beta):
    result = rel.analyze(**problem, levels=0, **keys)
    assert (result.status, result.levels[0].beta) == ("ok", pytest.approx(beta, abs=5e-4))


@every_search
def test_a_far_tail_is_reached(keys):
    scale = 0.3 * math.sqrt(6) / math.pi
    result = rel.analyze("snow", {"snow": rel.Gumbel(1.2, 0.3)}, levels=11.9, tail="ccdf", **keys)
    assert result.levels[0].probability == pytest.approx(math.exp(-10.7 / scale - np.euler_gamma), rel=5e-3, abs=0)


@pytest.mark.parametrize(
    ("keys", "dakota"),
    [
        ({"method": "amv+"}, 191),
        ({"method": "amv2+", "hessian": "sr1"}, 141),
        ({"method": "amv2+"}, 130),
        ({"method": "tana"}, 251),
        ({"method": "form"}, 175),
    ],
)
def test_warm_starts_beat_cold_ones_and_dakota(keys, dakota):
    """The counts are those of Dakota 6.24 at its defaults with exact gradients, as in docs/evaluations.md."""
    far = [-9, -8.75, -8.5, -8, -7.75, -7.5, -7.25, *np.arange(-7, -2, 0.5)]
    levels = [*far, *np.arange(-2, -0.05, 0.1), *np.arange(0, 0.26, 0.05)]
    warm, cold = (rel.analyze(**COLUMN, levels=levels, warm_start=flag, **keys).evaluations for flag in (True, False))
    assert len(levels) == 43 and warm < min(cold, dakota)


def test_a_nearby_design_starts_from_the_last_and_has_the_design_gradient():
    inputs, targets, settings = dict.fromkeys("ab", rel.LogNormal(1, 0.2)), make_targets(levels=0), Settings("amv2+")
    first = most_probable_points(
        AMV2_PLUS, limit_state("d - a - b**2", inputs, d=4.0), targets, settings, tolerance=1e-4
    )
    nearby = limit_state("d - a - b**2", inputs, d=4.001)
    second = most_probable_points(AMV2_PLUS, nearby, targets, settings, first)
    point = first[0].point
    assert nearby.evaluator.evaluations == 1
    assert (second[0].level.beta - first[0].level.beta) / 0.001 == pytest.approx(
        point.also["d"] / point.steepness, 1e-3
    )


def test_a_search_does_not_creep_along_a_nearly_flat_sphere():
    # On the circle of radius 2 this is −2 + 0.05·cos(angle), so a first-order step turns by about a degree.
    limit = limit_state("0.025*a - (a**2 + b**2)/2", dict.fromkeys("ab", rel.Normal(0, 1)))
    outcome = Search(limit, AMV2_PLUS, Settings()).run(PMA(2.0), np.array([0.0, 2.0]))
    assert outcome.u == pytest.approx([-2, 0], abs=0.01) and limit.evaluator.evaluations < 8


def test_tana_is_exact_for_a_sum_of_powers():
    limit = limit_state("a**3 + 2/b", {"a": rel.Normal(5, 1), "b": rel.Normal(4, 0.5)})
    earlier, latest, other = limit.points(np.array([[0.0, 0.0], [1.0, -1.0], [-2.0, 1.5]]), hessians=True)
    value, gradient, hessian = two_point(ExpansionSpace(limit.nataf, physical=True), latest, earlier)(other.x)
    assert (value, gradient) == (pytest.approx(other.value), pytest.approx(other.gradient_x))
    assert hessian == pytest.approx(other.hessian_x, abs=1e-9)


@pytest.mark.parametrize("update", [sr1, bfgs])
def test_updates_learn_an_indefinite_hessian(update):
    hessian, learnt = np.array([[2.0, 1, 0], [1, -3, 0.5], [0, 0.5, 0]]), np.zeros((3, 3))
    for step in np.random.default_rng(0).normal(size=(60, 3)):
        learnt = update(learnt, step, hessian @ step)
        assert learnt @ step == pytest.approx(hessian @ step)
    assert learnt == pytest.approx(hessian, abs=1e-3)


@pytest.mark.parametrize(
    ("formula", "inputs", "keys", "count"),
    [
        ("a**3 + b**3 - 18", {"a": (10, 5), "b": (9.9, 5)}, {"method": "amv+"}, 9),
        ("a**3 + b**3 - 18", {"a": (10, 5), "b": (9.9, 5)}, {"method": "amv+", "space": "u"}, 12),
        ("sqrt(a - b) - 1", {"a": (14, 3.2), "b": (4, 2.4)}, {"method": "form"}, 8),
        ("min(3 - a, 6 - b)", {"a": (0, 1), "b": (0, 1)}, {"method": "form"}, 5),
    ],
)
def test_a_search_costs_no_more_than_in_the_first_release(formula, inputs, keys, count):
    normals = {name: rel.Normal(*moments) for name, moments in inputs.items()}
    assert rel.analyze(formula, normals, levels=0, **keys).evaluations <= count
