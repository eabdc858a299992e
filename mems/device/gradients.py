"""Gradients of responses by named inputs. What the adjoint cannot give is differenced, always on the mesh at hand."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from errest.assessment import Terms
from fem.problem import Problem
from fem.survey import Survey
from mems.device.specimen import Specimen
from meshes.coarse import Array

# Relative steps: forward as a rule, central and longer past a landmark that is located less closely.
_STEP, _ROUGH_STEP = 1e-4, 3e-3


def gradients_of(terms: Mapping[str, Terms], specimen: Specimen, inputs: Sequence[str]) -> dict[str, Array]:
    tangents = specimen.tangents(inputs)
    gradients = {
        name: np.zeros(len(inputs)) if each.sensitivity is None else tangents @ each.sensitivity
        for name, each in terms.items()
    }
    for survey in dict.fromkeys(each.survey for each in terms.values() if each.rest):
        rests = {name: each.rest for name, each in terms.items() if each.rest and each.survey is survey}
        for name, slopes in zip(rests, _differences(list(rests.values()), survey, specimen, tangents), strict=True):
            gradients[name] += slopes
    return gradients


def _differences(
    functions: Sequence[Callable[[Survey], float]], survey: Survey, specimen: Specimen, tangents: Array
) -> Array:
    """(functions, tangents). NaN for an input that has no derivative, such as a count."""

    def values(at: Survey) -> Array:
        return np.array([function(at) for function in functions])

    def nudged(tangent: Array, size: float) -> tuple[Array, float]:
        body, step = specimen.nudged(tangent, size)
        return values(Survey(Problem(body, space.mesh, space.order), hints)), step

    here = values(survey if survey.slack == 1 else Survey(survey.problem, survey.hints))
    hints, space = survey.hints, survey.problem.space
    is_rough = any(hint.kind in ("jump", "flat") for hint in hints.values())
    slopes = np.full((len(functions), len(tangents)), np.nan)
    for column in np.flatnonzero(np.isfinite(tangents).all(axis=1)):
        above, high = nudged(tangents[column], _ROUGH_STEP if is_rough else _STEP)
        below, low = nudged(tangents[column], -_ROUGH_STEP) if is_rough else (here, 0.0)
        slopes[:, column] = (above - below) / (high - low)
    return slopes
