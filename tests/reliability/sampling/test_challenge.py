"""Problems with known probabilities of g ≤ 0: the TNO reliability challenge, and harder ones of the same kinds.

Every reference belongs to the formula as it is written here, and none is taken from the challenge. It is a closed form
or a quadrature given in place, or, for those in INTEGRATED, the output of `python scripts/challenge_references.py`.
"""

import pytest
from scipy.integrate import quad
from scipy.special import gammainc, ndtr
from scipy.stats import chi2, norm

import reliability as rel
from reliability.distributions import Exponential, Gumbel, LogNormal, Normal, Uniform


def inputs(*distributions):
    return {f"x{i}": distribution for i, distribution in enumerate(distributions, 1)}


def standard(n):
    return inputs(*[Normal(0, 1)] * n)


def total(first, last, term="x{}"):
    return "(" + " + ".join(term.format(i) for i in range(first, last + 1)) + ")"


RP63 = quad(lambda squares: chi2.pdf(squares, 99) * ndtr(4.5 - 0.1 * squares), 10, 300, points=[70, 100])[0]
RP77 = (  # over x3, given which the margin is normal
    quad(lambda x3: norm.pdf(x3 - 4) * ndtr((x3 - 10) / 1.25**0.5), -5, 5, epsabs=0)[0]
    + quad(lambda x3: norm.pdf(x3 - 4) * ndtr(-x3), 5, 13, epsabs=0)[0]
)

CHALLENGE = {
    "r-s": ("x1 - x2", inputs(Normal(4, 1), Normal(2, 1)), ndtr(-(2**0.5))),
    "axial-beam": ("x1 - x2/(100*pi)", inputs(LogNormal(300, 30), Normal(75000, 5000)), 2.920e-2),
    "four-branch": (
        "min(3 + 0.1*(x1 - x2)**2 - abs(x1 + x2)/sqrt(2), 7/sqrt(2) - abs(x1 - x2))",
        standard(2),
        2.223e-3,
    ),
    "rp8": (
        "x1 + 2*x2 + 2*x3 + x4 - 5*x5 - 5*x6",
        inputs(*[LogNormal(120, 12)] * 4, LogNormal(50, 10), LogNormal(40, 8)),
        7.898e-4,
    ),
    "rp14": (
        "x1 - 32/(pi*x2**3)*sqrt(x3**2*x4**2/16 + x5**2)",
        inputs(Uniform(70, 80), Normal(39, 0.1), Gumbel(1500, 350), Normal(400, 0.1), Normal(250000, 35000)),
        7.729e-4,
    ),
    "rp22": ("2.5 - (x1 + x2)/sqrt(2) + 0.1*(x1 - x2)**2", standard(2), 4.207e-3),
    "rp24": ("2.5 - 0.2357*(x1 - x2) + 0.00463*(x1 + x2 - 20)**4", inputs(Normal(10, 3), Normal(10, 3)), 2.860e-3),
    "rp25": ("max(x1**2 - 8*x2 + 16, -16*x1 + x2 + 32)", standard(2), 4.149e-5),
    "rp28": ("x1*x2 - 146.14", inputs(Normal(78064, 11710), Normal(0.0104, 0.00156)), 1.453e-7),
    "rp31": ("2 - x2 + 256*x1**4", standard(2), 3.227e-3),
    "rp33": ("min(3*sqrt(3) - x1 - x2 - x3, 3 - x3)", standard(3), 2.576e-3),
    "rp35": ("min(2 - x2 + exp(-0.1*x1**2) + (0.2*x1)**4, 4.5 - x1*x2)", standard(2), 3.479e-3),
    "rp38": (
        "15.59e4 - x1*x2**3/(2*x3**3)*(x4**2 - 4*x5*x6*x7**2 + x4*(x6 + 4*x5 + 2*x6*x7))/(x4*x5*(x4 + x6 + 2*x6*x7))",
        inputs(*(Normal(mean, mean / 10) for mean in (350, 50.8, 3.81, 173, 9.38, 33.1, 0.036))),
        8.052e-3,
    ),
    "rp53": ("sin(5*x1/2) + 2 - (x1**2 + 4)*(x2 - 1)/20", inputs(Normal(1.5, 1), Normal(2.5, 1)), 3.132e-2),
    "rp54": (total(1, 20) + " - 8.951", inputs(*[Exponential(1)] * 20), gammainc(20, 8.951)),
    "rp55": (
        "min(0.2 + 0.6*(x1 - x2)**4 - abs(x1 - x2)/sqrt(2), 5/sqrt(2) - 2.2 - abs(x1 - x2))",
        inputs(Uniform(-1, 1), Uniform(-1, 1)),
        0.5600,
    ),
    "rp57": ("min(max(3 - x1**2 + x2**3, 2 - x1 - 8*x2), (x1 + 3)**2 + (x2 + 3)**2 - 4)", standard(2), 2.824e-2),
    "rp60": (
        "min(x1 - x5, max(min(x2, x3, x4) - x5/2, max(min(x2, x3), x4) - x5))",
        inputs(*(LogNormal(mean, mean / 10) for mean in (2200, 2100, 2300, 2000)), LogNormal(1200, 480)),
        4.484e-2,
    ),
    "rp63": ("0.1*" + total(2, 100, "x{}**2") + " - 4.5 - x1", standard(100), RP63),
    "rp75": ("3 - x1*x2", standard(2), 9.819e-3),
    "rp77": ("x1 - x2 - x3 if x3 <= 5 else x3 - x2", inputs(Normal(10, 0.5), Normal(0, 1), Normal(4, 1)), RP77),
    "rp89": ("min(8 - x1**2 - x2, 6 - x1/5 - x2)", standard(2), 5.471e-3),
    "rp91": (
        "min(0.847 + 0.96*x2 + 0.986*x3 - 0.216*x4 + 0.077*x2**2 + 0.11*x3**2 + 7/378*x4**2 - x3*x2 - 0.106*x2*x4"
        " - 0.11*x3*x4, 84000*x1/sqrt(x3**2 + x4**2 - x3*x4 + 3*x5**2) - 1, 84000*x1/abs(x4) - 1)",
        inputs(Normal(0.07433, 0.005), Normal(0.1, 0.01), Normal(13, 60), Normal(4751, 48), Normal(-684, 11)),
        7.003e-4,
    ),
    "rp107": ("5*sqrt(10) - " + total(1, 10), standard(10), ndtr(-5)),
    "rp110": (
        "min(0.85 - 0.1*x1 if x1 <= 3.5 else 4 - x1, 2.3 - x2 if x2 <= 2 else 0.5 - 0.1*x2)",
        standard(2),
        1 - ndtr(4) * ndtr(5),
    ),
    "rp111": ("12.5 - abs(x1*x2)", standard(2), 8.035e-7),
}

