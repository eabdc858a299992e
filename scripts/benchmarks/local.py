"""The 43-level CDF of the short column by FORM, beside Pystra and OpenTURNS, and its growth with the levels."""

import tomllib
from collections.abc import Iterator, Sequence
from importlib.resources import files

import numpy as np
import openturns as ot
import pystra

import reliability as rel
from benchmarks.harness import Row, best_of

LEVELS = tomllib.loads((files("mems") / "examples" / "short-column.toml").read_text())["analysis"]["levels"]
FORMULA = "1 - 4*M/(1125*Y) - P^2/(75*Y)^2"
CORRELATION = [[1.0, 0.5, 0.0], [0.5, 1.0, 0.0], [0.0, 0.0, 1.0]]


def ours(levels: Sequence[float], method: str = "form") -> list[float]:
    inputs = {"P": rel.Normal(500, 100), "M": rel.Normal(2000, 400), "Y": rel.LogNormal(5, 0.5)}
    result = rel.analyze(FORMULA, inputs, correlations=[("P", "M", 0.5)], levels=levels, method=method)
    return [level.beta for level in result.levels]


def by_pystra(levels: Sequence[float]) -> list[float]:
    model = pystra.StochasticModel()
    for variable in pystra.Normal("P", 500, 100), pystra.Normal("M", 2000, 400), pystra.Lognormal("Y", 5, 0.5):
        model.addVariable(variable)
    model.setCorrelation(pystra.CorrelationMatrix(CORRELATION))
    options = pystra.AnalysisOptions()
    options.setPrintOutput(False)
    betas = []
    for level in levels:
        limit = pystra.LimitState(lambda P, M, Y, level=level: 1 - 4 * M / (1125 * Y) - P**2 / (75 * Y) ** 2 - level)
        form = pystra.Form(stochastic_model=model, limit_state=limit, analysis_options=options)
        form.run()
        betas.append(form.getBeta())
    return betas


def by_openturns(levels: Sequence[float]) -> list[float]:
    marginals = [ot.Normal(500, 100), ot.Normal(2000, 400), ot.LogNormalMuSigma(5, 0.5).getDistribution()]
    joint = ot.JointDistribution(marginals, ot.NormalCopula(ot.CorrelationMatrix(CORRELATION)))
    response = ot.CompositeRandomVector(ot.SymbolicFunction(["P", "M", "Y"], [FORMULA]), ot.RandomVector(joint))
    solver = ot.Cobyla()  # at their defaults, its AbdoRackwitz and SQP stop with an error on some of these levels
    solver.setStartingPoint(joint.getMean())
    betas = []
    for level in levels:
        form = ot.FORM(solver, ot.ThresholdEvent(response, ot.Less(), level))
        form.run()
        betas.append(form.getResult().getGeneralisedReliabilityIndex())
    return betas


def measure() -> Iterator[Row]:
    for peer in by_pystra, by_openturns:
        np.testing.assert_allclose(ours(LEVELS), peer(LEVELS), atol=1e-3, err_msg=f"indices differ {peer.__name__}")
    work, seconds = "short column, 43 levels by FORM", best_of(lambda: ours(LEVELS))
    pystra_seconds = best_of(lambda: by_pystra(LEVELS))
    yield Row(work, seconds, "Pystra", pystra_seconds, most=1.0)
    yield Row(work, seconds, "OpenTURNS", best_of(lambda: by_openturns(LEVELS)))
    by_amv = best_of(lambda: ours(LEVELS, "amv2+"))
    yield Row("short column, 43 levels by AMV2+", by_amv, "Pystra's FORM", pystra_seconds, most=1.0)
    many = np.linspace(LEVELS[0], LEVELS[-1], 10 * len(LEVELS)).tolist()
    yield Row("short column, 430 levels by FORM", best_of(lambda: ours(many)), "43 levels", seconds, most=12.0)
