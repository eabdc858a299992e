"""The responses of a device: each is one quantity at one landmark of its force curve."""

from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from fem.critical import flanks, force_shift, travel_shift
from fem.landmarks import Landmarks
from fem.sensitivity import Variations
from fem.stress import nodal_stress
from fem.vibration import lowest_mode
from meshes.coarse import Array


class Response(NamedTuple):
    quantity: Literal["force", "travel", "stiffness", "stress", "frequency"]
    landmark: str


RESPONSES = {
    "F_max": Response("force", "maximum"),
    "F_min": Response("force", "minimum"),
    "travel_max": Response("travel", "maximum"),
    "travel_min": Response("travel", "minimum"),
    "E2": Response("travel", "E2"),
    "E3": Response("travel", "E3"),
    "S_max": Response("stress", "peak"),
    "E1": Response("travel", "E1"),
    "K1": Response("stiffness", "E1"),
    "K3": Response("stiffness", "E3"),
    "f1": Response("frequency", "E1"),
    "f3": Response("frequency", "E3"),
    "F_stroke": Response("force", "stroke"),
    "K_stroke": Response("stiffness", "stroke"),
    "S_stroke": Response("stress", "stroke peak"),
}


def is_absent(landmarks: Landmarks, name: str) -> bool:
    """Whether it belongs to a second stable position that the device lacks."""
    return RESPONSES[name].landmark in ("E2", "E3") and not landmarks.is_bistable


def value_of(landmarks: Landmarks, name: str) -> float:
    """Where it is absent, the value at which it vanished: the minimum's travel, and no stiffness or frequency."""
    quantity, point = RESPONSES[name].quantity, landmarks[RESPONSES[name].landmark]
    match quantity:
        case "force":
            return point.force
        case "travel":
            return point.travel
        case "stress":
            return nodal_stress(landmarks.problem).largest(point.state.u)
    if is_absent(landmarks, name):
        return 0.0
    return point.state.slope if quantity == "stiffness" else lowest_mode(landmarks.problem, point.state).frequency


def gradient_of(landmarks: Landmarks, name: str, variations: Variations) -> Array | None:
    """By the adjoint. None where that cannot give it: for a frequency, or at a jump."""
    problem, (quantity, landmark) = landmarks.problem, RESPONSES[name]
    point, change = landmarks[landmark], partial(variations.of_force, problem)
    if quantity in ("stiffness", "frequency") and is_absent(landmarks, name):
        return np.zeros(len(variations.perturbations))
    if quantity == "frequency" or point.kind == "jump" or (point.kind == "kink" and quantity == "stress"):
        return None
    at_stroke = landmark.startswith("stroke") and point is landmarks["stroke"]
    pushed = variations.rates(lambda body: body.stroke if at_stroke else 0.0)
    if quantity == "force":
        return np.asarray(force_shift(problem, point, change) + point.state.slope * pushed)
    moved: Array = pushed if point.kind in ("peak", "fixed") else travel_shift(problem, point, change)
    if quantity == "travel":
        return moved
    if quantity == "stress":
        at_fixed_travel, rate = variations.of_stress(problem, point.state)
        return at_fixed_travel + rate * moved
    before, after = flanks(problem, point.state, 2e-3)
    return (change(after) - change(before) + (after.slope - before.slope) * moved) / (after.travel - before.travel)
