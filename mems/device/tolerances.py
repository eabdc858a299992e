"""Which errors are controlled for the responses that are wanted, and how large each may be."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from errest.adapt import Demand
from errest.assessment import Assessment
from errest.point import CurvePoint
from errest.samples import stand_in
from fem.body import Body
from fem.landmarks import Landmarks
from fem.problem import State
from fem.responses import RESPONSES, is_absent
from fem.stress import nodal_stress
from mems.device.settings import Verification

_RELATIVE = 0.005  # of a stress, a stiffness or a frequency
_MARGIN = 0.9  # of the tolerance, for the states that stand in for the landmarks and the rest of the curve
_RISE = 0.6  # of the way to the maximum
_FORCE_AT = {"maximum": "F_max", "stroke": "F_stroke", "stroke peak": "F_stroke", "E1": "E1"}  # else F_min


@dataclass(frozen=True)
class Tolerances:
    body: Body
    settings: Verification
    wanted: Sequence[str]
    known_force: float = 0.0  # the largest of a body nearby, which spares finding the maximum

    @cached_property
    def forces(self) -> tuple[str, ...]:
        """The responses at whose landmarks the force is controlled.

        With the minimum goes the maximum, which sets the scale, and keeps a mesh from passing by a chance cancellation.
        """
        places = [RESPONSES[name].landmark for name in self.wanted]
        names = [_FORCE_AT.get(place, "F_min") for place in places]
        scale = ["F_max"] if "F_min" in names and not self.known_force else []
        return tuple(dict.fromkeys([*scale, *names, *(place for place in places if place in ("E2", "E3"))]))

    def largest_force(self, landmarks: Landmarks) -> float:
        found = [abs(landmarks[RESPONSES[name].landmark].force) for name in self.forces]
        known = self.known_force if {"F_max", "F_min"} & set(self.forces) else 0.0
        return max(*found, known, self.body.typical_force / 10)  # a flat body has both its extremes at no force

    def demands(self, assessment: Assessment) -> list[Demand]:
        largest = self.largest_force(assessment.landmarks)
        demands = [Demand(assessment.estimate_of(name), self.settings.allowed_error(largest)) for name in self.forces]
        for name in self._others(assessment):
            allowed = self._allowed(RESPONSES[name].quantity, assessment.value(name, False), largest)
            demands.append(Demand(assessment.estimate_of(name), allowed))
        return demands

    def samples(self, assessment: Assessment, for_curve: bool) -> dict[State, set[str]]:
        """States of the path that stand in for the landmarks, with the quantities wanted at each."""
        landmarks, samples = assessment.landmarks, dict[State, set[str]]()
        places = [RESPONSES[name] for name in (*self.forces, *self._others(assessment))]
        states = [(quantity, landmarks[landmark].state) for quantity, landmark in places]
        if for_curve and "F_min" in self.forces:  # the curve's error often peaks between the extremes, and on the rise
            states.append(("force", landmarks["middle"].state))
            rise = landmarks["E1"].travel + _RISE * (landmarks["maximum"].travel - landmarks["E1"].travel)
            samples[landmarks.cycle.paths_in_use.toward(rise).state_at(rise)] = {"force"}
        for quantity, state in states:
            samples.setdefault(stand_in(state, landmarks.steps, self.body.scales.width), set()).add(quantity)
        return samples

    def demands_at(self, point: CurvePoint, quantities: set[str], largest_force: float) -> Iterator[Demand]:
        """Of one such state, on any mesh."""
        estimators, state, richer = point.estimators, point.state, point.richer
        yield Demand(point.estimate, _MARGIN * self.settings.allowed_error(max(largest_force, abs(state.force))))
        if "stiffness" in quantities:
            error = estimators.by_interpolation(richer.discretisation, richer.z, richer.slope - state.slope)
            yield Demand(error, _MARGIN * self._allowed("stiffness", state.slope, largest_force))
        if "stress" in quantities:
            size = nodal_stress(point.problem).largest(state.u)
            yield Demand(estimators.of_stress(state, richer), self._allowed("stress", size, largest_force))

    def _others(self, assessment: Assessment) -> list[str]:
        """The responses that are held to a share of their own size. Linear elements would need a vast mesh for most."""
        kinds = ("stress",) if assessment.estimators.can_recover else ("stress", "stiffness", "frequency")
        names = (name for name in self.wanted if RESPONSES[name].quantity in kinds and assessment.estimates(name))
        return [name for name in names if not is_absent(assessment.landmarks, name)]

    def _allowed(self, quantity: str, size: float, largest_force: float) -> float:
        """A stiffness passes through zero, and a body at rest may have no stress, so each has a floor."""
        floors = {"stiffness": largest_force / self.body.scales.width, "stress": self.body.buckling_stress}
        return _RELATIVE * max(abs(size), floors.get(quantity, 1e-300) / 10)
