"""Monte Carlo on a formula beside OpenTURNS on the same one, and its memory as the sample grows tenfold."""

from collections.abc import Iterator

import openturns as ot

import reliability as rel
from benchmarks.harness import Row, best_of, peak_megabytes

SAMPLES = 1_000_000
FORMULA = "x1 + 2*x2 + 2*x3 + x4 - 5*x5 - 5*x6"  # RP8 of the TNO reliability challenge
LOGNORMALS = {"x1": (120, 12), "x2": (120, 12), "x3": (120, 12), "x4": (120, 12), "x5": (50, 10), "x6": (40, 8)}


def ours() -> float:
    inputs = {name: rel.LogNormal(*moments) for name, moments in LOGNORMALS.items()}
    return rel.analyze(FORMULA, inputs, levels=[0], method="monte-carlo", samples=SAMPLES).levels[0].probability


def by_openturns() -> float:
    joint = ot.JointDistribution([ot.LogNormalMuSigma(*moments).getDistribution() for moments in LOGNORMALS.values()])
    response = ot.CompositeRandomVector(ot.SymbolicFunction(list(LOGNORMALS), [FORMULA]), ot.RandomVector(joint))
    simulation = ot.ProbabilitySimulationAlgorithm(ot.ThresholdEvent(response, ot.Less(), 0), ot.MonteCarloExperiment())
    simulation.setBlockSize(10_000)
    simulation.setMaximumOuterSampling(SAMPLES // 10_000)
    simulation.setMaximumCoefficientOfVariation(0)
    simulation.run()
    return simulation.getResult().getProbabilityEstimate()


def megabytes(samples: int) -> float:
    """With a median, which is the hardest thing to find without keeping the sample."""
    return peak_megabytes(
        "import reliability as rel\n"
        f"inputs = {{name: rel.LogNormal(*moments) for name, moments in {LOGNORMALS}.items()}}\n"
        f"rel.analyze({FORMULA!r}, inputs, probabilities=[0.001, 0.5], method='monte-carlo', samples={samples})\n"
    )


def measure() -> Iterator[Row]:
    ot.TBB.Disable()  # one thread, like ours
    if abs(ours() / by_openturns() - 1) > 0.25:  # five standard errors
        raise RuntimeError("The two Monte Carlo estimates disagree, so their times are not comparable.")
    yield Row("Monte Carlo, a million samples of a formula", best_of(ours), "OpenTURNS", best_of(by_openturns), most=1)
    yield Row("memory of ten million samples", megabytes(10 * SAMPLES), "a million", megabytes(SAMPLES), "MB", most=1.1)
