"""The responses of one specimen as its verification mode reports them: the four modes are one path through here."""

from collections.abc import Sequence
from functools import cached_property
from typing import cast

import numpy as np

from errest.adapt import Control, Demand, Estimator, adapt
from errest.assessment import Assessment
from fem.path import Walker, jumps_in
from fem.problem import Problem
from fem.responses import FORCES, ZEROS, value_of
from fem.survey import Survey
from mems.device import remarks
from mems.device.gradients import gradients_of
from mems.device.settings import Verification
from mems.device.specimen import Specimen
from mems.device.start import Start, signature
from meshes.coarse import Array
from meshes.forest import Mesh

_STRESS_TOLERANCE = 0.005  # relative
_ROUGH_ERROR = 0.1  # of the largest force; past this the estimate itself cannot be trusted


def control_for(settings: Verification, order: int, mesh: Mesh, to_hold: bool = False) -> Control:
    cap = settings.cap(order, len(mesh.coarse.cells))
    return Control(settings.marking, settings.refine, settings.coarsen, cap, aim=0.6 if to_hold else 0.97)


class Solution:
    def __init__(
        self,
        specimen: Specimen,
        order: int,
        settings: Verification,
        wanted: Sequence[str],
        start: Start | None = None,
        to_hold: bool = False,
        walker: Walker | None = None,
    ) -> None:
        self.specimen, self.settings, self.wanted = specimen, settings, wanted
        body = specimen.body
        mesh = start.mesh_for(body) if start else Mesh.unrefined(body.drawing.coarse)
        # The stress may peak anywhere on the path, so no shortcut leads to it.
        hints = start.hints_for(body, mesh, order) if start and "S_max" not in wanted else {}
        self._near = start if hints else None
        self._first = Survey(walker.problem if walker else Problem(body, mesh, order), hints, walker)
        self.assessment = Assessment(self._first, cast(Estimator, settings.estimator))
        self.control, self._met = control_for(settings, order, mesh, to_hold), True
        if settings.controls:
            self.assessment, self._met = adapt(self.assessment, self._demands, self.control)

    def largest_force(self, assessment: Assessment) -> float:
        typical = self.specimen.body.typical_force
        if self._near:
            return self._near.largest * typical
        forces = [abs(value_of(assessment.survey, name)) for name in self._extremes]
        return max(*forces, typical / 10)  # a flat body has both its extremes at no force

    @cached_property
    def _extremes(self) -> tuple[str, ...]:
        """Those to watch. A mesh that is to be held serves both, which also keeps it from a chance cancellation."""
        needed = {"F_max" if name.endswith("_max") and name != "S_max" else "F_min" for name in self.wanted}
        return tuple(name for name in FORCES if name in needed or (name == "F_max" and not self._near))

    def _demands(self, assessment: Assessment) -> list[Demand]:
        allowed = self.settings.allowed_error(self.largest_force(assessment))
        names = *self._extremes, *(name for name in ZEROS if name in self.wanted)
        demands = [Demand(assessment.estimate_at(name), allowed) for name in names]
        if "S_max" in self.wanted and assessment.estimates("S_max"):
            demands.append(
                Demand(assessment.estimate_at("S_max"), _STRESS_TOLERANCE * assessment.value("S_max", False))
            )
        return demands

    def value(self, name: str) -> float:
        return self.assessment.value(name, self.settings.corrects)

    def gradients(self, names: Sequence[str]) -> dict[str, Array]:
        terms = {name: self.assessment.terms(name, self.settings.corrects) for name in self.wanted}
        return gradients_of(terms, self.specimen, names)

    @property
    def jumps(self) -> list[tuple[float, float, float]]:
        return jumps_in(self.assessment.survey.steps) or jumps_in(self._first.steps)

    def doubts(self) -> list[str]:
        """These hold no figure of the point, so a study that meets one many times says it once."""
        doubts, assessment, settings = [], self.assessment, self.settings
        if not self._met:
            doubts.append(remarks.capped(self.control.max_elements))
        if settings.estimator == "goal":
            largest = self.largest_force(assessment)
            if any(abs(assessment.error(name)) > _ROUGH_ERROR * largest for name in self._asked_extremes):
                doubts.append(remarks.COARSE)
        if self._first.steps and "F_min" in self._extremes and self._first.falls_again():
            doubts.append(remarks.SECOND_DIP)
        return doubts

    @property
    def _asked_extremes(self) -> list[str]:
        return [name for name in self._extremes if name == "F_min" or {"F_max", "travel_max"} & set(self.wanted)]

    def start(self) -> Start:
        body, survey = self.specimen.body, self.assessment.survey
        if self._near:
            anchor = self._near.anchor
        else:
            anchor = signature(body) if "F_min" in self._extremes and self._first.is_plain else np.empty(0)
        hints = survey.hints if len(anchor) else {}
        landmarks = {
            name: (hint.kind, hint.travel, hint.rate, hint.u) for name, hint in hints.items() if name != "peak"
        }
        largest = self.largest_force(self.assessment) / body.typical_force
        return Start(body.drawing.meshed_at, self.assessment.mesh.tree, anchor, largest, landmarks)