HARDER = {
    "plane-100": ("45 - " + total(1, 100), standard(100), ndtr(-4.5)),
    "two-planes-50": ("4*sqrt(50) - abs" + total(1, 50), standard(50), 2 * ndtr(-4)),
    "series-10": (f"4 - max({', '.join(standard(10))})", standard(10), 1 - ndtr(4) ** 10),
    "parallel-5": (f"1.5 - min({', '.join(standard(5))})", standard(5), ndtr(-1.5) ** 5),
    "sphere-6": ("36 - " + total(1, 6, "x{}**2"), standard(6), 1 - gammainc(3, 18)),
    "beta-9": ("9*sqrt(3) - " + total(1, 3), standard(3), ndtr(-9)),
    "pass-fail": ("1 if x1 + x2 + x3 + x4 < 9 else -1", standard(4), ndtr(-4.5)),
    "island": (
        "max(abs(x1 - 3), abs(x2 - 2)) - 0.25",
        standard(2),
        (ndtr(3.25) - ndtr(2.75)) * (ndtr(2.25) - ndtr(1.75)),
    ),
    "cliff": ("-1 if x2 > 3 else 4 - x1", standard(2), 1 - ndtr(3) * ndtr(4)),
    "decoy-20": ("min(5 - x1, 30*(3.5 - x2)) + 0*" + total(3, 20), standard(20), 1 - ndtr(5) * ndtr(3.5)),
    "undefined": ("sqrt(x1 + 3.2) + 0.01*x2**2", standard(2), ndtr(-3.2)),
}

PROBLEMS = CHALLENGE | HARDER
CLOSED = ("r-s", "rp54", "rp63", "rp77", "rp107", "rp110")
INTEGRATED = {name: problem for name, problem in CHALLENGE.items() if name not in CLOSED}


@pytest.mark.parametrize("name", [name for name in PROBLEMS if name not in ("rp63", "plane-100", "sphere-6")])
def test_the_default_finds_the_probability(name):
    formula, variables, truth = PROBLEMS[name]
    result = rel.analyze(formula, variables, levels=[0], samples=100_000)
    assert result.status == ("doubtful" if name == "undefined" else "ok")  # there, failed runs are the whole answer
    assert result.levels[0].probability == pytest.approx(truth, rel=0.05)


@pytest.mark.parametrize(
    "name", ["rp25", "rp54", "rp57", "rp63", "rp77", "rp110", "rp111", "two-planes-50", "parallel-5"]
)
def test_three_thousand_runs_are_enough(name):
    formula, variables, truth = PROBLEMS[name]
    result = rel.analyze(formula, variables, levels=[0], budget=3000)
    assert result.status == "ok" and result.evaluations <= 3000
    assert result.levels[0].probability == pytest.approx(truth, rel=0.1)


@pytest.mark.parametrize(
    ("name", "distances"),
    [
        ("four-branch", [3, 3, 3.5, 3.5]),
        ("rp89", [7.75**0.5] * 2),
        ("rp111", [5] * 4),
        ("rp110", [4, 5]),
        ("series-10", [4] * 10),
    ],
)
def test_every_most_probable_point_is_listed_nearest_first(name, distances):
    formula, variables, _ = PROBLEMS[name]
    points = rel.analyze(formula, variables, levels=[0], method="importance").levels[0].points
    assert [sum(x**2 for x in point.values()) ** 0.5 for point in points] == pytest.approx(distances, abs=0.02)


@pytest.mark.parametrize(
    ("formula", "distance", "error"),
    [("max(2 - x, 1.5 - y)", 2.5, 1e-3), ("1 if 0.6*x + 0.8*y < 3 else -1", 3, 0.03)],
    ids=["corner", "jump"],
)
def test_a_point_without_a_gradient_is_listed_too(formula, distance, error):
    inputs = dict.fromkeys("xyabc", rel.Normal(0, 1))
    point = rel.analyze(formula, inputs, levels=[0], method="importance").levels[0].points[0]
    assert sum(x**2 for x in point.values()) ** 0.5 == pytest.approx(distance, abs=error)
