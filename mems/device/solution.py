"""The responses of one body as its verification mode reports them: the four modes are one path through here."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from errest.adapt import Control, Demand, Ending, Estimator, adapt, most_compressed
from errest.assessment import Assessment
from errest.point import CurvePoint
from errest.samples import SampledPath, stand_in
from fem.body import Body
from fem.buckling import is_clearly_flat, leaves_plane
from fem.critical import Guess
from fem.discretisation import Discretisation
from fem.landmarks import Landmarks
from fem.path import Paths, Step, jumps_in
from fem.problem import Problem, State
from fem.responses import RESPONSES, is_absent
from fem.section import PLANE, Section
from fem.sensitivity import Variations
from fem.stress import nodal_stress
from mems.device import messages
from mems.device.gradients import gradients_of
from mems.device.settings import Verification
from mems.device.start import Start, signature
from meshes.coarse import Array
from meshes.forest import Mesh

_RELATIVE_TOLERANCE = 0.005  # of a stress, a stiffness or a frequency
ROUGH_ERROR = 0.1  # of the largest force; past this the estimate itself cannot be trusted
_MOST_ROUNDS = 3  # of adapting the mesh and following the whole path on it again
_MARGIN = 0.9  # of the tolerance, for the states that stand in for the landmarks and the rest of the curve
_THICK = 8  # widths; a thicker film starts with more terms through its thickness
_FORCES = {"maximum": "F_max", "minimum": "F_min", "stroke": "F_stroke", "stroke peak": "F_stroke", "E1": "E1"}


def first_discretisation(body: Body, order: int) -> Discretisation:
    """The drawing's own mesh. A film with upright walls is taken to stay flat, until a test says otherwise."""
    degree = 4 if body.thickness > _THICK * body.scales.width else 2
    section = PLANE if body.law.dimension == 2 else Section(degree, "symmetric" if body.lean is None else "whole")
    return Discretisation(Mesh.unrefined(body.drawing.coarse), order, section)


def released(discretisation: Discretisation) -> Discretisation:
    """Free to leave the plane."""
    return replace(discretisation, section=Section(discretisation.section.degree, "whole"))


def control_for(settings: Verification, first: Discretisation, to_hold: bool = False) -> Control:
    cap = settings.cap(first.order, len(first.mesh.coarse.cells), first.section.dimension)
    return Control(settings.marking, settings.refine, settings.coarsen, cap, aim=0.6 if to_hold else 0.97)


def shortfall(control: Control, ending: Ending) -> list[str]:
    """Why a tolerance was not met, if it was not."""
    why = {"capped": messages.capped(control.max_elements), "creased": messages.CREASED, "stalled": messages.STALLED}
    return [why[ending]] if ending in why else []


