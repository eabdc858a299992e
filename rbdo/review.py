"""Second looks at a design: for most probable points that were not being followed, and at the true statistics."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from rbdo.assessment import Assessment
from rbdo.assessor import Assessor
from rbdo.space import UnusableDesignError
from rbdo.statistics.direct import Measurement, lean, measure
from rbdo.statistics.points import Points
from rbdo.statistics.terms import Estimate, Term
from reliability.budget import BudgetSpent
from reliability.model import Array

MOST_BRANCHES = 4
RELEVANT = 1.5  # a row this many standard deviations from its limit is not worth scouting for
DECISIVE = 0.1  # and one this near decides the design
SETTLED = 0.005  # a change of a correction, in β or in standard deviations, that needs no further round


class Reviewer:
    def __init__(self, assessor: Assessor) -> None:
        self._assessor, self._programme = assessor, assessor.programme
        self._accepted = 0
        self._reconsidered: set[bytes] = set()
        self.doubts: list[str] = []

    def now_and_then(self, current: Assessment) -> Assessment | None:
        """Scout after 2, 4, 8, ... accepted designs. Later rivals show in rejected steps, or at the end."""
        self._accepted += 1
        return self.scout(current) if self._accepted > 1 and self._accepted.bit_count() == 1 else None

    def after_setbacks(self, current: Assessment) -> Assessment | None:
        """Steps keep failing if the design that they are compared with was flattered. Returns it afresh if it was."""
        if current.y.tobytes() in self._reconsidered:
            return None
        self._reconsidered.add(current.y.tobytes())
        sharp = self._assessor.sharpen(current)
        moved = (np.abs(sharp.values - current.values) > SETTLED * current.units).any()
        return self.scout(sharp) or (sharp if moved else None)

    def scout(self, current: Assessment) -> Assessment | None:
        """Look for rivals of the points being followed. Returns the design afresh if there are any.

        A warm-started search stays with one point, and an optimiser left to it would push the risk onto another.
        """
        memories: dict[Term, Any] = {}
        current = self._assessor.sharpen(current)
        terms = list(self._programme.terms)
        for i, term in enumerate(terms):
            tracker, estimate = self._assessor.trackers[term], current.estimates[term]
            if term.branch or not isinstance(tracker, Points) or len(tracker.system.modes) > 1:
                continue
            family = [k for k, t in enumerate(terms) if replace(t, branch=0) == term]
            if estimate.memory[0].far or not any(current.matters(k, RELEVANT) for k in family):
                continue
            rivals = np.array([point.u for point in tracker.rivals(current.site, estimate.memory[0])])
            if self._assessor.guided:
                memories |= self._with_points(current, term, rivals)
            elif len(rivals):
                memories |= self._with_branches(current, i, rivals)
        return self._assessor.revise(current, memories) if memories else None

    def calibrate(self, current: Assessment) -> tuple[Assessment, bool]:
        """Correct each tracker to the study's method at this design. Also says whether the corrections had settled."""
        assessor, terms, nataf = self._assessor, self._programme.terms, current.site.nataf
        measured, memories = self._measure(current), dict[Term, Any]()
        for i, found in measured.items():
            if found.points and current.matters(i, RELEVANT):
                points = nataf.to_u(np.array([[point[name] for name in nataf.names] for point in found.points]))
                memories |= self._with_points(current, terms[i], points)
        estimates = assessor.revise(current, memories).estimates
        for i, found in measured.items():
            assessor.corrections[terms[i]] = self._correction(terms[i], estimates[terms[i]], found)
        after = assessor.recall(current.y) or current
        settled = all(
            abs(after.values[i] - current.values[i]) <= max(SETTLED * after.units[i], found.noise)
            for i, found in measured.items()
            if after.matters(i, DECISIVE) or current.matters(i, DECISIVE)
        )
        return after, settled

    def _measure(self, current: Assessment) -> dict[int, Measurement]:
        """Each statistical term by the study's method. Under a budget, two thirds are kept for later rounds."""
        evaluator, settings = self._assessor.space.evaluator, self._assessor.settings
        terms = {i: term for i, term in enumerate(self._programme.terms) if term.kind != "nominal"}
        share = int(evaluator.remaining / (3 * len(terms))) if terms and evaluator.remaining < math.inf else None
        measured, self.doubts = {}, []
        for i, term in terms.items():
            effort = settings if current.matters(i, RELEVANT) else lean(current.site, settings)
            try:
                with evaluator.limited(share):
                    found = measure(current.site, term, effort, hints_of(current.estimates[term]))
            except (UnusableDesignError, BudgetSpent) as error:
                found = Measurement(math.nan, doubts=(f"The method could not confirm the design: {error}",))
            self.doubts += found.doubts if current.matters(i, DECISIVE) else ()
            if math.isfinite(found.value):
                measured[i] = found
        return measured

    def _correction(self, term: Term, estimate: Estimate, found: Measurement) -> float:
        """Integration along rays is sharper than sampling, so under `auto` it stands unless the sample refutes it."""
        is_exact = self._assessor.settings.method == "auto" and not isinstance(self._assessor.trackers[term], Points)
        if is_exact and abs(found.value - estimate.value) <= found.noise:
            return 0.0
        return found.value - estimate.value

    def _with_points(self, current: Assessment, term: Term, points: Array) -> dict[Term, Any]:
        tracker, planes = self._assessor.trackers[term], current.estimates[term].memory
        if not isinstance(tracker, Points):
            return {}
        more = tracker.including(current.site, planes, points)
        return {term: more} if len(more) > len(planes) else {}

    def _with_branches(self, current: Assessment, i: int, rivals: Array) -> dict[Term, Any]:
        """A local method's statistic is the worst over its points. Each is followed by a copy of the term."""
        term = self._programme.terms[i]
        family = [t for t in self._programme.terms if replace(t, branch=0) == term]
        planes = [current.estimates[member].memory[0] for member in family]
        new = [u for u in rivals if not any(plane.stands_for(u) for plane in planes)]
        if not new:
            return {}
        # A branch whose point has vanished has slid onto another's, and is free to follow the new one.
        idle = [t for k, t in enumerate(family) if any(other.stands_for(planes[k].point.u) for other in planes[:k])]
        if not idle and len(family) == MOST_BRANCHES:
            return {}
        rises = np.zeros(len(self._programme.rows), dtype=bool)  # another term's rows may just have been added
        rises[: len(current.slack)] = current.state.by_term[1:, i] > 0
        branch = idle[0] if idle else self._programme.branch(term, rises)
        self._assessor.trackers[branch] = self._assessor.trackers[term]
        return {branch: [planes[0].starting_at(new[0])]}


def hints_of(estimate: Estimate) -> Array | None:
    """The points in u on which an estimate leans most."""
    points = [u for p in estimate.probes if p.u is not None and len(p.u) < 10 for u in p.u if u.any()]
    return np.array(points) if points else None
