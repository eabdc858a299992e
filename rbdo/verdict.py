"""Why a design may be wrong, or why none was found, in sentences."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rbdo.evaluation import DesignEvaluator
from rbdo.problem import Constraint
from rbdo.search import DesignSearchEnd
from rbdo.verification import Measurements
from reliability.models.language.tree import Node
from reliability.statistics.moments import ROUNDING
from reliability.statistics.statistic import Measurement

ACTIVE = 30  # a row within this many times its slack of zero is active
# In β or standard deviations: by how much the check may differ beyond its own interval, and by how much in all.
ALLOWANCE, MOST_ALLOWED = 0.01, 0.05

ENDINGS = {
    "unfinished": "The search was cut short, so a better design may exist. Raise `iterations` or `budget`.",
    "blocked": "The search ended next to designs that cannot be assessed ({failure}), so a better design may exist. "
    "Add a constraint or a bound that keeps away from them.",
    "noisy": "The search was stopped by noise, a jump or a kink in the responses, so a better design may exist. Run "
    "again from this design, have the model give more digits, or use the strategy 'surface'.",
}


@dataclass(frozen=True)
class Verdict:
    """`values` and `checks` are empty if there was no design to take them at."""

    designs: DesignEvaluator
    end: DesignSearchEnd
    values: Measurements
    checks: Measurements

    def value(self, formula: Node, found: Measurements) -> float:
        y = self.end.best.y if self.end.best else self.designs.space.origin
        return self.designs.program.formulation.value(formula, y, {s: each.value for s, each in found.items()})

    def is_met(self, constraint: Constraint) -> bool:
        best, rows = self.end.best, self._rows(constraint)
        return best is not None and bool((best.shortfall[rows] <= best.slack[rows]).all())

    def is_active(self, constraint: Constraint) -> bool:
        best, rows = self.end.best, self._rows(constraint)
        return best is not None and bool((best.state.values[1:][rows] <= ACTIVE * best.slack[rows]).any())

    def sentences(self) -> tuple[list[str], list[str]]:
        """The doubts, and the notes that leave the status alone."""
        if not (self.end.best and self.end.best.feasible):
            return [self._why_infeasible()], []
        active = list(filter(self.is_active, self.designs.program.formulation.problem.constraints))
        notes = [f"The design lies at the edge of {c.label}." for c in active if c.implied_by]
        if doubts := list(self._doubts(active)):
            return doubts, notes
        # A design that is safer than it need be meets the test of a local method, but not the promise of `auto`.
        spare = [sentence for constraint in active for sentence in self._spare(constraint)]
        return (spare, notes) if self.designs.settings.chosen.checks_itself else ([], spare + notes)

    def _rows(self, constraint: Constraint) -> list[int]:
        return [i for i, source in enumerate(self.designs.program.sources) if source == constraint]

    def _doubts(self, active: list[Constraint]) -> Iterator[str]:
        formulation = self.designs.program.formulation
        problem = formulation.problem
        for constraint in problem.constraints:
            yield from self._breach(constraint)
        if self._differs(problem.objective):
            value, checked = (self.value(problem.objective, found) for found in (self.values, self.checks))
            yield f"The objective is {value:.5g}, but {checked:.5g} by the independent check. {self._advice()}"
        deciding = formulation.used_by(
            *map(formulation.expanded, [problem.objective, *(g for c in active for g in c.gaps)])
        )
        for text in problem.statistics:
            for statistic in formulation.behind(text):
                own, check = self.values[statistic], self.checks[statistic]
                if statistic in deciding:
                    yield from (f"For {text}: {_clause(doubt)}" for doubt in own.doubts)
                if statistic in deciding or check.met_failures or math.isnan(check.value):  # it may only look idle
                    yield from (f"The check of {text} is in doubt: {_clause(doubt)}" for doubt in check.doubts)
        if self.end.ending in ENDINGS:
            yield ENDINGS[self.end.ending].format(failure=_clause(self.designs.failure).rstrip("."))
        yield from map(_clause, self.end.doubts)

    def _breach(self, constraint: Constraint) -> Iterator[str]:
        """A sentence if the check breaks the constraint by more than can be blamed on its own error."""
        for gap in constraint.gaps if self.designs.program.formulation.problem.is_statistical(*constraint.gaps) else ():
            if (excess := -self.value(gap, self.checks)) > self._allowance(gap, ALLOWANCE, MOST_ALLOWED):
                yield f"The independent check breaks {constraint.label} by {excess:.3g}: it {self._finds(constraint)}"

    def _spare(self, constraint: Constraint) -> Iterator[str]:
        """A sentence if the check finds a constraint that holds the design back to be well clear of its limit."""
        if self._differs(constraint.quantity):
            why = f"the independent check {self._finds(constraint)}"
            yield f"{constraint.label} is met with room to spare, so a better design may exist: {why}"

    def _finds(self, constraint: Constraint) -> str:
        value, checked = (self.value(constraint.quantity, found) for found in (self.values, self.checks))
        return f"finds {checked:.4g} where the design was made with {value:.4g}. {self._advice()}"

    def _differs(self, formula: Node) -> bool:
        change = abs(self.value(formula, self.checks) - self.value(formula, self.values))
        return math.isfinite(change) and change > self._allowance(formula, MOST_ALLOWED, math.inf)

    def _allowance(self, formula: Node, beyond_noise: float, most: float) -> float:
        """How far the formula moves when each checked statistic moves by what it is allowed."""
        centre, moves = self.value(formula, self.checks), []
        for statistic, check in self.checks.items():
            unit = check.unit or self.values[statistic].unit
            shift = min(check.noise + beyond_noise * unit, most * unit) if unit else check.noise
            moves.append(self.value(formula, self.checks | {statistic: Measurement(check.value + shift)}) - centre)
        return float(np.abs(np.nan_to_num([*moves, ROUNDING * centre], posinf=0.0, neginf=0.0)).sum())

    def _advice(self) -> str:
        method = self.designs.settings.chosen
        if method.checks_itself:
            return "Run again from this design, or with another `seed`."
        return (
            f"Use method 'auto'{', or more `samples`,' if method.samples else ''} to design with the true statistics."
        )

    def _why_infeasible(self) -> str:
        if self.end.best is None:
            if self.end.ending == "unfinished":
                return "The budget ran out before one design was assessed. Raise `budget`."
            why = _clause(self.designs.failure)
            return f"No design could be assessed, neither the start nor others within the bounds: {why}"
        constraints = self.designs.program.formulation.problem.constraints
        reached = [(c, self.value(c.quantity, self.values)) for c in constraints if not self.is_met(c)]
        broken = "; ".join(
            c.label + (f" reaches only {value:.5g}" if math.isfinite(value) else "") for c, value in reached
        )
        if self.end.ending == "unfinished":
            return (
                f"The search was cut short before it found a feasible design: {broken}. Raise `iterations` or `budget`."
            )
        return (
            f"The problem appears to be infeasible: searches from several starts found no design that meets every "
            f"constraint. At the nearest, which is the one reported, {broken}. Relax that, or widen the bounds."
        )


def _clause(warning: str) -> str:
    """A method's warning without its target, which is an internal one."""
    return re.sub(r"^At (level|probability|beta) \S+[:,] ", "", warning)
