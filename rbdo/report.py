"""From the design that a search ended at to the result: values, the independent check, the status and its reasons."""

import math
import re

from rbdo.assessment import Assessment
from rbdo.assessor import Assessor
from rbdo.problem import Constraint
from rbdo.results import ConstraintResult, DesignResult, Start, StatisticResult
from rbdo.search import Found
from rbdo.values import Values, finite
from reliability.model import Array
from reliability.models.language.tree import COMPARISONS, Call, Node, Number, difference, names
from reliability.results import Status

ACTIVE = 30  # a row within this many times its slack of zero is active
# In β or standard deviations: by how much the check may differ beyond its own interval, and by how much in all.
ALLOWANCE = 0.01
MOST_ALLOWED = 0.05

ENDINGS = {
    "unfinished": "The search was cut short, so a better design may exist. Raise `iterations` or `budget`.",
    "walled": "The search ended next to designs that cannot be assessed ({failure}), so a better design may exist. "
    "Add a constraint or a bound that keeps away from them.",
}


class Report:
    """`start`, `values` and `checks` are empty where there was no design to take them at."""

    def __init__(self, assessor: Assessor, found: Found, start: Values, values: Values, checks: Values) -> None:
        self._assessor, self._programme, self._problem = assessor, assessor.programme, assessor.programme.problem
        self._found, self._start, self._values, self._checks = found, start, values, checks
        self._y = found.best.y if found.best else assessor.space.origin

    def result(self, notes: tuple[str, ...]) -> DesignResult:
        assessor, problem, best, origin = self._assessor, self._problem, self._found.best, self._assessor.space.origin
        constraints = tuple(self._constraint(i, constraint) for i, constraint in enumerate(problem.constraints))
        feasible = best is not None and best.feasible
        doubts = self._doubts(constraints) if feasible else [self._why_infeasible(constraints)]
        # A design that is safer than it need be meets the test of a local method, but not the promise of `auto`.
        spare = [self._spare(c, r) for c, r in zip(problem.constraints, constraints, strict=True) if r.active]
        if spare := [sentence for sentence in spare if sentence and feasible and not doubts]:
            doubts, notes = (spare, notes) if assessor.settings.method == "auto" else (doubts, (*spare, *notes))
        status: Status = "failed" if not feasible else "doubtful" if doubts else "ok"
        design, evaluator = assessor.space.named(self._y), assessor.space.evaluator
        bounds = {name: {v.lower: "lower", v.upper: "upper"}.get(design[name]) for name, v in problem.design.items()}
        return DesignResult(
            status=status,
            warnings=tuple(dict.fromkeys([*doubts, *notes])),
            summary=f"The {assessor.options.strategy} strategy tried {len(assessor.history)} designs, "
            f"with statistics by the method '{assessor.settings.method}'.",
            strategy=assessor.options.strategy,
            design=design,
            objective=finite(self._value(problem.objective, self._values)) if best else None,
            objective_checked=self._checked(problem.objective),
            objective_error=assessor.mesh_error(best) if best else None,
            constraints=constraints,
            feasible=feasible,
            blocking=tuple(c.expression for c in constraints if best and not c.satisfied),
            at_bounds={name: side for name, side in bounds.items() if side},
            statistics=tuple(self._statistic(text) for text in problem.statistics),
            start=Start(
                assessor.space.named(origin),
                finite(self._value(problem.objective, self._start, origin)),
                tuple(finite(self._value(c.quantity, self._start, origin)) for c in problem.constraints),
            ),
            history=tuple(assessor.history),
            evaluations=evaluator.evaluations,
            check_evaluations=evaluator.check_evaluations,
        )

    def _value(self, formula: Node, values: Values, y: Array | None = None) -> float:
        numbers = {term: found.value for term, found in values.items()}
        return self._programme.value(formula, self._y if y is None else y, numbers)

    def _checked(self, formula: Node) -> float | None:
        terms = [self._programme.readings[name].term for name in names(formula) if name in self._problem.statistics]
        if terms and all(term in self._checks and math.isfinite(self._checks[term].value) for term in terms):
            return finite(self._value(formula, self._checks))
        return None

    def _constraint(self, number: int, constraint: Constraint) -> ConstraintResult:
        best = self._found.best
        rows = [i for i, row in enumerate(self._programme.rows) if row.constraint == number]
        lower, upper = (
            finite(self._value(limit, self._values)) if limit else None
            for limit in (constraint.lower, constraint.upper)
        )
        return ConstraintResult(
            expression=constraint.expression,
            value=finite(self._value(constraint.quantity, self._values)),
            lower=lower,
            upper=upper,
            satisfied=best is not None and bool((best.shortfall[rows] <= best.slack[rows]).all()),
            active=best is not None and _is_active(best, rows),
            checked=self._checked(constraint.quantity),
        )

    def _statistic(self, text: str) -> StatisticResult:
        statistic, reading = self._problem.statistics[text], self._programme.readings[text]
        start, value, checked = (
            finite(reading.of(values[reading.term].value)[0]) if reading.term in values else None
            for values in (self._start, self._values, self._checks)
        )
        response, level, tail = statistic.argument, value if statistic.kind == "quantile" else None, "cdf"
        match statistic.argument:
            case Call(relation, (left, Number(threshold))) if relation in COMPARISONS:
                response, level, tail = left, threshold, "cdf" if "<" in relation else "ccdf"
            case _ if reading.term.kind == "index":
                response, level = reading.term.formula, 0.0
        own, check = self._values.get(reading.term), self._checks.get(reading.term)
        ends = sorted(reading.of(end)[0] for end in check.interval) if check and check.interval else None
        return StatisticResult(
            expression=text,
            kind=statistic.kind,
            response=str(response),
            level=level,
            tail=tail,
            start=start,
            value=value,
            checked=checked if check and math.isfinite(check.value) else None,
            interval=(finite(ends[0]), finite(ends[1])) if ends else None,
            points=(check.points if check else ()) or (own.points if own else ()),
        )

    def _doubts(self, constraints: tuple[ConstraintResult, ...]) -> list[str]:
        problem = self._problem
        doubts = [self._breach(c, result) for c, result in zip(problem.constraints, constraints, strict=True)]
        value, checked = self._value(problem.objective, self._values), self._checked(problem.objective)
        if checked is not None and abs(checked - value) > self._allowance(problem.objective, MOST_ALLOWED, math.inf):
            doubts.append(f"The objective is {value:.5g}, but {checked:.5g} by the independent check. {self._advice()}")
        deciding = [
            problem.objective,
            *(c.quantity for c, r in zip(problem.constraints, constraints, strict=True) if r.active),
        ]
        for text in dict.fromkeys(
            name for formula in deciding for name in names(formula) if name in problem.statistics
        ):
            term = self._programme.readings[text].term
            doubts += [f"For {text}: {_clause(doubt)}" for doubt in self._values[term].doubts]
            doubts += [f"The check of {text} is in doubt: {_clause(doubt)}" for doubt in self._checks[term].doubts]
        doubts.append(ENDINGS.get(self._found.ending, "").format(failure=_clause(self._assessor.failure).rstrip(".")))
        return [doubt for doubt in (*doubts, *map(_clause, self._found.doubts)) if doubt]

    def _breach(self, constraint: Constraint, result: ConstraintResult) -> str:
        """A sentence if the independent check breaks the constraint by more than it can be blamed on its own error."""
        for limit, sign in ((constraint.lower, 1), (constraint.upper, -1)):
            if limit is not None and set(names(gap := difference(limit, constraint.quantity))) & set(
                self._problem.statistics
            ):
                excess = sign * self._value(gap, self._checks)
                if excess > self._allowance(gap, ALLOWANCE, MOST_ALLOWED):
                    return (
                        f'The independent check breaks "{constraint.expression}" by {excess:.3g}: it finds '
                        f"{self._value(constraint.quantity, self._checks):.4g} where the design was made with "
                        f"{self._value(constraint.quantity, self._values):.4g}. {self._advice()}"
                    )
        return ""

    def _spare(self, constraint: Constraint, result: ConstraintResult) -> str:
        """A sentence if the check finds a constraint that holds the design back to be well clear of its limit."""
        if result.value is None or result.checked is None:
            return ""
        if abs(result.checked - result.value) <= self._allowance(constraint.quantity, MOST_ALLOWED, math.inf):
            return ""
        return (
            f'"{constraint.expression}" is met with room to spare, so a better design may exist: the independent check '
            f"finds {result.checked:.4g} where the design was made with {result.value:.4g}. {self._advice()}"
        )

    def _allowance(self, formula: Node, beyond_noise: float, most: float) -> float:
        """How far the formula moves when each checked statistic moves by what it is allowed."""
        centre, total = self._value(formula, self._checks), 0.0
        numbers = {term: found.value for term, found in self._checks.items()}
        for term, check in self._checks.items():
            unit = check.unit or self._values[term].unit
            shift = min(check.noise + beyond_noise * unit, most * unit) if unit else check.noise
            moved = self._programme.value(formula, self._y, numbers | {term: check.value + shift})
            total += abs(moved - centre) if math.isfinite(moved - centre) else 0.0
        return total + 1e-12 * abs(centre) if math.isfinite(centre) else 0.0

    def _advice(self) -> str:
        method = self._assessor.settings.method
        if method == "auto":
            return "Run again from this design, or with another `seed`."
        more = ", or more `samples`," if method in ("monte-carlo", "lhs", "importance", "subset") else ""
        return f"Use method 'auto'{more} to design with the true statistics."

    def _why_infeasible(self, constraints: tuple[ConstraintResult, ...]) -> str:
        if self._found.best is None:
            if self._found.ending == "unfinished":
                return "The budget ran out before one design was assessed. Raise `budget`."
            why = _clause(self._assessor.failure)
            return f"No design could be assessed, neither the start nor others within the bounds: {why}"
        broken = "; ".join(
            f'"{c.expression}"' + ("" if c.value is None else f" reaches only {c.value:.5g}")
            for c in constraints
            if not c.satisfied
        )
        if self._found.ending == "unfinished":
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


def _is_active(best: Assessment, rows: list[int]) -> bool:
    return bool((best.state.values[1:][rows] <= ACTIVE * best.slack[rows]).any())
