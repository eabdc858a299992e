"""The way into every reliability method."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import fields, replace
from typing import Any

from reliability.budget import BudgetSpent
from reliability.correlation import Correlations
from reliability.data.fit import review_fits
from reliability.errors import InputError, suggestion
from reliability.evaluation.evaluator import Evaluator
from reliability.limit_state import LimitState
from reliability.model import Model
from reliability.models.composed import composed, split_formulas
from reliability.nataf import split_inputs
from reliability.results import Result, worst
from reliability.settings import Settings
from reliability.targets import Numbers, Targets, make_targets
from reliability.validity import with_existence_doubts, with_theory_errors


def analyze(
    model: Model | Callable[..., Any] | str,
    inputs: Mapping[str, object],
    *,
    response: str | None = None,
    levels: Numbers | None = None,
    probabilities: Numbers | None = None,
    betas: Numbers | None = None,
    tail: str = "cdf",
    correlations: Correlations = (),
    **method_keys: Any,
) -> Result:
    """The probabilities of `levels` of a response, or its levels at `probabilities` or `betas`.

    Args:
        model: A function of the inputs by name, the text of a formula, or a `Model` such as `mems.Leg()`.
        inputs: For each input a distribution (ours, or a frozen one of SciPy's), a number, or a formula of others.
        response: Which response, if the model has several. For a `Model`, also a formula of its responses.
        levels: Values of the response, whose probabilities are wanted. Give one kind of target only.
        probabilities: Probabilities, whose levels are wanted.
        betas: Reliability indices, whose levels are wanted.
        tail: "cdf" for the event response <= level, "ccdf" for response > level.
        correlations: (name, name, Pearson coefficient) for each pair, with "spearman" or "kendall" as a fourth item
            for a rank correlation; or "data", for those measured between the inputs of `fit`.
        **method_keys: As in a study file: method, space, integration, hessian, optimizer, warm_start, samples, budget,
            seed and on_failure.

    Returns:
        A `Result`, with a `Level` for each target. Trouble on the way shows in its `status` and `warnings`.

    Raises:
        InputError: If the input cannot be used.
    """
    known = [field.name for field in fields(Settings)]
    for key in method_keys.keys() - set(known):
        others = ["response", "levels", "probabilities", "betas", "tail", "correlations"]
        raise InputError(key, f"is not a key of an analysis. {suggestion(key, known + others)}")
    settings = Settings(**method_keys)
    targets = make_targets(levels, probabilities, betas, tail)
    return _analyze(limit_state_of(model, inputs, response, correlations, settings.on_failure), targets, settings)


def limit_state_of(
    model: Model | Callable[..., Any] | str,
    inputs: Mapping[str, object],
    response: str | None,
    correlations: Correlations,
    on_failure: str,
) -> LimitState:
    """The response as a function of standard normal variables, from the arguments of `analyze`, checked."""
    model = as_model(model, response)
    if response is None and len(model.responses) > 1:
        raise InputError("response", f"is missing. Choose from: {', '.join(model.responses)}.")
    formulas, inputs = split_formulas(inputs)
    formulas.check_used(model, [response or ""])
    response, model = response or model.responses[0], composed(model, formulas)
    nataf, constants = split_inputs(inputs, correlations)
    check_inputs(model, constants | nataf.named(nataf.means))
    return LimitState(Evaluator(model, on_failure=on_failure), response, nataf, constants)


def analyze_with(
    evaluator: Evaluator,
    inputs: Mapping[str, object],
    response: str,
    targets: Targets,
    settings: Settings,
    correlations: Correlations = (),
) -> Result:
    """`analyze` through an evaluator of the caller's, with its store, workers and progress."""
    return _analyze(LimitState(evaluator, response, *split_inputs(inputs, correlations)), targets, settings)


def run_method(limit: LimitState, targets: Targets, settings: Settings) -> Result:
    """The chosen method's own result, without what `analyze` adds about the model and its failures."""
    if not settings.chosen.discrete:
        for name, marginal in zip(limit.nataf.names, limit.nataf.marginals, strict=True):
            if not marginal.continuous:
                raise InputError(name, "is discrete, and this method needs derivatives. Use method 'auto' or 'lhs'.")
    return replace(settings.chosen.run(limit, targets, settings), method=settings.method)


def as_model(model: Model | Callable[..., Any] | str, response: str | None = None) -> Model:
    if isinstance(model, Model):
        return model
    if isinstance(model, str):
        from reliability.models.formula import FormulaModel

        return FormulaModel({response or "response": model})
    from reliability.models.python import PythonModel

    return PythonModel(model, None if response is None else [response])


def check_inputs(model: Model, nominal: Mapping[str, float], used: Collection[str] = ()) -> None:
    """Raise `InputError` for an input that is missing, impossible, or neither the model's nor `used` elsewhere."""
    given = {**model.defaults, **nominal}
    if model.inputs is not None:
        for name in model.inputs:
            if name not in given and name not in getattr(model, "optional", ()):
                raise InputError(name, "is an input of the model, but has no value. Give a distribution or a number.")
        for name in nominal:
            if name not in (*model.inputs, *used) and not model.traits.arrays:  # a formula need not use every input
                raise InputError(name, f"is not an input of the model. {suggestion(name, model.inputs)}")
    model.check({name: value for name, value in given.items() if model.inputs is None or name in model.inputs})


def _analyze(limit: LimitState, targets: Targets, settings: Settings) -> Result:
    evaluator = limit.evaluator
    if not limit.dimension:
        raise InputError("random", "no input has any scatter, so there is no probability to find. Give one a std.")
    evaluator.validate(limit.response, (*limit.nataf.names, *limit.constants))
    try:
        with evaluator.limited(settings.budget):
            result = _with_measurements(run_method(limit, targets, settings), limit, targets, settings.seed)
    except BudgetSpent:
        why = "The budget of evaluations ran out before there was an answer. Raise `budget`."
        result = replace(Result.failed(targets.values, why), method=settings.method)
    result = with_existence_doubts(with_theory_errors(result, limit), limit, targets)
    levels = result.levels
    if evaluator.doubts or result.doubts:
        levels = tuple(replace(level, status=worst([level.status, "doubtful"])) for level in levels)
    return replace(
        result,
        levels=levels,
        doubts=result.doubts + evaluator.doubts,
        notes=result.notes + evaluator.warnings + _notes_on_the_event(limit, targets),
        evaluations=evaluator.evaluations,
        check_evaluations=evaluator.check_evaluations,
        reused=evaluator.reused,
    )


def _with_measurements(result: Result, limit: LimitState, targets: Targets, seed: int) -> Result:
    """With the fits, their doubts and the data intervals, if any input was fitted to measurements."""
    review = review_fits(dict(zip(limit.nataf.names, limit.nataf.marginals, strict=True)), limit.nataf.pairs)
    if not review.fits:
        return replace(result, weighted=None)
    from reliability.data_interval.interval import with_data_intervals

    result = with_data_intervals(result, limit, targets, seed)
    doubts, notes = result.doubts + review.doubts, result.notes + review.notes
    return replace(result, fits=review.fits, doubts=doubts, notes=notes, weighted=None)


def _notes_on_the_event(limit: LimitState, targets: Targets) -> tuple[str, ...]:
    if not (targets.forward and targets.sign > 0 and limit.is_condition):
        return ()
    return (
        "The response is a condition, worth 1 where it holds and 0 elsewhere, so this is the probability that it does"
        " not hold. For the opposite, set tail to 'ccdf', or write a margin: a - b in place of a <= b.",
    )