class Solution:
    def __init__(
        self,
        paths: Paths,
        settings: Verification,
        wanted: Sequence[str],
        start: Start | None = None,
        for_curve: bool = False,
    ) -> None:
        """`paths` are those of the first discretisation. A curve needs them followed on the last one too."""
        self.body, self.settings, self.wanted = paths.problem.body, settings, wanted
        first = paths.problem.discretisation
        # The stress may peak anywhere on the path, so no shortcut leads to it.
        guesses = start.guesses(self.body, first) if start and "S_max" not in wanted else {}
        self._near = start if guesses else None
        self.control, self._doubts = control_for(settings, first, to_hold=not for_curve), list[str]()
        self.followed = self._follow(Landmarks(paths, guesses))  # on the last mesh that saw the whole path
        self._first, self.assessment = self.followed.cycle, self._assessed(self.followed)
        if settings.controls:
            served = [step.after for step in steps_of(self.followed) if step.before.travel < self.followed.horizon]
            self.control = replace(self.control, most_compressed=most_compressed(self.followed.problem, served[::-3]))
            self._doubts += self._adapt(for_curve)

    def _assessed(self, landmarks: Landmarks) -> Assessment:
        force_only = {"travel_max", "travel_min", "S_max"}.isdisjoint(self.wanted)
        return Assessment(landmarks, cast(Estimator, self.settings.estimator), force_only)

    def _adapt(self, for_curve: bool) -> list[str]:
        """Until the errors are within the tolerance on a mesh whose own path leads to the same landmarks."""
        is_smooth = not self.followed.cycle.steps or self.followed.cycle.is_smooth
        if self._pays_to_sample(is_smooth) and (finer := self._adapted_to_samples(for_curve)):
            if for_curve or not is_smooth:
                self.followed = self._follow(self.followed.anew(finer))
            self.assessment = self._assessed(self.followed if for_curve or not is_smooth else self.followed.on(finer))
        for _ in range(_MOST_ROUNDS):
            self.assessment, ending = adapt(self.assessment, self._demands, self.control)
            last = self.assessment.landmarks
            if last is self.followed or (is_smooth and not for_curve):
                return shortfall(self.control, ending)
            # A finer mesh may snap onto another branch, which locating the landmarks from their guesses cannot see.
            self.followed = self._follow(last if last.cycle.steps else last.anew(last.problem))
            if self._agree(self.followed, last):
                return shortfall(self.control, ending)
            self.assessment = self._assessed(self.followed)
        return [messages.UNSETTLED]

    def _pays_to_sample(self, is_smooth: bool) -> bool:
        """It does where an estimate takes a solve, unless a smooth path's landmarks show that the mesh will do."""
        if self.settings.estimator != "goal" or self.assessment.estimators.can_recover or not self.followed.cycle.steps:
            return False
        return not is_smooth or any(demand.excess > 1 for demand in self._demands(self.assessment))

    def _adapted_to_samples(self, for_curve: bool) -> Problem | None:
        """A problem that meets the demands at states near the landmarks; None if the present one does."""
        landmarks, width, largest = self.followed, self.body.scales.width, self.largest_force()
        steps, wanted = steps_of(landmarks), dict[State, list[str]]()
        for name in (*self._watched, *self._relative(self.assessment)):
            wanted.setdefault(stand_in(landmarks[RESPONSES[name].landmark], steps, width), []).append(name)
        if for_curve and "F_min" in self._watched:  # the curve's error often peaks between the extremes
            middle = (landmarks["maximum"].travel + landmarks["minimum"].travel) / 2
            between = min((step.after for step in landmarks.cycle.steps), key=lambda state: abs(state.travel - middle))
            wanted.setdefault(stand_in(between, steps, width), ["F_max"])

        def demands(sampled: SampledPath) -> list[Demand]:
            found = []
            for point, names in zip(sampled.points, wanted.values(), strict=True):
                (estimators, state), richer = (point.estimators, point.state), point.richer
                allowed = self.settings.allowed_error(max(largest, abs(state.force)))
                found.append(Demand(point.estimate, _MARGIN * allowed))
                for quantity in {RESPONSES[name].quantity for name in names}:
                    if quantity == "stiffness":
                        error = estimators.by_interpolation(richer.discretisation, richer.z, richer.slope - state.slope)
                        found.append(Demand(error, _MARGIN * self._allowed(quantity, state.slope, largest)))
                    if quantity == "stress":
                        size = nodal_stress(point.problem).largest(state.u)
                        found.append(
                            Demand(estimators.of_stress(state, richer), self._allowed(quantity, size, largest))
                        )
            return found

        start = SampledPath([CurvePoint(self.assessment.estimators, state, "goal") for state in wanted])
        sampled, ending = adapt(start, demands, replace(self.control, is_eager=True, aim=min(self.control.aim, 0.8)))
        self.control = replace(self.control, has_creased=ending == "creased")
        return None if sampled is start else sampled.points[0].problem

    def _follow(self, landmarks: Landmarks) -> Landmarks:
        """With the watched landmarks located; anew with the whole section, if the film leaves its plane."""
        for name in self._watched:
            landmarks[RESPONSES[name].landmark]
        problem = landmarks.problem
        if problem.section.is_mirrored and "F_min" in self._watched:
            landmarks["middle"]
            if not landmarks.cycle.steps and is_clearly_flat(problem, [point.state for point in landmarks.found]):
                return landmarks
            landmarks.cycle.way_out  # noqa: B018
        if not problem.section.is_mirrored or leaves_plane(problem, states_of(landmarks)) is None:
            return landmarks
        return self._follow(Landmarks(Paths(Problem(self.body, released(problem.discretisation)))))

    def _agree(self, followed: Landmarks, located: Landmarks) -> bool:
        allowed = 1e-3 * self.largest_force(located)
        pairs = ((followed[name], located[name]) for name in (RESPONSES[each].landmark for each in self._watched))
        return followed.problem is located.problem and all(
            abs(a.force - b.force) <= allowed and abs(a.travel - b.travel) <= 0.1 * self.body.scales.width
            for a, b in pairs
        )

    @property
    def _watched(self) -> tuple[str, ...]:
        """The responses whose force is controlled.

        With any landmark of the cycle goes the maximum, which sets the scale, and keeps the mesh that is to be held
        from a chance cancellation.
        """
        places = [RESPONSES[name].landmark for name in self.wanted]
        names = [_FORCES.get(place, "F_min") for place in places]
        scale = ["F_max"] if "F_min" in names and not self._near else []
        return tuple(dict.fromkeys([*scale, *names, *(place for place in places if place in ("E2", "E3"))]))

    def largest_force(self, landmarks: Landmarks | None = None) -> float:
        typical, landmarks = self.body.typical_force, landmarks or self.assessment.landmarks
        forces = [abs(landmarks[RESPONSES[name].landmark].force) for name in self._watched]
        if self._near and {"F_max", "F_min"} & set(self._watched):
            forces.append(self._near.largest * typical)
        return max(*forces, typical / 10)  # a flat body has both its extremes at no force

    def _demands(self, assessment: Assessment) -> list[Demand]:
        largest = self.largest_force(assessment.landmarks)
        demands = [Demand(assessment.estimate_of(name), self.settings.allowed_error(largest)) for name in self._watched]
        for name in self._relative(assessment):
            allowed = self._allowed(RESPONSES[name].quantity, assessment.value(name, False), largest)
            demands.append(Demand(assessment.estimate_of(name), allowed))
        return demands

    def _relative(self, assessment: Assessment) -> list[str]:
        """The responses that are held to a share of their own size. Linear elements would need a vast mesh for most."""
        kinds = ("stress",) if assessment.estimators.can_recover else ("stress", "stiffness", "frequency")
        names = (name for name in self.wanted if RESPONSES[name].quantity in kinds and assessment.estimates(name))
        return [name for name in names if not is_absent(assessment.landmarks, name)]

    def _allowed(self, quantity: str, size: float, largest_force: float) -> float:
        """A stiffness passes through zero, and a body at rest may have no stress, so each has a floor."""
        floors = {"stiffness": largest_force / self.body.scales.width, "stress": self.body.buckling_stress}
        return _RELATIVE_TOLERANCE * max(abs(size), floors.get(quantity, 1e-300) / 10)

    def value(self, name: str) -> float:
        return self.assessment.value(name, self.settings.corrects)

    def gradients(self, variations: Variations, names: Sequence[str]) -> dict[str, Array]:
        """Of the named responses."""
        terms = {name: self.assessment.terms(name, self.settings.corrects, variations) for name in names}
        return gradients_of(terms, variations)

    @property
    def jumps(self) -> list[tuple[float, float, float]]:
        return jumps_in(self.followed.cycle.steps or self.followed.paths.steps)

    def doubts(self, with_figures: bool = False) -> list[str]:
        doubts, cycle = list(self._doubts), self.followed.cycle
        if self.settings.estimator == "goal":
            asked = [name for name in self._watched if name[0] == "F" and (name != "F_max" or self._asks_for_maximum)]
            if any(abs(self.assessment.error(name)) > ROUGH_ERROR * self.largest_force() for name in asked):
                doubts.append(messages.COARSE)
        for each in dict.fromkeys((self._first, cycle)):
            if each.gave_up_at is not None and not cycle.is_bistable:
                doubts.append(messages.gave_up(each.gave_up_at if with_figures else None))
                break
        if cycle.steps and cycle.latches_only_on_the_way_back:
            doubts.append(messages.LATCHES)
        return doubts

    @property
    def _asks_for_maximum(self) -> bool:
        return any(RESPONSES[name].landmark == "maximum" for name in self.wanted)

    def start(self) -> Start:
        body, last = self.body, self.assessment.discretisation
        is_flat = last.section.family == "symmetric"
        anchor = self._near.anchor if self._near else np.empty(0)
        if self.followed.cycle.steps:
            anchor = signature(body) if is_flat and self.followed.cycle.is_smooth else np.empty(0)
        if len(anchor) and last.section.is_mirrored and "F_min" in self._watched:
            self.assessment.landmarks["middle"]
        landmarks = {
            name: (guess.kind, guess.at.travel, guess.force, guess.rate, guess.at.u)
            for name, guess in (self.assessment.landmarks.guesses.items() if len(anchor) else ())
            if isinstance(guess, Guess) and "peak" not in name and (guess.kind in ("turn", "zero") or name == "middle")
        }
        largest = self.largest_force() / body.typical_force
        return Start(body.drawing.meshed_at, last.mesh.tree, last.section.degree, anchor, largest, landmarks)


def steps_of(landmarks: Landmarks) -> list[Step]:
    """All that were taken to find them."""
    cycle = landmarks.cycle
    return list({step.after: step for step in (*cycle.steps, *cycle.steps_back, *landmarks.paths.steps)}.values())


def states_of(landmarks: Landmarks) -> list[State]:
    return [landmarks.paths.rest, *(step.after for step in steps_of(landmarks))]
