"""Answering one of Dakota's evaluations with a study's model."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from reliability.errors import InputError, suggestion
from reliability.evaluation.evaluator import Evaluator
from reliability.model import Model
from reliability.models.dakota.contents import EVERYTHING, GRADIENT, HESSIAN, VALUE, FormatError, Parameters, Results
from reliability.models.dakota.files import is_json, read_parameters, results_text

# The descriptors that Dakota makes up for responses that have none.
_UNNAMED = re.compile(r"(response_fn|obj_fn|least_sq_term|nln_ineq_con|nln_eq_con|ASV)(_[0-9]+)?")
# Seven such responses stand for these of a device, which are all that it had in release 0.1.0.
_FIRST_OF_A_DEVICE = ["F_max", "F_min", "travel_max", "travel_min", "E2", "E3", "S_max"]


def answer(
    model: Model,
    inputs: Mapping[str, float],
    parameters: Path,
    results: Path,
    scales: Mapping[str, float] | None = None,
    formulas: Collection[str] = (),
    results_format: str | None = None,
) -> tuple[str, ...]:
    """Write the results file that the parameters file asks for, and return any warnings.

    Whatever goes wrong later, the file first reports a failure, so that Dakota never reads an older one.

    Parameters:
        inputs: the study's nominal values, which Dakota's variables override.
        parameters, results: the paths of Dakota's two files.
        scales: the inputs' standard deviations, in which difference steps are measured.
        formulas: the names of the model's responses that are formulas among the study's constants.
        results_format: `standard` or `json`; by default JSON if the parameters file is.
    """
    asked, in_json = _read(parameters)
    results_format = results_format or ("json" if in_json else "standard")
    if results.exists() and results.samefile(parameters):
        raise InputError(str(results), "this is the parameters file. Give the results file another name.")
    _write(results, results_text(None, results_format))
    for name in asked.variables:
        if name in formulas:
            raise InputError(str(parameters), f"'{name}' is a formula in the study. Have Dakota vary its inputs.")
        if model.inputs is not None and name not in (*model.inputs, *inputs):
            hint = suggestion(name, model.inputs)
            raise InputError(str(parameters), f"the model has no input '{name}'. Set Dakota's descriptors. {hint}")
    point = {**inputs, **asked.variables}
    model.check(point)
    evaluator = Evaluator(model)
    own = [name for name in model.responses if name not in formulas]
    got = _evaluate(evaluator, point, asked, _responses(asked, evaluator, own, point, str(parameters)), scales)
    numbers: list[ArrayLike] = [*got.values.values(), *got.gradients.values(), *got.hessians.values()]
    if not any(np.isnan(part).any() for part in numbers):
        _write(results, results_text(got, results_format))
    return (*evaluator.warnings, *(() if evaluator.failed else evaluator.doubts))


def _responses(
    asked: Parameters, evaluator: Evaluator, own: list[str], point: Mapping[str, float], key: str
) -> dict[str, str]:
    """The model's response, or formula of responses, for each of Dakota's descriptors."""
    labels = list(asked.requests)
    if all(_UNNAMED.fullmatch(label) and label not in own for label in labels):
        own = _FIRST_OF_A_DEVICE if list(own[: len(labels)]) == _FIRST_OF_A_DEVICE else own
        if len(labels) != len(own):
            raise InputError(key, f"its responses have no names. Set Dakota's descriptors, from: {', '.join(own)}.")
        return dict(zip(labels, own, strict=True))
    for label in asked.wanting(EVERYTHING):
        evaluator.validate(label, point, key)
    return {label: label for label in labels}


def _evaluate(
    evaluator: Evaluator,
    point: Mapping[str, float],
    asked: Parameters,
    responses: Mapping[str, str],
    scales: Mapping[str, float] | None,
) -> Results:
    by = asked.derivatives if asked.wanting(GRADIENT | HESSIAN) else ()
    wanted = [responses[label] for label in asked.wanting(EVERYTHING)]
    got = evaluator.evaluate(point, wanted, gradients=by, hessians=bool(asked.wanting(HESSIAN)), scales=scales)
    return Results(
        {label: float(got.values[responses[label]][0]) for label in asked.wanting(VALUE)},
        {label: got.gradients[responses[label]][0].tolist() if by else [] for label in asked.wanting(GRADIENT)},
        {label: got.hessians[responses[label]][0].tolist() if by else [] for label in asked.wanting(HESSIAN)},
    )


def _read(path: Path) -> tuple[Parameters, bool]:
    """The file's contents, and whether it is in JSON."""
    try:
        content = path.read_bytes()
        return read_parameters(content), is_json(content)
    except OSError as error:
        raise InputError(str(path), f"cannot read it: {error.strerror}. The order is STUDY PARAMS RESULTS.") from error
    except FormatError as error:
        fix = "It should be one evaluation's parameters file, in Dakota's standard, APREPRO or JSON format."
        raise InputError(str(path), f"the file {error}. {fix}") from error


def _write(path: Path, text: str) -> None:
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(str(path), f"cannot write it: {error.strerror}. Give a path in a writable folder.") from error
