"""Works out every term at the designs that a strategy asks for, and keeps the record of the search."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from rbdo.assessment import Assessment, assemble
from rbdo.options import Options
from rbdo.programme import Programme
from rbdo.results import Step
from rbdo.space import Site, Space, UnusableDesignError
from rbdo.statistics.choice import tracker_for
from rbdo.statistics.direct import Nominal
from rbdo.statistics.points import Points
from rbdo.statistics.terms import Estimate, Term, Tracker
from reliability.budget import BudgetSpent
from reliability.model import Array
from reliability.models.language.tree import names
from reliability.settings import LOCAL_METHODS, Settings

SHORT_STRIDE = 1e-3  # after a step shorter than this, nothing is done roughly


class Assessor:
    def __init__(
        self,
        programme: Programme,
        space: Space,
        settings: Settings,
        options: Options,
        progress: Callable[[Step], None] | None,
    ) -> None:
        self.programme, self.space, self.settings, self.options = programme, space, settings, options
        self.trackers: dict[Term, Tracker] = {
            term: tracker_for(term, space, settings, options) for term in programme.terms
        }
        self.corrections: dict[Term, float] = {}  # what the study's method adds to the tracker's value
        self.history: list[Step] = []
        self.failure = ""  # why the latest unusable design was so
        self._progress = progress
        self._known: dict[bytes, tuple[Site, dict[Term, Estimate]]] = {}
        self._steps: dict[bytes, int] = {}
        self._yardsticks: Array | None = None
        self._spent = 0  # evaluations that went into assessments

    @property
    def guided(self) -> bool:
        """Whether trackers only steer, and the study's own method has to correct them."""
        return self.settings.method not in LOCAL_METHODS and self.options.strategy != "surface"

    @property
    def steps_left(self) -> float:
        """How many more designs the limit on iterations and the budget allow."""
        cost = max(self._spent, 1) / max(len(self.history), 1)
        return min(self.options.iterations - len(self.history), self.space.evaluator.remaining / cost)

    def assess(self, y: Array, rough: bool = False, record: bool = True) -> Assessment | None:
        """None where the model or the method fails. `rough` lets searches on a dear model stop short."""
        y, before = np.clip(y, self.space.lower, self.space.upper) + 0.0, self.space.evaluator.evaluations
        try:
            if y.tobytes() not in self._known:
                site = Site(self.space, y, self._stride(y) if rough else 0.0)
                self._known[y.tobytes()] = (site, self._estimates(site, self._memories_near(y)))
            assessment = self._assessment(*self._known[y.tobytes()])
        except UnusableDesignError as error:
            self._known.pop(y.tobytes(), None)
            assessment, self.failure = None, str(error)
        self._spent += self.space.evaluator.evaluations - before
        if record and y.tobytes() not in self._steps:
            self._record(y, assessment)
        return assessment

    def confirm(self, current: Assessment) -> Assessment | None:
        """Finish the searches that a rough assessment cut short, to their loose tolerance."""
        site, estimates = current.site, current.estimates
        if not site.hurried:
            return current
        site.hurried = False
        try:
            for term, tracker in self.trackers.items():
                if isinstance(tracker, Points) and not all(plane.is_settled for plane in estimates[term].memory):
                    estimates[term] = tracker.estimate(site, estimates[term].memory)
        except UnusableDesignError as error:
            self.failure = str(error)
            del self._known[site.y.tobytes()]
            return None
        confirmed = self._assessment(site, estimates)
        if (i := self._steps.get(site.y.tobytes())) is not None:
            self.history[i] = replace(self.history[i], violation=self.violation(confirmed))
        return confirmed

    def sharpen(self, current: Assessment) -> Assessment:
        """Take the searches of a rough assessment to their full tolerance."""
        site, estimates = current.site, current.estimates
        if site.stride:
            site.stride, site.hurried = 0.0, False
            searched = [(term, tracker) for term, tracker in self.trackers.items() if isinstance(tracker, Points)]
            estimates |= {term: tracker.estimate(site, estimates[term].memory) for term, tracker in searched}
        return self._assessment(site, estimates)

    def recall(self, y: Array) -> Assessment | None:
        """A design that was assessed before."""
        try:
            return self._assessment(*self._known[y.tobytes()]) if y.tobytes() in self._known else None
        except (UnusableDesignError, BudgetSpent):
            return None

    def revisit(self, assessment: Assessment) -> None:
        """Ask the evaluator again for the points behind a design, so that it notes what the model said of them."""
        site = assessment.site
        with contextlib.suppress(UnusableDesignError, BudgetSpent):
            for term, estimate in assessment.estimates.items():
                if term.kind == "nominal":
                    site.values([term.formula], site.nataf.means[None])
                for probes in estimate.probes:
                    site.values([probes.formula], probes.x)

    def mesh_error(self, assessment: Assessment) -> float | None:
        """The model's estimate of exact minus uncorrected, for an objective that holds no statistic."""
        problem, site, evaluator = self.programme.problem, assessment.site, self.space.evaluator
        if not evaluator.model.traits.errors or set(names(problem.objective)) & set(problem.statistics):
            return None
        text = str(problem.objective)
        errors = evaluator.evaluate(site.nataf.named(site.nataf.means) | site.constants, [text]).errors
        return float(errors[text][0]) if text in errors and np.isfinite(errors[text][0]) else None

    def accept(self, assessment: Assessment) -> None:
        """Note in the history that the search moved here."""
        if (i := self._steps.get(assessment.y.tobytes())) is not None:
            self.history[i] = replace(self.history[i], accepted=True)

    def known(self) -> list[tuple[Array, dict[Term, Estimate]]]:
        return [(site.y, estimates) for site, estimates in self._known.values()]

    def best(self) -> Assessment | None:
        """The best feasible design that was seen, or else the nearest to being feasible."""
        seen = [self._assessment(*entry) for entry in self._known.values() if len(entry[1]) == len(self.trackers)]
        return min(seen, key=self.rank, default=None)

    def rank(self, assessment: Assessment) -> tuple[int, float]:
        """Sorts feasible designs by their objective, and after them the others by their violation."""
        return (0, assessment.objective) if assessment.feasible else (1, self.violation(assessment))

    def revise(self, current: Assessment, memories: dict[Term, Any]) -> Assessment:
        """Work some terms out again from new memories. What was known of them at other designs is dropped."""
        estimates = current.estimates | {t: self.trackers[t].estimate(current.site, m) for t, m in memories.items()}
        for _, earlier in self._known.values():
            for term in memories:
                earlier.pop(term, None)
        self._known = {key: entry for key, entry in self._known.items() if key != current.y.tobytes()}
        self._known[current.y.tobytes()] = (current.site, estimates)
        return self._assessment(current.site, estimates)

    def violation(self, assessment: Assessment) -> float:
        """The worst row's shortfall, over that row's slope at the first design."""
        if self._yardsticks is None or len(self._yardsticks) != len(assessment.shortfall):
            slopes = np.linalg.norm(assessment.state.gradients[1:], axis=1)
            self._yardsticks = np.where(
                slopes > 0, slopes, np.maximum(np.abs(assessment.state.values[1:]), assessment.slack)
            )
        return 0.0 if assessment.feasible else float((assessment.shortfall / self._yardsticks).max())

    def _stride(self, y: Array) -> float:
        stride = min((float(np.linalg.norm(site.y - y)) for site, _ in self._known.values()), default=0.0)
        return stride if stride > SHORT_STRIDE and not self.space.evaluator.model.traits.arrays else 0.0

    def _memories_near(self, y: Array) -> dict[Term, Any]:
        """For each term, its memory at the nearest design where it is known."""
        furthest_first = sorted(self._known.values(), key=lambda entry: -np.abs(entry[0].y - y).sum())
        return {term: estimate.memory for _, estimates in furthest_first for term, estimate in estimates.items()}

    def _estimates(self, site: Site, memories: dict[Term, Any]) -> dict[Term, Estimate]:
        nominal = [term.formula for term, tracker in self.trackers.items() if isinstance(tracker, Nominal)]
        if nominal:  # in one run of the model
            site.slopes(nominal, None)
        return {term: tracker.estimate(site, memories.get(term)) for term, tracker in self.trackers.items()}

    def _assessment(self, site: Site, estimates: dict[Term, Estimate]) -> Assessment:
        terms = self.programme.terms
        if missing := [term for term in terms if term not in estimates]:
            memories = self._memories_near(site.y)
            estimates |= {term: self.trackers[term].estimate(site, memories.get(term)) for term in missing}
        return assemble(self.programme, site, estimates, self.corrections)

    def _record(self, y: Array, assessment: Assessment | None) -> None:
        objective = violation = None
        if assessment:
            terms = dict(zip(self.programme.terms, assessment.values, strict=True))
            objective = self.programme.value(self.programme.problem.objective, y, terms)
            violation = self.violation(assessment)
        self._steps[y.tobytes()] = len(self.history)
        step = Step(
            len(self.history), self.space.named(y), objective, violation, False, self.space.evaluator.evaluations
        )
        self.history.append(step)
        if self._progress:
            self._progress(step)
