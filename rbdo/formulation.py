"""The statistics that a user writes, as formulas of the few kinds that `reliability.statistics` can follow.

A limit on a probability or an index is held through the inverse measure: P(G ≤ 0) ≤ p exactly when the p-quantile of
G is at least zero. The two admit the same designs, but the quantile exists however safe or unsafe a design is, and it
is nearly as smooth in the design as the model itself.
"""

import contextlib
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from rbdo.problem import Constraint, DesignProblem, StatisticCall
from rbdo.space import DesignSpace
from reliability.errors import InputError
from reliability.events import is_strict, margin_from, margin_of, negated, system_of
from reliability.gaussian import index_of, probability_of
from reliability.model import Array
from reliability.models.language.calculus import evaluate
from reliability.models.language.tree import Call, Name, Node, Number, difference, names, rewrite
from reliability.statistics.mpp import central_point
from reliability.statistics.parametric import Configuration, NoStatisticError
from reliability.statistics.statistic import LARGEST_INDEX, Statistic

FURTHEST_MODE = 100  # in a system, a mode is scaled as if it were at most this many standard deviations from failing
NEARBY = 0.1  # in the scaled space, where a second design shows whether a mode depends on the design alone
UNEVEN = (0.6, 0.9)  # its place across that neighbourhood, variable by variable, lest their changes cancel
BELOW_ZERO = -1e-300  # a margin is at most this exactly when it is negative
NEVER, ALWAYS = Number(math.inf), Number(-math.inf)  # the margin, or the index, of an event

CutSets = Sequence[tuple[Node, ...]]


