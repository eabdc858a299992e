"""The responses of one specimen as its verification mode reports them: the four modes are one path through here."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import cast

import numpy as np

from errest.adapt import Control, Demand, Estimator, adapt
from errest.assessment import Assessment
from fem.problem import Problem
from fem.responses import FORCES, ZEROS, value_of
from fem.survey import Survey
from mems.device import remarks
from mems.device.settings import Verification
from mems.device.specimen import Specimen
from mems.device.start import Start, signature
from meshes.coarse import Array
from meshes.forest import Mesh

_STRESS_TOLERANCE = 0.005  # relative
_ROUGH_ERROR = 0.1  # of the largest force; past this the estimate itself cannot be trusted
# Relative steps of the differences that are taken on the fixed mesh. Some landmarks are located less closely.
_STEPS, _ROUGH_STEPS = (0.0, 1e-4), (-3e-3, 3e-3)


def control_for(settings: Verification, order: int, mesh: Mesh, to_hold: bool = False) -> Control:
    cap = settings.cap(order, len(mesh.coarse.cells))
    return Control(settings.marking, settings.refine, settings.coarsen, cap, aim=0.6 if to_hold else 0.97)


class Solution:
    def __init__(
        self, specimen: Specimen, order: int, settings: Verification, wanted: Sequence[str], start: Start | None = None, to_hold: bool = False
    ) -> None:
        self.specimen, self.settings, self.wanted = specimen, settings, wanted
        body = specimen.body
        mesh = start.mesh_for(body) if start else Mesh.unrefined(body.drawing.coarse)
        # The stress may peak anywhere on the path, so no shortcut leads to it.
        hints = start.hints_for(body, mesh, order) if start and "S_max" not in wanted else {}
        self._near = start if hints else None
        self._first = Survey(Problem(body, mesh, order), hints)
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
        """Of each wanted response. What the adjoint cannot give is differenced, always on the mesh at hand."""
        tangents = self.specimen.tangents(names)
        terms = {name: self.assessment.terms(name, self.settings.corrects) for name in self.wanted}
        gradients = {
            name: np.zeros(len(names)) if each.sensitivity is None else tangents @ each.sensitivity
            for name, each in terms.items()
        }
        for survey in dict.fromkeys(each.survey for each in terms.values() if each.rest):
            rests = {name: each.rest for name, each in terms.items() if each.rest and each.survey is survey}
            slopes = [self._differences(survey, list(rests.values()), tangent) for tangent in tangents]
            for name, slope in zip(rests, np.transpose(slopes), strict=True):
                gradients[name] += slope
        return gradients

    def _differences(self, survey: Survey, functions: Sequence[Callable[[Survey], float]], tangent: Array) -> Array:
        if np.isnan(tangent).any():  # an input with no derivative, such as a count
            return np.full(len(functions), np.nan)
        hints, space = survey.hints, survey.problem.space

        def at(size: float) -> tuple[float, Array]:
            body, step = self.specimen.nudged(tangent, size) if size else (None, 0.0)
            there = Survey(Problem(body, space.mesh, space.order), hints) if body else survey
            return step, np.array([function(there) for function in functions])

        is_rough = any(hint.kind in ("jump", "flat") for hint in hints.values())
        (low, below), (high, above) = map(at, _ROUGH_STEPS if is_rough else _STEPS)
        return (above - below) / (high - low)

    @property
    def jumps(self) -> list[tuple[float, float, float]]:
        """The travel of each, with the force before and after."""
        steps = self.assessment.survey.steps
        jumps = [s for s in steps if s.kind == "jump"] or [s for s in self._first.steps if s.kind == "jump"]
        return [(jump.before.travel, jump.before.force, jump.after.force) for jump in jumps]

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
