"""The responses of a device, read off the landmarks of its force curve."""

from functools import partial

from fem.landmarks import Landmark, force_shift, travel_shift
from fem.sensitivity import force_sensitivity
from fem.survey import Survey
from meshes.coarse import Array

FORCES = ("F_max", "F_min")
ZEROS = ("E2", "E3")


def landmark_of(survey: Survey, name: str) -> Landmark:
    """Zeros that do not exist continue as the minimum, where they merged, so that searches meet no gap."""
    if name in ZEROS:
        return survey.zero(name) or survey.minimum
    if name == "S_max":
        return survey.peak
    return survey.maximum if name.endswith("_max") else survey.minimum


def value_of(survey: Survey, name: str) -> float:
    landmark = landmark_of(survey, name)
    if name == "S_max":
        return survey.stress(landmark.state)
    return landmark.force if name in FORCES else landmark.travel


def sensitivity_of(survey: Survey, name: str) -> Array | None:
    """Laid out as `force_sensitivity`. None where the force's adjoint cannot give it: for a stress, or at a jump."""
    landmark = landmark_of(survey, name)
    if name == "S_max" or landmark.kind == "jump":
        return None
    shift = force_shift if name in FORCES else travel_shift
    sensitivity: Array = shift(survey.problem, landmark, partial(force_sensitivity, survey.problem))
    return sensitivity
