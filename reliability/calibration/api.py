"""The way into a calibration."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from reliability.analysis import as_model, check_inputs
from reliability.calibration.observations import Arrays, observations_of
from reliability.calibration.result import CalibrationResult
from reliability.calibration.theory import with_theory_check
from reliability.data.table import DataTable, read_table
from reliability.distributions.base import bound, finite
from reliability.errors import InputError
from reliability.evaluation.evaluator import Evaluator
from reliability.model import Model
from reliability.models.composed import composed, split_formulas
from reliability.models.formula import FormulaModel
from reliability.nataf import split_inputs
from reliability.options import MethodOptions


def calibrate(
    model: Model | Mapping[str, str] | Callable[..., Any] | str,
    design: Mapping[str, Any],
    data: Any,
    *,
    inputs: Mapping[str, object] | None = None,
    columns: Mapping[str, str | int] | None = None,
    responses: Sequence[str] | None = None,
    noise: float | Mapping[str, float] | None = None,
    budget: int | None = None,
) -> CalibrationResult:
    """The values of some inputs that fit measurements best, with their standard errors.

    Args:
        model: a function of the inputs by name, a formula, a dict of formulas by response, or a `Model`.
        design: the inputs to fit, each as (start, lower, upper), as a start alone, or as an `rbdo.Variable`.
        data: a file, a table of `read_table`, or a dict of arrays. Its columns are named as inputs and responses; for
            a device such as `mems.Leg()`, they may be `travel` and `force`.
        inputs: the other inputs, as numbers or formulas. A distribution stands for its mean.
        columns: the name or number in the table of each column that is not named as in the model.
        responses: the names of what a function returns. By default the one column that is not among its arguments.
        noise: the standard deviation of a measurement, by response if there are several. By default it is estimated.
        budget: the most evaluations. One row of a table is one, and so is one whole force curve.

    Raises:
        reliability.InputError: for bad input. Trouble on the way shows in the result's `status` and `warnings`.

    >>> line = calibrate("a*x", {"a": 1}, {"x": [1, 2, 3], "y": [2.1, 3.9, 6.0]})
    >>> round(line.design["a"], 2), round(line.std["a"], 3)
    (1.99, 0.026)
    """
    from reliability.calibration.analysis import Calibration  # with SciPy's optimisers, which are slow to import

    table = (
        read_table(data)
        if isinstance(data, str | os.PathLike)
        else data
        if isinstance(data, DataTable)
        else _arrays(data)
    )
    variables = {name: _variable(name, variable) for name, variable in design.items()}
    base = _model(
        model, responses, [*(columns or {}), *(n for n in table.numeric_names if n not in (columns or {}).values())]
    )
    formulas, given = split_formulas(inputs or {})
    formulas.check_used(base, [])
    for name in variables.keys() & (inputs or {}).keys():
        raise InputError(f"design.{name}", "is among the inputs too. Keep it in one of the two.")
    nataf, constants = split_inputs(given)
    constants |= nataf.named(nataf.means)
    observations = observations_of(table, base, composed(base, formulas).inputs, variables, columns or {})
    first = {name: float(x[0]) for name, x in observations.inputs.items()}
    evaluator = Evaluator(composed(observations.model_for(base), formulas))
    nominal = constants | first | {name: start for name, (start, _, _) in variables.items()}
    check_inputs(evaluator.model, nominal)
    result = Calibration(evaluator, observations, variables, constants, noise).run(MethodOptions(budget=budget).budget)
    return with_theory_check(result, Evaluator(composed(base, formulas)), observations, nominal)


def _arrays(data: Any) -> Arrays:
    if not hasattr(data, "keys"):
        raise InputError("data", 'must be a file, or arrays by name, as in {"x": [1, 2], "y": [3, 5]}.')
    return Arrays(data)


def _variable(name: str, variable: Any) -> tuple[float, float, float]:
    key = f"design.{name}"
    if hasattr(variable, "start"):
        variable = variable.start, variable.lower, variable.upper
    if not hasattr(variable, "__len__"):
        variable = variable, -math.inf, math.inf
    if len(variable) != 3:
        raise InputError(key, "must be (start, lower, upper), or a start alone.")
    start, lower, upper = variable
    return finite(key, start), bound(key, lower), bound(key, upper)


def _model(model: Any, responses: Sequence[str] | None, measured: Sequence[str]) -> Model:
    if isinstance(model, Model):
        return model
    if isinstance(model, Mapping):
        return FormulaModel(model)
    if responses is None:
        own = as_model(model).inputs or ()
        folded = {name.casefold() for name in own if name not in measured}
        responses = [name for name in measured if name not in own and name.casefold() not in folded]
        if len(responses) != 1:
            others = f"these are none of its inputs: {', '.join(responses)}" if responses else "all are its inputs"
            raise InputError("responses", f"is needed to tell which columns the model gives, since {others}.")
    if isinstance(model, str):
        return as_model(model, responses[0])
    from reliability.models.python import PythonModel

    return PythonModel(model, responses)
