"""A design analysis from end to end, through the caller's evaluator."""

from collections.abc import Callable

from rbdo.options import Options
from rbdo.problem import Problem
from rbdo.results import DesignResult, Step
from rbdo.space import InputsAt, Space
from reliability.correlation import Correlations
from reliability.evaluation.evaluator import Evaluator
from reliability.settings import Settings

__all__ = ["Options", "solve"]


def solve(
    problem: Problem,
    evaluator: Evaluator,
    inputs_at: InputsAt,
    correlations: Correlations,
    settings: Settings,
    options: Options,
    progress: Callable[[Step], None] | None = None,
) -> DesignResult:
    """`inputs_at(design)` gives every other input there, each as a distribution or a number."""
    from rbdo.analysis import Analysis  # with SciPy's optimisers, which reading a study file should not wait for

    return Analysis(
        problem, Space(problem.design, evaluator, inputs_at, correlations), settings, options, progress
    ).run()