class Formulation:
    """Each `Statistic` is a name in the formulas made here. An index has a second name, for its probability."""

    def __init__(self, problem: DesignProblem, space: DesignSpace, start: Configuration) -> None:
        self.problem, self.space, self._start = problem, space, start
        given, varying = {**start.evaluator.model.defaults, **start.constants}, (*start.moving, *start.nataf.names)
        self.fixed = {name: x for name, x in given.items() if name not in (*varying, *problem.design)}
        self.statistics: dict[str, Statistic] = {}
        self.probabilities: dict[str, Statistic] = {}
        self.certain: set[Node] = set()  # the modes that feel no scatter
        self.has_flags = False  # whether some margin feels it, but has no slope to follow
        self.margins: dict[str, Node] = {}  # of each event, by the text of its statistic
        self._cut_sets: dict[str, CutSets] = {}
        self._meanings = {text: self._meaning(text, call) for text, call in problem.statistics.items()}
        written = [problem.objective, *(gap for constraint in problem.constraints for gap in constraint.gaps)]
        self.stated = self.used_by(*map(self.expanded, written))  # the statistics that the result reports on

    def expanded(self, formula: Node) -> Node:
        """One of the user's formulas, in terms of design variables, constants and statistics."""

        def change(node: Node) -> Node | None:
            if not isinstance(node, Name) or node.name in (*self.fixed, *self.problem.design):
                return None
            return self._meanings.get(node.name) or self._name(Statistic("nominal", node))

        return rewrite(formula, change)

    def used_by(self, *formulas: Node) -> list[Statistic]:
        """The statistics in expanded formulas."""
        known = self.statistics | self.probabilities
        return list(dict.fromkeys(known[name] for formula in formulas for name in names(formula) if name in known))

    def behind(self, text: str) -> list[Statistic]:
        """The statistics that make up one that the user wrote."""
        return self.used_by(self._meanings[text])

    def value(self, formula: Node, y: Array, values: Mapping[Statistic, float]) -> float:
        """One of the user's formulas at a design. NaN if it needs a statistic that is not given."""
        expanded = self.expanded(formula)
        known = {name: values.get(statistic, math.nan) for name, statistic in self.statistics.items()}
        known |= {name: probability_of(values.get(index, math.nan)) for name, index in self.probabilities.items()}
        return float(evaluate(expanded, self.fixed | self.space.named(y) | known))

    def objective(self) -> Node:
        """What to minimise. A bare probability spans decades, and its index has the same optimum."""
        objective = self.expanded(self.problem.objective)
        if isinstance(objective, Name) and objective.name in self.probabilities:
            objective = negated(self._name(self.probabilities[objective.name]))
        return negated(objective) if self.problem.maximizes else objective

    def rows(self, constraint: Constraint, inverse: bool) -> list[Node]:
        """What must not be negative; for an equality, be zero. Without `inverse`, limits are held on the index."""
        if constraint.lower == constraint.upper:
            return self._rows(constraint, constraint.lower, True, inverse)
        sides = self._rows(constraint, constraint.lower, True, inverse) + self._rows(
            constraint, constraint.upper, False, inverse
        )
        return [row for side in sides for row in _least_of(side)]

    def _rows(self, constraint: Constraint, limit: Node | None, is_lower: bool, inverse: bool) -> list[Node]:
        if limit is None:
            return []
        text, bound = str(constraint.quantity), self._constant(limit)
        if text not in self._cut_sets or bound is None:
            excess = self.expanded(difference(constraint.quantity, limit))
            return [excess if is_lower else negated(excess)]
        call, index = self.problem.statistics[text], bound
        if call.kind == "probability":
            if bound == (0 if is_lower else 1) and constraint.lower != constraint.upper:
                return []  # every design meets it
            index, is_lower = _index(bound, constraint.expression, "constraints"), not is_lower
        if abs(index) > LARGEST_INDEX:
            why = f"the index must lie within ±{LARGEST_INDEX:g}. Usual ones are 2 to 6."
            raise InputError("constraints", f'in "{constraint.expression}" {why}')

        def excess_of(margin: Node) -> Node:
            return self._quantile(margin, index) if inverse else difference(self._index(margin, call), Number(index))

        excess = self._by_cases(self._cut_sets[text], excess_of, _extremes)
        return [excess if is_lower else negated(excess)]

    def _meaning(self, text: str, call: StatisticCall) -> Node:
        in_objective = text in names(self.problem.objective)
        key = ("maximize" if self.problem.maximizes else "minimize") if in_objective else "constraints"
        if not self._start.nataf.dimension:
            raise InputError(key, f'"{text}" needs scatter, but no input has any. Give one a distribution.')
        if call.kind in ("mean", "std"):
            return self._name(Statistic("mean" if call.kind == "mean" else "std", call.argument))
        if call.probability is not None:
            if (probability := self._constant(call.probability)) is None:
                raise InputError(key, f'in "{text}" the probability must be a number or a constant.')
            beta, cut_sets = _index(probability, text, key), self._split(call.argument, balanced=False)
            return self._by_cases(cut_sets, lambda formula: self._quantile(formula, beta), _extremes)
        margin = margin_of(call.argument)
        assert margin is not None
        self._cut_sets[text], holds = self._split(margin, balanced=True), ">=" if is_strict(call.argument) else ">"
        self.margins[text] = margin_from(self._cut_sets[text])

        def either(mode: Node, safe: Node, failed: Node) -> Node:
            return Call("if", (Call(holds, (mode, Number(0.0))), safe, failed))

        index = self._by_cases(self._cut_sets[text], lambda margin: self._index(margin, call), either)
        return index if call.kind == "beta" else rewrite(index, self._as_probability)

    def _by_cases(
        self, cut_sets: CutSets, of: Callable[[Node], Node], join: Callable[[Node, Node, Node], Node]
    ) -> Node:
        """A statistic `of` a system. A mode without scatter holds or fails outright, so it splits it into two cases."""
        if not cut_sets or () in cut_sets:
            return ALWAYS if cut_sets else NEVER
        mode = next((mode for cut in cut_sets for mode in cut if mode in self.certain), None)
        if mode is None:
            return of(margin_from(cut_sets))
        safe = self._by_cases([cut for cut in cut_sets if mode not in cut], of, join)
        failed = self._by_cases([tuple(other for other in cut if other != mode) for cut in cut_sets], of, join)
        return join(self._name(Statistic("nominal", mode)), safe, failed)

    def _split(self, margin: Node, balanced: bool) -> CutSets:
        """The margin's cut sets. An event's modes may be in any units, so `balanced` divides each by its scatter."""
        system, modes, flags = system_of(margin), [], []
        for mode in system.modes:
            point = central_point(self._start, mode)
            is_flat = point.usable and not point.steepness
            if is_flat and self._is_certain(mode, alone=len(system.modes) == 1):
                self.certain.add(mode)
            else:
                flags.append(is_flat)
                if balanced and len(system.modes) > 1 and point.usable:
                    size = max(point.steepness, abs(point.value) / FURTHEST_MODE) or 1.0
                    mode = Call("/", (mode, Number(float(f"{size:.3g}"))))
            modes.append(mode)
        self.has_flags |= bool(flags) and all(flags)
        return [tuple(modes[i] for i in cut) for cut in system.cut_sets]

    def _is_certain(self, mode: Node, alone: bool) -> bool:
        """Whether a flat mode feels no scatter. A second design tells it from a flag, or from a factor at zero."""
        lower, upper = self.space.box(self.space.origin, NEARBY)
        with contextlib.suppress(NoStatisticError):
            other = Configuration(self._start.model, lower + np.linspace(*UNEVEN, len(lower)) * (upper - lower))
            is_flag = alone and self._start.nominal(mode) == other.nominal(mode)
            return not is_flag and self._start.is_certain(mode) and other.is_certain(mode)
        return False

    def _name(self, statistic: Statistic) -> Name:
        self.statistics[name := f"{statistic.kind}({statistic.formula}; {statistic.at!r})"] = statistic
        return Name(name)

    def _index(self, margin: Node, call: StatisticCall) -> Name:
        return self._name(Statistic("index", margin, BELOW_ZERO if is_strict(call.argument) else 0.0))

    def _quantile(self, formula: Node, index: float) -> Node:
        """Quantiles of the upper tail are those of the lower tail of the negated formula."""
        if index >= 0:
            return self._name(Statistic("quantile", formula, index))
        return negated(self._name(Statistic("quantile", negated(formula), -index)))

    def _as_probability(self, node: Node) -> Node | None:
        if isinstance(node, Name) and self.statistics[node.name].kind == "index":
            self.probabilities[name := f"probability of {node.name}"] = self.statistics[node.name]
            return Name(name)
        return Number(float(node == ALWAYS)) if node in (NEVER, ALWAYS) else None

    def _constant(self, node: Node) -> float | None:
        return float(evaluate(node, self.fixed)) if set(names(node)) <= set(self.fixed) else None


def _extremes(mode: Node, safe: Node, failed: Node) -> Node:
    """A quantile commutes with the least or the greatest of its formula and a number."""
    least = mode if safe == NEVER else Call("min", (mode, safe))
    return least if failed == ALWAYS else Call("max", (failed, least))


def _least_of(row: Node) -> list[Node]:
    """Rows that together say the same as this one, without the kink of its minimum."""
    if isinstance(row, Call) and row.function == "min":
        return [part for argument in row.arguments for part in _least_of(argument)]
    return [row]


def _index(probability: float, text: str, key: str) -> float:
    if not probability_of(LARGEST_INDEX) < probability < 1:
        raise InputError(key, f'in "{text}" a probability must lie strictly between 0 and 1. Write 5% as 0.05.')
    return index_of(probability)
