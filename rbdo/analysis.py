"""The stages of a design analysis: the search, the statistics at its start and end, the check, the report."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rbdo.assessor import Assessor
from rbdo.options import Options
from rbdo.problem import Problem
from rbdo.programme import Programme
from rbdo.report import Report
from rbdo.results import DesignResult, Step
from rbdo.search import Found, search
from rbdo.space import Site, Space, UnusableDesignError
from rbdo.values import Values, checks_at, contradictions, values_at
from reliability.budget import BudgetSpent
from reliability.errors import InputError
from reliability.local.form import FORM
from reliability.local.search import Search
from reliability.models.language.tree import Node
from reliability.settings import LOCAL_METHODS, Settings

FLAT = "A response has no slope to follow, so the strategy 'surface' was used, on the probabilities themselves."


@dataclass(frozen=True)
class Analysis:
    problem: Problem
    space: Space
    settings: Settings
    options: Options
    progress: Callable[[Step], None] | None

    def run(self) -> DesignResult:
        evaluator = self.space.evaluator
        with evaluator.limited(self.settings.budget):
            assessor = self._assessor(self.options, inverse=True)
            flat = _flat_margins(assessor)
            if certain := [margin for margin in flat if _is_certain(self.space, margin)]:
                assessor = self._assessor(self.options, True, certain)
            if is_flat := assessor.settings.method not in LOCAL_METHODS and flat != certain:
                assessor = self._assessor(replace(self.options, strategy="surface"), False, certain)
            found, start, values = self._search(assessor)
            if found.best and found.best.feasible and contradictions(assessor, found.best, values):
                history, assessor = assessor.history, self._assessor(self.options, False, certain)
                assessor.history += history
                found, start, values = self._search(assessor)
        with evaluator.checking():
            checks = checks_at(assessor, found.best, values) if found.best else {}
        # What the model said of designs on the way is no mark against the last one.
        evaluator.forget_sentences()
        if found.best:
            assessor.revisit(found.best)
        return Report(assessor, found, start, values, checks).result((FLAT,) if is_flat else ())

    def _assessor(self, options: Options, inverse: bool, certain: Sequence[Node] = ()) -> Assessor:
        try:
            programme = Programme(self.problem, Site(self.space, self.space.origin), inverse, certain)
        except UnusableDesignError as error:
            raise InputError("design", f"the start cannot be used: {error}. Move it further inside.") from None
        except BudgetSpent:
            raise InputError("budget", "is too small for one design. Raise it.") from None
        return Assessor(programme, self.space, replace(self.settings, budget=None), options, self.progress)

    def _search(self, assessor: Assessor) -> tuple[Found, Values, Values]:
        found = search(assessor)
        values = values_at(assessor, found.best) if found.best else {}
        first = assessor.recall(self.space.origin)
        return found, values_at(assessor, first, corrected=False) if first else {}, values


def _flat_margins(assessor: Assessor) -> list[Node]:
    """The margins for which the model runs at the start, but which are flat all round it, as a count or a flag is."""
    site, flat = Site(assessor.space, assessor.space.origin), []
    with contextlib.suppress(BudgetSpent):
        if assessor.settings.method in LOCAL_METHODS and assessor.assess(site.y):
            return []
        for term in assessor.programme.terms:
            if term.kind in ("quantile", "index"):
                centre = Search(site.limit(term.formula), FORM, Settings()).centre
                if centre.usable and not centre.steepness:
                    flat.append(term.formula)
    return flat


def _is_certain(space: Space, margin: Node) -> bool:
    """Whether a flat margin depends on the design alone. A second design tells it from a flag, or a factor at 0."""
    lower, upper = space.box(space.origin, 0.1)
    with contextlib.suppress(BudgetSpent, UnusableDesignError):
        sites = [Site(space, y) for y in (space.origin, np.linspace(0.6, 0.9, len(lower)) * (upper - lower) + lower)]
        here, there = (site.values([margin], site.nataf.means[None])[0, 0] for site in sites)
        return bool(here != there) and all(site.is_certain(margin) for site in sites)
    return False
