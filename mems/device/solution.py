"""The responses of one body as its verification mode reports them: the four modes are one path through here."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from errest.adapt import Demand, Estimator, adapt, most_compressed
from errest.assessment import Assessment
from errest.point import CurvePoint, newton_tolerance
from errest.samples import SampledPath
from fem.buckling import is_clearly_flat, leaves_plane
from fem.critical import Guess
from fem.landmarks import Landmarks
from fem.path import Paths, jumps_in
from fem.problem import Problem
from fem.responses import RESPONSES
from fem.sensitivity import Variations
from mems.device import messages
from mems.device.control import control_for, free_to_leave_plane, shortfall
from mems.device.gradients import gradients_of
from mems.device.settings import Verification
from mems.device.start import Start, signature
from mems.device.tolerances import Tolerances
from meshes.coarse import Array

ROUGH_ERROR = 0.1  # of the largest force; past this the estimate itself cannot be trusted
_MOST_ROUNDS = 3  # of adapting the mesh and following the whole path on it again
_SAME_FORCE, _SAME_TRAVEL = 1e-3, 0.1  # of the largest force, and in widths: two ways have led to one landmark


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
        self.body, self.settings, self.wanted, first = (
            paths.problem.body,
            settings,
            wanted,
            paths.problem.discretisation,
        )
        # The stress may peak anywhere on the path, so no shortcut leads to it.
        guesses = start.guesses(self.body, first) if start and "S_max" not in wanted else {}
        self._near = start if guesses else None
        known_force = self._near.largest * self.body.typical_force if self._near else 0.0
        self._tolerances = Tolerances(self.body, settings, wanted, known_force)
        self.control, self._doubts = control_for(settings, first, to_hold=not for_curve), list[str]()
        landmarks = Landmarks(paths, guesses, has_one_dip=bool(self._near and self._near.has_one_dip))
        self.followed = self._follow(landmarks)  # on the last mesh that saw the whole path
        self._first_cycle, self.assessment = self.followed.cycle, self._assessed(self.followed)
        if settings.controls:
            served = [step.after for step in self.followed.steps if step.before.travel < self.followed.horizon]
            self.control = replace(self.control, most_compressed=most_compressed(self.followed.problem, served))
            self._doubts += self._adapt(for_curve)

    def _assessed(self, landmarks: Landmarks) -> Assessment:
        force_only = {"travel_max", "travel_min", "S_max"}.isdisjoint(self.wanted)
        return Assessment(landmarks, cast(Estimator, self.settings.estimator), force_only)

    def _follow(self, landmarks: Landmarks) -> Landmarks:
        """With the landmarks located; anew with all terms through the thickness, if the film leaves its plane."""
        problem, forces = landmarks.problem, self._tolerances.forces
        landmarks.locate(RESPONSES[name].landmark for name in forces)
        if not problem.section.is_mirrored:
            return landmarks
        if "F_min" in forces and not landmarks.cycle.steps:  # the shortcut has seen only a few states
            landmarks.locate(["middle"])
            if not landmarks.cycle.steps and is_clearly_flat(problem, [point.state for point in landmarks.found]):
                return landmarks
            return self._follow(landmarks.anew(problem))
        if leaves_plane(problem, landmarks.states) is None:
            return landmarks
        return self._follow(Landmarks(free_to_leave_plane(problem)))

    def _adapt(self, for_curve: bool) -> list[str]:
        """Until the errors are within the tolerance, on a mesh whose own path leads to the same landmarks.

        A finer mesh may snap onto another branch, which locating the landmarks from their guesses cannot see. So unless
        the path is smooth it is followed again.
        """
        is_smooth = not self.followed.cycle.steps or self.followed.cycle.is_smooth
        follows_again = for_curve or not is_smooth
        if self._pays_to_sample(is_smooth) and (finer := self._adapted_to_samples(for_curve)):
            if follows_again:
                self.followed = self._follow(self.followed.anew(finer))
            self.assessment = self._assessed(self.followed if follows_again else self.followed.on(finer))
        for _ in range(_MOST_ROUNDS):
            self.assessment, ending = adapt(self.assessment, self._tolerances.demands, self.control)
            last = self.assessment.landmarks
            if follows_again and last is not self.followed:
                self.followed = self._follow(last if last.cycle.steps else last.anew(last.problem))
                if not self._agree(self.followed, last):
                    self.assessment = self._assessed(self.followed)
                    continue
            return shortfall(self.control, ending)
        return [messages.UNSETTLED]

    def _pays_to_sample(self, is_smooth: bool) -> bool:
        """It does where an estimate takes a solve, unless a smooth path's landmarks show that the mesh will do."""
        if self.settings.estimator != "goal" or self.assessment.estimators.can_recover or not self.followed.cycle.steps:
            return False
        return not is_smooth or any(demand.excess > 1 for demand in self._tolerances.demands(self.assessment))

    def _adapted_to_samples(self, for_curve: bool) -> Problem | None:
        """A problem that meets the demands at states near the landmarks; None if the present one does."""
        samples, largest = self._tolerances.samples(self.assessment, for_curve), self.largest_force

        def demands(sampled: SampledPath) -> list[Demand]:
            pairs = zip(sampled.points, samples.values(), strict=True)
            return [demand for pair in pairs for demand in self._tolerances.demands_at(*pair, largest)]

        rough = newton_tolerance(self.body, self.settings.allowed_error(largest))
        start = SampledPath([CurvePoint(self.assessment.estimators, state, "goal", rough) for state in samples])
        sampled, ending = adapt(start, demands, self.control.eager())
        self.control = replace(self.control, has_creased=ending == "creased")
        return None if sampled is start else sampled.points[0].problem

    def _agree(self, followed: Landmarks, located: Landmarks) -> bool:
        force, travel = _SAME_FORCE * self.largest_force, _SAME_TRAVEL * self.body.scales.width
        places = (RESPONSES[name].landmark for name in self._tolerances.forces)
        return followed.problem is located.problem and all(
            abs(a.force - b.force) <= force and abs(a.travel - b.travel) <= travel
            for a, b in ((followed[place], located[place]) for place in places)
        )

    @property
    def largest_force(self) -> float:
        return self._tolerances.largest_force(self.assessment.landmarks)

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
            unasked = set() if {"F_max", "travel_max"} & set(self.wanted) else {"F_max"}
            asked = {"F_max", "F_min", "F_stroke"}.intersection(self._tolerances.forces) - unasked
            if any(abs(self.assessment.error(name)) > ROUGH_ERROR * self.largest_force for name in sorted(asked)):
                doubts.append(messages.COARSE)
        ends = [each.gave_up_at for each in (self._first_cycle, cycle) if each.gave_up_at is not None]
        if ends and not cycle.is_bistable:
            doubts.append(messages.gave_up(ends[0] if with_figures else None))
        if cycle.steps and cycle.latches_only_on_the_way_back:
            doubts.append(messages.LATCHES)
        return doubts

    def start(self) -> Start:
        """For the next evaluation nearby."""
        body, last, cycle, landmarks = (
            self.body,
            self.assessment.discretisation,
            self.followed.cycle,
            self.assessment.landmarks,
        )
        anchor = self._near.anchor if self._near else np.empty(0)
        if cycle.steps:
            anchor = signature(body) if last.section.family == "symmetric" and cycle.is_smooth else np.empty(0)
        if len(anchor) and last.section.is_mirrored and "F_min" in self._tolerances.forces:
            landmarks.locate(["middle"])
        guesses = {
            name: (guess.kind, guess.at.travel, guess.force, guess.rate, guess.at.u)
            for name, guess in (landmarks.guesses.items() if len(anchor) else ())
            if isinstance(guess, Guess) and "peak" not in name and (guess.kind in ("turn", "zero") or name == "middle")
        }
        largest = self.largest_force / body.typical_force
        return Start(
            body.drawing.meshed_at,
            last.mesh.tree,
            last.section.degree,
            anchor,
            largest,
            self.followed.has_one_dip,
            guesses,
        )
