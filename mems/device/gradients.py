"""Gradients of responses by named inputs. What the adjoint cannot give is differenced, always on the mesh at hand."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from errest.assessment import Terms
from fem.body import Body
from fem.critical import EXACT, Precision
from fem.landmarks import Landmarks
from fem.sensitivity import Variations
from meshes.coarse import Array

# Relative steps: forward as a rule, central and longer past a landmark that is located less closely.
_STEP, _ROUGH_STEP = 1e-4, 3e-3
_AFTER_A_STEP = Precision(slack=5)  # which leaves under 1% of the differenced part


def gradients_of(terms: Mapping[str, Terms], variations: Variations) -> dict[str, Array]:
    zeros = np.zeros(len(variations.perturbations))
    gradients = {name: zeros if each.gradient is None else each.gradient for name, each in terms.items()}
    for landmarks in dict.fromkeys(each.landmarks for each in terms.values() if each.rest):
        rests = {name: each.rest for name, each in terms.items() if each.rest and each.landmarks is landmarks}
        for name, slopes in zip(rests, _differences(list(rests.values()), landmarks, variations), strict=True):
            gradients[name] = gradients[name] + slopes
    return gradients


def _differences(
    functions: Sequence[Callable[[Landmarks], float]], landmarks: Landmarks, variations: Variations
) -> Array:
    """(functions, inputs). NaN for an input that has no derivative, such as a count."""

    def values(at: Landmarks) -> Array:
        return np.array([function(at) for function in functions])

    def values_of(body: Body) -> Array:
        if landmarks.problem.section.is_mirrored:  # it holds half the film, and a lean has no effect at first order
            body = replace(body, lean=None)
        return values(landmarks.on(landmarks.problem.for_body(body), _AFTER_A_STEP))

    here = values(landmarks if landmarks.precision == EXACT else landmarks.on(landmarks.problem))
    is_rough = any(getattr(guess, "kind", "") in ("jump", "flat") for guess in landmarks.guesses.values())
    slopes = np.full((len(functions), len(variations.perturbations)), np.nan)
    for column, perturb in enumerate(variations.perturbations):
        above, below = perturb(_ROUGH_STEP if is_rough else _STEP), perturb(-_ROUGH_STEP) if is_rough else None
        if above:
            low, back = (values_of(below[0]), below[1]) if below else (here, 0.0)
            slopes[:, column] = (values_of(above[0]) - low) / (above[1] - back)
    return slopes
