"""Design under uncertainty from Python."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

from rbdo.options import Options
from rbdo.problem import Problem, Variable
from rbdo.results import DesignResult
from rbdo.solve import solve
from reliability.analysis import as_model
from reliability.correlation import Correlations
from reliability.errors import InputError, suggestion
from reliability.evaluation.evaluator import Evaluator
from reliability.model import Model
from reliability.models.composed import composed, split_formulas
from reliability.models.formula import FormulaModel
from reliability.nataf import split_inputs
from reliability.results import worst
from reliability.settings import Settings


def optimize(
    model: Model | Mapping[str, str] | Callable[..., Any],
    inputs: Mapping[str, object] | Callable[..., Mapping[str, object]],
    design: Mapping[str, Variable],
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    constraints: Sequence[str] = (),
    responses: Sequence[str] | None = None,
    correlations: Correlations = (),
    **keys: Any,
) -> DesignResult:
    """The design with the best objective that meets the constraints, all written as in a study file.

    `model` is a dict of formulas by response, a `Model` such as `mems.Leg()`, or a function of the inputs by name.
    A function returns a dict with the keys in `responses`, or one number, which is called "response" by default.
    `inputs` gives each input that is not designed a distribution, a number, or the text of a formula of other inputs.
    To design a distribution's parameter, give a function that takes the design variables by name and returns that dict.
    The other keys are those of a study file: strategy, surrogate, iterations, tolerance, and the method keys.

    Bad input raises `InputError`. Trouble on the way shows in the result's `status` and `warnings`.
    """
    own, method_keys = ([field.name for field in fields(kind)] for kind in (Options, Settings))
    for key in keys.keys() - {*own, *method_keys}:
        known = [*own, *method_keys, "minimize", "maximize", "constraints", "responses", "correlations"]
        raise InputError(key, f"is not a key of a design analysis. {suggestion(key, known)}")
    options = Options(**{key: keys[key] for key in own if key in keys})
    settings = Settings(**{key: keys[key] for key in method_keys if key in keys})
    for name, variable in design.items():
        if not isinstance(variable, Variable):
            raise InputError(f"design.{name}", "is not a variable. Write rbdo.Variable(start, lower, upper).")

    def inputs_at(values: dict[str, float]) -> Mapping[str, object]:
        given = inputs(**values) if callable(inputs) else inputs
        for name in (name for name, text in formulas.texts.items() if given.get(name) != text):
            raise InputError(name, "its formula changes with the design. Use the design variables' names in it.")
        return {name: x for name, x in given.items() if name not in formulas.texts}

    start = {name: variable.start for name, variable in design.items()}
    formulas, _ = split_formulas(inputs(**start) if callable(inputs) else inputs)
    model = _model(model, responses)
    formulas.check_used(model, [minimize or "", maximize or "", *constraints])
    model = composed(model, formulas)
    nataf, constants = split_inputs(inputs_at(start), correlations)
    nominal = {**nataf.named(nataf.means), **constants}
    for name in start.keys() & {*nominal, *formulas.texts}:
        raise InputError(f"design.{name}", "is among the inputs too. Give the variable or the input another name.")
    problem = Problem(design, model.responses, [*nominal, *model.defaults], minimize, maximize, constraints)
    _check_inputs(model, nominal, start)
    evaluator = Evaluator(model, on_failure=settings.on_failure)
    result = solve(problem, evaluator, inputs_at, correlations, settings, options)
    status = worst([result.status, "doubtful" if evaluator.doubts else "ok"])
    return replace(result, status=status, warnings=(*result.warnings, *evaluator.doubts, *evaluator.warnings))


def _model(model: Model | Mapping[str, str] | Callable[..., Any], responses: Sequence[str] | None) -> Model:
    if isinstance(model, Mapping):
        return FormulaModel(model)
    if responses is None or isinstance(model, Model):
        return as_model(model)
    from reliability.models.python import PythonModel

    return PythonModel(model, [responses] if isinstance(responses, str) else responses)


def _check_inputs(model: Model, nominal: Mapping[str, float], start: Mapping[str, float]) -> None:
    given = {**model.defaults, **nominal, **start}
    for name in model.inputs or ():
        if name not in given:
            raise InputError(name, "is an input of the model, but has no value. Give a distribution or a number.")
    for name in nominal:
        if model.inputs is not None and name not in model.inputs and not model.traits.arrays:
            raise InputError(name, f"is not an input of the model. {suggestion(name, model.inputs)}")
    model.check({name: value for name, value in given.items() if model.inputs is None or name in model.inputs})
