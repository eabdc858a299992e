"""Design under uncertainty from Python."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields, replace
from inspect import signature
from typing import Any, overload

from rbdo.options import DesignOptions
from rbdo.problem import DesignProblem, Variable
from rbdo.results import DesignResult, TradeOff
from rbdo.trade_off import trade_off, varied_constant
from reliability.analysis import as_model, check_inputs
from reliability.correlation import Correlations
from reliability.errors import InputError, suggestion
from reliability.evaluation.evaluator import Evaluator
from reliability.model import Model
from reliability.models.composed import composed, split_formulas
from reliability.models.formula import FormulaModel
from reliability.nataf import split_inputs
from reliability.results import worst
from reliability.settings import Settings

DesignModel = Model | Mapping[str, str] | Callable[..., Any]
DesignInputs = Mapping[str, object] | Callable[..., Mapping[str, object]]
OTHER_KEYS = ("minimize", "maximize", "constraints", "responses", "correlations", "over")


@overload
def optimize(
    model: DesignModel, inputs: DesignInputs, design: Mapping[str, Variable], *, over: None = None, **keys: Any
) -> DesignResult: ...
@overload
def optimize(
    model: DesignModel,
    inputs: DesignInputs,
    design: Mapping[str, Variable],
    *,
    over: Mapping[str, Iterable[float]],
    **keys: Any,
) -> TradeOff: ...
def optimize(
    model: DesignModel,
    inputs: DesignInputs,
    design: Mapping[str, Variable],
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    constraints: Sequence[str] = (),
    responses: Sequence[str] | None = None,
    correlations: Correlations = (),
    over: Mapping[str, Iterable[float]] | None = None,
    **keys: Any,
) -> DesignResult | TradeOff:
    """The design with the best objective that meets the constraints, all written as in a study file.

    Args:
        model: a dict of formulas by response, a `Model` such as `mems.Leg()`, or a function of the inputs by name.
        inputs: for each input that is not designed, a distribution, a number, or the text of a formula of other inputs.
            To design a distribution's parameter, give a function of the design variables that returns that dict.
        design: each design variable by name.
        minimize: the objective, a formula that may hold statistics, such as "mean(cost) + 3*std(cost)".
        maximize: the same, to be made as large as can be. Give one of the two.
        constraints: formulas such as "beta(margin < 0) >= 3" or "h == 2*b".
        responses: the keys of the dict that a function returns. A function that returns one number needs none, and the
            number is called "response".
        correlations: entries (name, name, coefficient).
        over: one constant among the inputs, with a list of values. The design is found for each, and the result is a
            `TradeOff`. If `inputs` is a function with a parameter of that name, it is given each value too.
        **keys: those of a study file: strategy, surrogate, iterations, tolerance, and the method keys.

    Raises:
        reliability.InputError: for bad input. Trouble on the way shows in the result's `status` and `warnings`.
    """
    from rbdo.analysis import solve  # with SciPy's optimisers, which reading a study file should not wait for
    from reliability.data.fit import review_fits

    options, settings = _options(keys)
    for name, variable in design.items():
        if not isinstance(variable, Variable):
            raise InputError(f"design.{name}", "is not a variable. Write rbdo.Variable(start, lower, upper).")
    start = {name: variable.start for name, variable in design.items()}
    formulas, given = split_formulas(inputs(**start) if callable(inputs) else inputs)
    base = _model(model, responses)
    formulas.check_used(base, [minimize or "", maximize or "", *constraints])
    evaluator = Evaluator(composed(base, formulas), on_failure=settings.on_failure)
    nataf, constants = split_inputs(given, correlations)
    nominal = {**nataf.named(nataf.means), **constants}
    for name in start.keys() & {*nominal, *formulas.texts}:
        raise InputError(f"design.{name}", "is among the inputs too. Give the variable or the input another name.")
    known = [*nominal, *evaluator.model.defaults]
    problem = DesignProblem(design, evaluator.model.responses, known, minimize, maximize, constraints)
    check_inputs(
        evaluator.model, nominal | start, [*start, *problem.names, *(over if isinstance(over, Mapping) else ())]
    )
    fits = review_fits(given, correlations)

    def design_for(changed: dict[str, float], variables: Mapping[str, Variable]) -> DesignResult:
        taken = {name: x for name, x in changed.items() if callable(inputs) and name in signature(inputs).parameters}

        def inputs_at(values: dict[str, float]) -> Mapping[str, object]:
            given = inputs(**values, **taken) if callable(inputs) else inputs
            for name in (name for name, text in formulas.texts.items() if given.get(name) != text):
                raise InputError(name, "its formula changes with the design. Use the design variables' names in it.")
            return {name: x for name, x in given.items() if name not in formulas.texts} | changed

        found = solve(problem.starting_from(variables), evaluator, inputs_at, correlations, settings, options)
        status = worst([found.status, "doubtful" if fits.doubts else "ok"])
        return replace(found, status=status, warnings=(*found.warnings, *fits.doubts, *fits.notes))

    if over is None:
        return design_for({}, design)
    fixed = [name for name in known if name not in (*nataf.names, *design)]
    return trade_off(*varied_constant(over, fixed), design, design_for)


def _options(keys: Mapping[str, Any]) -> tuple[DesignOptions, Settings]:
    own, method_keys = ([field.name for field in fields(kind)] for kind in (DesignOptions, Settings))
    for key in keys.keys() - {*own, *method_keys}:
        raise InputError(
            key, f"is not a key of a design analysis. {suggestion(key, [*own, *method_keys, *OTHER_KEYS])}"
        )
    options = DesignOptions(**{key: keys[key] for key in own if key in keys})
    return options, Settings(**{key: keys[key] for key in method_keys if key in keys})


def _model(model: DesignModel, responses: Sequence[str] | None) -> Model:
    if isinstance(model, Mapping):
        return FormulaModel(model)
    if responses is None or isinstance(model, Model):
        return as_model(model)
    from reliability.models.python import PythonModel

    return PythonModel(model, [responses] if isinstance(responses, str) else responses)
