"""The problem as the optimisers see it: an objective to minimise and rows that must not be negative, over terms.

A limit on a probability or an index is held through the inverse measure: P(G ≤ 0) ≤ p exactly when the p-quantile of
G is at least zero. The two admit the same designs, but the quantile exists however safe or unsafe a design is, and it
is nearly as smooth in the design as the model itself.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from rbdo.formulas import Formulas
from rbdo.problem import Constraint, Problem, Statistic
from rbdo.space import Site, UnusableDesignError
from rbdo.statistics.terms import Term, density
from reliability.errors import InputError
from reliability.events import is_strict, margin_of, negated, system_of
from reliability.gaussian import index_of, probability_of
from reliability.model import Array
from reliability.models.language.calculus import evaluate
from reliability.models.language.tree import Call, Name, Node, Number, difference, names, rewrite

LARGEST_INDEX = 30.0


@dataclass(frozen=True)
class Reading:
    """How a name in a formula is read off a term."""

    term: Term
    form: str = "same"  # or "negated", or "probability" of an index

    def of(self, value: float) -> tuple[float, float]:
        """The name's value, and its derivative by the term's (for a probability, eq. 2.79)."""
        if self.form == "probability":
            return probability_of(value), -density(value)
        return (-value, -1.0) if self.form == "negated" else (value, 1.0)


@dataclass(frozen=True)
class Row:
    formula: Node
    constraint: int  # which of the user's it comes from
    equality: bool = False

    def rewritten(self, changes: Mapping[Node, Node]) -> "Row":
        return replace(self, formula=rewrite(self.formula, changes.get))


@dataclass(frozen=True)
class State:
    """The objective and then each row, at one design."""

    values: Array  # (1 + rows,)
    gradients: Array  # (1 + rows, k), by the scaled design
    by_term: Array  # (1 + rows, terms)

    def tightened(self, cushion: Array) -> "State":
        return replace(self, values=self.values - np.append(0.0, cushion))


class Programme:
    def __init__(self, problem: Problem, start: Site, inverse: bool = True, certain: Sequence[Node] = ()) -> None:
        """Without `inverse`, limits are held on the index itself. The formulas in `certain` feel no scatter."""
        self._inverse, self._certain = inverse, certain
        self.problem, self._start, self._space = problem, start, start.space
        model = start.space.evaluator.model
        given = {**model.defaults, **start.constants}
        self.fixed = {n: x for n, x in given.items() if n not in (*start.moving, *problem.design, *start.nataf.names)}
        self.readings = {text: self._reading(text, statistic) for text, statistic in problem.statistics.items()}
        self.inverses: dict[Term, list[tuple[float, Reading]]] = {}  # for an index: its limits, and the quantiles there
        self.objective = self._objective()
        self.rows = [row for i, constraint in enumerate(problem.constraints) for row in self._rows(i, constraint)]
        # The terms behind a limit's inverse measure are needed at every design; the user's own statistic is not.
        used = [name for formula in (self.objective, *(row.formula for row in self.rows)) for name in names(formula)]
        for name in used:
            if name not in (*self.readings, *self.fixed, *problem.design):
                self.readings[name] = Reading(Term("nominal", Name(name)))
        terms = dict.fromkeys(self.readings[name].term for name in used if name in self.readings)
        self.terms = sorted(terms, key=lambda term: term.kind != "nominal")
        self._compile()

    @property
    def equalities(self) -> NDArray[np.bool_]:
        return np.array([row.equality for row in self.rows], dtype=bool)

    def is_certain(self, formula: Node) -> bool:
        return formula in self._certain or negated(formula) in self._certain

    def state(self, y: Array, values: Array, gradients: Array) -> State:
        """From the terms' values (terms,) and gradients (terms, k). The algebra around them is exact."""
        read = np.array([reading.of(values[i]) for reading, i in self._used]).reshape(-1, 2)
        results, slopes = self._formulas(np.append(self._space.physical(y), read[:, 0]))
        by_term = (slopes[:, len(y) :] * read[:, 1]) @ np.eye(len(values))[[i for _, i in self._used]]
        state = State(results, slopes[:, : len(y)] * self._space.scale + by_term @ gradients, by_term)
        if not (np.isfinite(state.values).all() and np.isfinite(state.gradients).all()):
            raise UnusableDesignError("the objective or a constraint has no finite value or slope")
        return state

    def value(self, formula: Node, y: Array, terms: Mapping[Term, float]) -> float:
        """One of the user's formulas. NaN if it needs a term that is not given."""
        read = {name: r.of(terms.get(r.term, math.nan))[0] for name, r in self.readings.items()}
        return float(evaluate(formula, self.fixed | self._space.named(y) | read))

    def branch(self, term: Term, rises: NDArray[np.bool_]) -> Term:
        """Add a copy of a term, for another most probable point. From now on the statistic is the lesser of the two.

        `rises` marks the rows that rise with the term. Those can be held for each copy, which leaves no kink.
        """
        copy = replace(term, branch=len(self.terms))
        self.terms.append(copy)
        old = [name for name, reading in self.readings.items() if reading.term == term]
        renamed: dict[Node, Node] = {}
        least: dict[Node, Node] = {}
        for name in old:
            self.readings[new := f"{name} {copy.branch}"] = replace(self.readings[name], term=copy)
            renamed[Name(name)] = Name(new)
            least[Name(name)] = Call("min" if self.readings[name].form == "same" else "max", (Name(name), Name(new)))
        splits = rises & ~self.equalities
        kept = [row if split else row.rewritten(least) for row, split in zip(self.rows, splits, strict=True)]
        self.rows = kept + [row.rewritten(renamed) for row, split in zip(self.rows, splits, strict=True) if split]
        self.objective = rewrite(self.objective, least.get)
        self._compile()
        return copy

    def _compile(self) -> None:
        used = {name: reading for name, reading in self.readings.items() if reading.term in self.terms}
        self._used = [(reading, self.terms.index(reading.term)) for reading in used.values()]
        formulas = [self.objective, *(row.formula for row in self.rows)]
        self._formulas = Formulas(formulas, [*self._space.names, *used], self.fixed)

    def _objective(self) -> Node:
        objective = self.problem.objective
        if isinstance(objective, Name) and objective.name in self.readings:
            reading = self.readings[objective.name]
            if reading.form == "probability":  # it spans decades; its index has the same optimum
                self.readings["index of the objective"] = Reading(reading.term, "negated")
                objective = Name("index of the objective")
        return negated(objective) if self.problem.maximizes else objective

    def _rows(self, number: int, constraint: Constraint) -> list[Row]:
        equality = constraint.lower == constraint.upper
        sides = [(constraint.lower, True)] if equality else [(constraint.lower, True), (constraint.upper, False)]
        rows = [self._excess(constraint, limit, is_lower) for limit, is_lower in sides if limit is not None]
        return [Row(formula, number, equality) for formula in rows if formula is not None]

    def _excess(self, constraint: Constraint, limit: Node, is_lower: bool) -> Node | None:
        """What must not be negative for the quantity to keep to this limit; None if every design does."""
        quantity = constraint.quantity
        reading = self.readings.get(quantity.name) if isinstance(quantity, Name) else None
        bound = self._constant(limit)
        if reading is None or reading.term.kind != "index" or bound is None:
            return difference(quantity, limit) if is_lower else difference(limit, quantity)
        if reading.form == "probability":
            if bound == (0 if is_lower else 1) and constraint.lower != constraint.upper:
                return None
            bound, is_lower = _index(bound, constraint.expression, "constraints"), not is_lower
        if abs(bound) > LARGEST_INDEX:
            problem = (
                f'in "{constraint.expression}" the index must lie within ±{LARGEST_INDEX:g}. Usual ones are 2 to 6.'
            )
            raise InputError("constraints", problem)
        name = f"{quantity} at {bound!r}"
        if self.is_certain(reading.term.formula):  # the event happens or it does not
            self.readings[name] = Reading(Term("nominal", reading.term.formula))
            return Name(name) if is_lower else negated(Name(name))
        if self._inverse:
            self.readings[name] = _quantile(reading.term.formula, bound)
            self.inverses.setdefault(reading.term, []).append((bound, self.readings[name]))
        else:
            self.readings[name] = Reading(reading.term)
        excess = Name(name) if self._inverse else difference(Name(name), Number(bound))
        return excess if is_lower else negated(excess)

    def _reading(self, text: str, statistic: Statistic) -> Reading:
        in_objective = text in names(self.problem.objective)
        key = ("maximize" if self.problem.maximizes else "minimize") if in_objective else "constraints"
        if not self._start.nataf.dimension:
            raise InputError(key, f'"{text}" needs scatter, but no input has any. Give one a distribution.')
        if statistic.kind in ("mean", "std"):
            return Reading(Term("mean" if statistic.kind == "mean" else "std", statistic.argument))
        if statistic.probability is not None:
            probability = self._constant(statistic.probability)
            if probability is None:
                raise InputError(key, f'in "{text}" the probability must be a number or a constant.')
            reading = _quantile(statistic.argument, _index(probability, text, key))
            return Reading(Term("nominal", statistic.argument)) if self.is_certain(statistic.argument) else reading
        margin = margin_of(statistic.argument)
        assert margin is not None
        term = Term("index", self._balanced(margin), -1e-300 if is_strict(statistic.argument) else 0.0)
        return Reading(term, "probability" if statistic.kind == "probability" else "same")

    def _balanced(self, margin: Node) -> Node:
        """The modes of a system may be in any units. Each is divided by its own scatter at the start."""
        system = system_of(margin)
        if len(system.modes) == 1:
            return margin
        origin = np.zeros(self._start.nataf.dimension)
        points = [self._start.limit(mode).point(origin) for mode in system.modes]
        sizes = [(max(point.steepness, abs(point.value) / 100) if point.usable else 0) or 1.0 for point in points]
        return system.margin(float(f"{size:.3g}") for size in sizes)

    def _constant(self, node: Node) -> float | None:
        if isinstance(node, Number):
            return node.value
        return float(evaluate(node, self.fixed)) if set(names(node)) <= set(self.fixed) else None


def _quantile(formula: Node, index: float) -> Reading:
    """Quantiles of the upper tail are those of the lower tail of the negated formula."""
    if index >= 0:
        return Reading(Term("quantile", formula, index))
    return Reading(Term("quantile", negated(formula), -index), "negated")


def _index(probability: float, text: str, key: str) -> float:
    if not probability_of(LARGEST_INDEX) < probability < 1:
        raise InputError(key, f'in "{text}" a probability must lie strictly between 0 and 1. Write 5% as 0.05.')
    return index_of(probability)
