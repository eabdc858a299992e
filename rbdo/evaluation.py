"""The statistics at the designs that a strategy asks for. Each design starts from the nearest earlier one."""

from typing import Any

import numpy as np

from rbdo.history import History
from rbdo.iterate import Iterate, assemble
from rbdo.options import DesignOptions
from rbdo.program import NonlinearProgram
from reliability.model import Array
from reliability.settings import Settings
from reliability.statistics.moments import MomentCheck, MomentTracker
from reliability.statistics.parametric import Configuration, NoStatisticError
from reliability.statistics.statistic import Linearization, Statistic
from reliability.statistics.trackers import NominalTracker, tracker_for

SHORT_STRIDE = 1e-3  # after a step shorter than this, nothing is done roughly


class DesignEvaluator:
    def __init__(
        self,
        program: NonlinearProgram,
        start: Configuration,
        settings: Settings,
        options: DesignOptions,
        history: History,
    ) -> None:
        self.program, self.settings, self.options, self.history = program, settings, options, history
        self.space, self.model, slopes = program.space, start.model, options.strategy != "surface"
        self.trackers = {statistic: tracker_for(statistic, start, settings, slopes) for statistic in program.statistics}
        self.needs_corrections = slopes and not settings.chosen.local  # the trackers only approximate the method
        self.corrections: dict[Statistic, float] = {}  # what the method adds to each tracker's value
        self.failure = ""  # why the latest design that could not be evaluated was so
        self.start: Iterate | None = None  # the user's, if it could be evaluated
        self.archive: dict[bytes, Iterate] = {}  # every design seen, with gradients that still tell the curvature
        self._current: dict[bytes, Iterate] = {}  # those whose values still hold too

    def evaluate(self, y: Array, rough: bool = False, record: bool = True) -> Iterate | None:
        """None where the model or the method fails. `rough` lets searches on an expensive model stop short."""
        y, before = np.clip(y, self.space.lower, self.space.upper) + 0.0, self.model.evaluator.evaluations
        try:
            known = self._current.get(y.tobytes())
            found = self.corrected(known) if known else self._anew(Configuration(self.model, y), rough)
        except NoStatisticError as error:
            found, self.failure = None, str(error)
        self.history.spent += self.model.evaluator.evaluations - before
        if record:
            self.history.record(y, found)
        return found

    def corrected(self, found: Iterate) -> Iterate:
        """The same design, with the corrections as they are now."""
        return assemble(self.program, found.at, found.linearizations, self.corrections)

    def sharpened(self, found: Iterate) -> Iterate:
        """The same design, with its rough searches taken to their full tolerance."""
        return self._again(
            found, {statistic: own.memory for statistic, own in found.linearizations.items() if own.rough}
        )

    def revised(self, found: Iterate, memories: dict[Statistic, Any]) -> Iterate:
        """The same design, with some statistics worked out from new memories. Earlier designs lack what those add."""
        found = self._again(found, memories)
        if memories:
            self._current = {found.y.tobytes(): found}
        return found

    def refine(self, moment: Statistic, at: Configuration, check: MomentCheck) -> None:
        """Follow a moment by a rule that can match this check. Nothing that the coarser one said still holds."""
        tracker = self.trackers[moment]
        assert isinstance(tracker, MomentTracker)
        tracker.refine(at, check)
        self.corrections.pop(moment, None)
        self.archive, self._current = {}, {}

    def objective_error(self, found: Iterate) -> float | None:
        """The mesh error of an objective that holds no statistic."""
        problem = self.program.formulation.problem
        return None if problem.is_statistical(problem.objective) else found.at.mesh_error(problem.objective)

    def known(self) -> list[Iterate]:
        """The designs whose statistics still hold."""
        return list(self._current.values())

    def _anew(self, at: Configuration, rough: bool) -> Iterate:
        nearest = min(self._current.values(), key=lambda other: np.linalg.norm(other.y - at.y), default=None)
        stride = float(np.linalg.norm(nearest.y - at.y)) if nearest and rough and not at.cheap else 0.0
        if nominal := [s.formula for s, tracker in self.trackers.items() if isinstance(tracker, NominalTracker)]:
            at.slopes(nominal, None)  # all in one run of the model
        memories = {statistic: own.memory for statistic, own in nearest.linearizations.items()} if nearest else {}
        stride *= stride > SHORT_STRIDE
        return self._keep(
            at, {s: tracker.linearize(at, memories.get(s), stride) for s, tracker in self.trackers.items()}
        )

    def _again(self, found: Iterate, memories: dict[Statistic, Any]) -> Iterate:
        fresh = {
            statistic: self.trackers[statistic].linearize(found.at, memory) for statistic, memory in memories.items()
        }
        return self._keep(found.at, found.linearizations | fresh)

    def _keep(self, at: Configuration, linearizations: dict[Statistic, Linearization]) -> Iterate:
        found = assemble(self.program, at, linearizations, self.corrections)
        self._current[at.y.tobytes()] = self.archive[at.y.tobytes()] = found
        self.start = self.start if at.y.any() else found
        return found
