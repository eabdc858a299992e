"""The stages of a design analysis: the search, the statistics at its start and end, the check, and the result."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from rbdo.evaluation import DesignEvaluator
from rbdo.existence import with_existence
from rbdo.formulation import Formulation
from rbdo.history import History
from rbdo.iterate import Iterate
from rbdo.options import DesignOptions
from rbdo.problem import DesignProblem
from rbdo.program import NonlinearProgram
from rbdo.report import DesignReport
from rbdo.results import DesignResult
from rbdo.search import DesignSearchEnd, search
from rbdo.space import DesignSpace
from rbdo.theory import check_theory
from rbdo.verdict import Verdict
from rbdo.verification import checked_values, is_contradicted, misjudged_moments, stated_values
from reliability.budget import BudgetSpent
from reliability.correlation import Correlations
from reliability.errors import InputError
from reliability.evaluation.evaluator import Evaluator
from reliability.model import Array
from reliability.models.language.tree import Name
from reliability.nataf import split_inputs
from reliability.results import worst
from reliability.settings import Settings
from reliability.statistics.moments import MomentCheck
from reliability.statistics.parametric import Configuration, JointInputs, NoStatisticError, ParametricModel
from reliability.statistics.statistic import Statistic

REFINEMENTS = 5  # of the rules for moments; each at least doubles a rule, and two are usually enough
NO_SLOPES = "A response has no slope to follow, so the strategy 'surface' was used, on the probabilities themselves."
UNREFINED = "A mean or std still differed from its check when the search ended. Raise `budget` or `iterations`."


def solve(
    problem: DesignProblem,
    evaluator: Evaluator,
    inputs_at: Callable[[dict[str, float]], Mapping[str, object]],
    correlations: Correlations,
    settings: Settings,
    options: DesignOptions,
) -> DesignResult:
    """The best design. `inputs_at(design)` gives every other input there, each as a distribution or a number."""
    space, spent, checked = DesignSpace(problem.design), evaluator.evaluations, evaluator.check_evaluations

    def joint_inputs(y: Array) -> JointInputs:
        design = space.named(y)
        return split_inputs({**inputs_at(design), **design}, correlations)

    with evaluator.limited(settings.budget):
        start = _start(ParametricModel(evaluator, joint_inputs, space.lower, space.upper), settings)
        formulation = _formulation(problem, space, start)
        has_slopes = settings.chosen.local or not (formulation.has_flags or start.nataf.discrete)
        notes = () if has_slopes or options.strategy == "surface" else (NO_SLOPES,)
        options = options if has_slopes else replace(options, strategy="surface")
        history = History(formulation, evaluator, options.iterations)

        def designs(inverse: bool) -> DesignEvaluator:
            program = NonlinearProgram(formulation, inverse)
            return DesignEvaluator(program, start, replace(settings, budget=None), options, history)

        verdict = _verified_search(designs(inverse=has_slopes), lambda: designs(inverse=False))
        at_start = stated_values(verdict.designs, verdict.designs.start, corrected=False)
    # What the model said of designs on the way is no mark against the last one.
    evaluator.forget_sentences()
    if verdict.end.best:
        _revisit(verdict.end.best)
    theory = check_theory(verdict.end.best, verdict.values)
    result = DesignReport(problem, verdict, at_start, theory).result()
    return replace(
        result,
        status=worst([result.status, "doubtful" if evaluator.doubts else "ok"]),
        warnings=tuple(dict.fromkeys((*result.warnings, *notes, *evaluator.doubts, *evaluator.warnings))),
        evaluations=evaluator.evaluations - spent,
        check_evaluations=evaluator.check_evaluations - checked,
    )


def _start(model: ParametricModel, settings: Settings) -> Configuration:
    model.inputs_at(origin := np.zeros(len(model.lower)))  # at the start, a bad distribution is bad input
    start = Configuration(model, origin)
    if start.nataf.discrete and not settings.chosen.discrete:
        raise InputError(start.nataf.discrete[0], "is discrete, and this method needs derivatives. Use method 'auto'.")
    return start


def _formulation(problem: DesignProblem, space: DesignSpace, start: Configuration) -> Formulation:
    def uncertainty(response: str) -> float:
        return abs(start.mesh_error(Name(response)) or 0.0)

    inputs = (*start.nataf.names, *start.constants)  # one may have the name of a response, and then hides it
    exists_if = {name: other for name, other in start.evaluator.model.traits.exists_if.items() if name not in inputs}
    try:
        _ = start.moving  # a step to either side must leave the distributions sound
        return Formulation(with_existence(problem, exists_if, uncertainty), space, start)
    except NoStatisticError as error:
        raise InputError("design", f"the start cannot be used: {error}. Move it further inside.") from None
    except BudgetSpent:
        raise InputError("budget", "is too small for one design. Raise it.") from None


def _verified_search(designs: DesignEvaluator, on_the_index: Callable[[], DesignEvaluator]) -> Verdict:
    """Search, and search again for as long as the statistics that steered turn out to be wrong."""
    end = search(designs)
    values = stated_values(designs, end.best)
    if end.best and end.best.feasible and is_contradicted(end.best, values):
        end = search(designs := on_the_index())
        values = stated_values(designs, end.best)
    for attempt in range(REFINEMENTS + 1):
        if end.best is None:
            return Verdict(designs, end, {}, {})
        checks = checked_values(designs, end.best, values, attempt)
        if not (misjudged := misjudged_moments(designs, end.best, checks)):
            break
        if attempt == REFINEMENTS or not (again := _refined_search(designs, end.best, misjudged)):
            end = replace(end, doubts=(*end.doubts, UNREFINED))
            break
        end, values = again, stated_values(designs, again.best)
    return Verdict(designs, end, values, checks)


def _refined_search(
    designs: DesignEvaluator, current: Iterate, misjudged: dict[Statistic, MomentCheck]
) -> DesignSearchEnd | None:
    """The search from this design on, with finer rules for these moments. None if it came to nothing."""
    with contextlib.suppress(NoStatisticError, BudgetSpent):
        for statistic, check in misjudged.items():
            designs.refine(statistic, current.at, check)
        return end if (end := search(designs, current.y)).best else None
    return None


def _revisit(found: Iterate) -> None:
    """Ask the evaluator again for the points behind a design, so that it notes what the model said of them."""
    at = found.at
    with contextlib.suppress(NoStatisticError, BudgetSpent):
        for statistic, own in found.linearizations.items():
            if statistic.kind == "nominal":
                at.nominal(statistic.formula)
            for points in own.influences:
                at.values([points.formula], points.x)
