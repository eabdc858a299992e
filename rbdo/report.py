"""The result of a design analysis, from the design that its search ended at."""

import math
from collections.abc import Iterator

from rbdo.problem import Constraint, DesignProblem, StatisticCall
from rbdo.results import ConstraintResult, DesignResult, StartResult, StatisticResult
from rbdo.theory import TheoryCheck
from rbdo.verdict import Verdict
from rbdo.verification import Measurements
from reliability.models.language.tree import COMPARISONS, Call, Name, Node, Number
from reliability.statistics.statistic import Measurement

NOTABLE = 0.01  # a theory's error of this share of a limited quantity is worth a warning


class DesignReport:
    """`stated` is the problem as the user wrote it, and `start` has its statistics at the start, if they are known."""

    def __init__(self, stated: DesignProblem, verdict: Verdict, start: Measurements, theory: TheoryCheck) -> None:
        self._stated, self._verdict, self._start, self._theory = stated, verdict, start, theory
        self._formulation = verdict.designs.program.formulation

    def result(self) -> DesignResult:
        """Without the counts of evaluations and the model's own warnings, which the caller has."""
        problem, verdict, designs, best = self._stated, self._verdict, self._verdict.designs, self._verdict.end.best
        constraints, feasible = tuple(map(self._constraint, problem.constraints)), best is not None and best.feasible
        (doubts, notes), design = verdict.sentences(), designs.space.named(best.y if best else designs.space.origin)
        bounds = {name: {v.lower: "lower", v.upper: "upper"}.get(design[name]) for name, v in problem.design.items()}
        blocking = (
            c.implied_by or c.expression for c in self._formulation.problem.constraints if not verdict.is_met(c)
        )
        return DesignResult(
            status="failed" if not feasible else "doubtful" if doubts or self._theory.doubts else "ok",
            warnings=(*doubts, *self._theory.doubts, *notes, *self._theory_notes(), *self._theory.warnings),
            summary=f"The {designs.options.strategy} strategy tried {len(designs.history.steps)} designs, "
            f"with statistics by the method '{designs.settings.method}'.",
            strategy=designs.options.strategy,
            design=design,
            objective=self._final(problem.objective, problem.objective_text) if best else None,
            objective_checked=self._checked(problem.objective),
            objective_error=designs.objective_error(best) if best else None,
            constraints=constraints,
            feasible=feasible,
            blocking=tuple(dict.fromkeys(blocking)) if best else (),
            at_bounds={name: side for name, side in bounds.items() if side},
            statistics=tuple(self._statistic(text, call) for text, call in problem.statistics.items()),
            start=StartResult(
                designs.space.named(designs.space.origin),
                self._initial(problem.objective, problem.objective_text),
                tuple(self._initial(c.quantity, c.expression) for c in problem.constraints),
            ),
            history=tuple(designs.history.steps),
            evaluations=0,
            check_evaluations=0,
            objective_theory_error=self._theory_error(problem.objective),
        )

    def _implied(self, source: str) -> list[Constraint]:
        return [constraint for constraint in self._formulation.problem.constraints if constraint.implied_by == source]

    def _initial(self, formula: Node, source: str = "") -> float | None:
        """A formula at the start. None if a response in `source`, a constraint or the objective, does not exist."""
        values, origin = {s: found.value for s, found in self._start.items()}, self._formulation.space.origin
        if any(self._formulation.value(gap, origin, values) < 0 for c in self._implied(source) for gap in c.gaps):
            return None
        return _finite(self._formulation.value(formula, origin, values))

    def _final(self, formula: Node | None, source: str = "") -> float | None:
        """Likewise at the final design."""
        if formula is None or not all(map(self._verdict.is_met, self._implied(source))):
            return None
        return _finite(self._verdict.value(formula, self._verdict.values))

    def _checked(self, formula: Node) -> float | None:
        return (
            _finite(self._verdict.value(formula, self._verdict.checks))
            if self._stated.is_statistical(formula)
            else None
        )

    def _theory_error(self, formula: Node) -> float | None:
        full, own = (self._verdict.value(formula, found) for found in (self._theory.values, self._verdict.values))
        return _finite(full - own) if self._theory.values else None

    def _theory_notes(self) -> Iterator[str]:
        for constraint in self._formulation.problem.constraints:
            error, value = (
                self._theory_error(constraint.quantity),
                self._verdict.value(constraint.quantity, self._verdict.values),
            )
            is_broken = any(self._verdict.value(gap, self._theory.values) < 0 for gap in constraint.gaps)
            if error and is_broken and abs(error) > NOTABLE * abs(value):
                yield (
                    f"The model rests on a simplified theory. By the full one, {constraint.label} would be broken, at "
                    f"about {value + error:.3g}. See `theory_error`."
                )

    def _constraint(self, constraint: Constraint) -> ConstraintResult:
        family = [constraint, *self._implied(constraint.expression)]
        return ConstraintResult(
            expression=constraint.expression,
            value=self._final(constraint.quantity, constraint.expression),
            lower=self._final(constraint.lower),
            upper=self._final(constraint.upper),
            satisfied=all(map(self._verdict.is_met, family)),
            active=any(map(self._verdict.is_active, family)),
            checked=self._checked(constraint.quantity),
            theory_error=self._theory_error(constraint.quantity),
        )

    def _statistic(self, text: str, call: StatisticCall) -> StatisticResult:
        verdict, value, behind = self._verdict, self._final(Name(text)), self._formulation.behind(text)
        response, level, tail = call.argument, value if call.kind == "quantile" else None, "cdf"
        match call.argument:
            case Call(relation, (left, Number(threshold))) if relation in COMPARISONS:
                response, level, tail = left, threshold, "cdf" if "<" in relation else "ccdf"
            case _ if call.kind in ("probability", "beta"):
                response, level = self._formulation.margins[text], 0.0
        checks = {
            statistic: check for statistic in behind if (check := verdict.checks.get(statistic)) and check.interval
        }
        ends = [{s: Measurement(c.interval[end]) for s, c in checks.items() if c.interval} for end in (0, 1)]
        low, high = sorted(verdict.value(Name(text), verdict.checks | end) for end in ends)
        found = [
            each[statistic] for each in (verdict.checks, verdict.values) for statistic in behind if statistic in each
        ]
        return StatisticResult(
            expression=text,
            kind=call.kind,
            response=str(response),
            level=level,
            tail=tail,
            start=self._initial(Name(text)),
            value=value,
            checked=self._checked(Name(text)),
            interval=(_finite(low), _finite(high)) if checks else None,
            points=next((each.points for each in found if each.points), ()),
        )


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None
