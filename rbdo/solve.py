"""A design analysis from end to end, through the caller's evaluator."""

from collections.abc import Callable
from dataclasses import replace

from rbdo.options import Options
from rbdo.problem import Problem
from rbdo.results import DesignResult, Step
from rbdo.space import InputsAt, Site, Space, UnusableDesignError
from reliability.correlation import Correlations
from reliability.errors import InputError
from reliability.evaluation.evaluator import Evaluator
from reliability.evaluation.ledger import BudgetSpent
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
    # These bring in SciPy's optimisers, which reading a study file should not wait for.
    from rbdo.assessor import Assessor
    from rbdo.programme import Programme
    from rbdo.report import Report
    from rbdo.search import search
    from rbdo.values import checks_at, values_at

    space, notes = Space(problem.design, evaluator, inputs_at, correlations), []
    with evaluator.limited(settings.budget):
        try:
            programme = Programme(problem, Site(space, space.origin))
        except UnusableDesignError as error:
            raise InputError("design", f"the start cannot be used: {error}. Move it further inside.") from None
        except BudgetSpent:
            raise InputError("budget", "is too small for one design. Raise it.") from None
        assessor = Assessor(programme, space, replace(settings, budget=None), options, progress)
        if assessor.guided and not assessor.can_steer():
            notes.append("The response has no slope for a search to follow, so the strategy 'surface' was used.")
            assessor = Assessor(programme, space, assessor.settings, replace(options, strategy="surface"), progress)
        found = search(assessor)
        first = assessor.recall(space.origin)
        start = values_at(assessor, first, corrected=False) if first else {}
        # What the model said of designs on the way is no mark against the last one.
        evaluator.forget_sentences()
        values = values_at(assessor, found.best) if found.best else {}
    with evaluator.checking():
        checks = checks_at(assessor, found.best, values) if found.best else {}
    if found.best:
        assessor.revisit(found.best)
    return Report(assessor, found, start, values, checks).result(tuple(notes))
