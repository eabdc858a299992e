"""A design problem as its user wrote it: variables with bounds, an objective and constraints, parsed and checked."""

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

from reliability.errors import InputError, suggestion
from reliability.events import margin_of
from reliability.models.language.parser import parse
from reliability.models.language.tree import Call, Name, Node, Number, difference, names, rewrite, walk

USAGE = {
    "mean": "mean(stress)",
    "std": "std(stress)",
    "quantile": "quantile(stress, 0.99)",
    "probability": "probability(stress > 300)",
    "beta": "beta(stress > 300)",
}
MOST_VARIABLES = 200  # SLSQP works on dense matrices, at a cost that grows as the cube


@dataclass(frozen=True)
class Variable:
    """A design variable: where the search starts, and the bounds that it keeps to.

    Parameters
    ----------
    start : the first value tried. It need not meet the constraints.
    lower, upper : the bounds. Leave one out for none.
    """

    start: float
    lower: float = -math.inf
    upper: float = math.inf


@dataclass(frozen=True)
class StatisticCall:
    """A statistic as it stands in a formula."""

    kind: str  # a key of USAGE
    argument: Node  # a formula of responses, or an event
    probability: Node | None = None  # of a quantile


@dataclass(frozen=True)
class Constraint:
    """lower <= quantity <= upper. In an equality the two limits are the same."""

    expression: str
    quantity: Node
    lower: Node | None
    upper: Node | None
    implied_by: str | None = None  # the user's constraint or objective, if they did not write this one themselves

    @property
    def label(self) -> str:
        """How a warning names it."""
        reason = f' (without which a response in "{self.implied_by}" does not exist)' if self.implied_by else ""
        return f'"{self.expression}"{reason}'

    @property
    def gaps(self) -> list[Node]:
        """For each limit, what must not be negative."""
        pairs = [(self.quantity, self.lower), (self.upper, self.quantity)]
        return [difference(larger, smaller) for larger, smaller in pairs if larger and smaller]


class DesignProblem:
    """In the parsed formulas each statistic is a name: its own text, which is its key in `statistics`."""

    def __init__(
        self,
        design: Mapping[str, Variable],
        responses: Sequence[str],
        inputs: Sequence[str],
        minimize: str | None = None,
        maximize: str | None = None,
        constraints: Sequence[str] = (),
    ) -> None:
        _check_variables(design)
        if (minimize is None) == (maximize is None):
            raise InputError("minimize", 'give exactly one of minimize and maximize, such as minimize = "b*h".')
        self.design = dict(design)
        self.statistics: dict[str, StatisticCall] = {}
        self._known = dict.fromkeys([*design, *responses, *inputs])
        self.maximizes = minimize is None
        self.objective_text = str(maximize if minimize is None else minimize)
        self.objective = self._objective(self.objective_text, "maximize" if self.maximizes else "minimize")
        texts = [constraints] if isinstance(constraints, str) else constraints or ()
        self.constraints = tuple(self.constraint(text) for text in texts)

    @property
    def names(self) -> tuple[str, ...]:
        """Every name in the objective and the constraints, inside statistics too."""
        inside = [part for call in self.statistics.values() for part in (call.argument, call.probability) if part]
        return names(Call("+", (self.objective, *(gap for c in self.constraints for gap in c.gaps), *inside)))

    def starting_from(self, design: Mapping[str, Variable]) -> "DesignProblem":
        """The same problem with other starts."""
        problem = copy.copy(self)
        problem.design = dict(design)
        return problem

    def _objective(self, text: str, key: str) -> Node:
        node = self._parse(text, key)
        if isinstance(node, Number):
            raise InputError(key, f'"{text}" is a constant. Write a formula of design variables or responses.')
        if margin_of(node) is not None:
            raise InputError(key, f'"{text}" is a comparison. Move it to constraints, or write probability({text}).')
        return node

    def constraint(self, text: str) -> Constraint:
        """Parse a constraint, and add its statistics to `statistics`."""
        match self._parse(text, "constraints"):
            case Call("<" | "<=" | ">" | ">=" | "==" as relation, (left, right)):
                if self.is_statistical(right) > self.is_statistical(left) or isinstance(left, Number):
                    return Constraint(text, right, None if ">" in relation else left, None if "<" in relation else left)
                return Constraint(text, left, None if "<" in relation else right, None if ">" in relation else right)
            case Call("and", (Call("<" | "<=", (low, middle)), Call("<" | "<=", (same, high)))) if middle == same:
                return _two_sided(text, middle, low, high)
            case Call("and", (Call(">" | ">=", (high, middle)), Call(">" | ">=", (same, low)))) if middle == same:
                return _two_sided(text, middle, low, high)
        raise InputError(
            "constraints",
            f'"{text}" is not one limit on a quantity. Write each constraint on its own, in a form like '
            '"beta(g <= 0) >= 3", "50 <= F_max <= 150" or "h == 2*b".',
        )

    def is_statistical(self, *formulas: Node) -> bool:
        return any(name in self.statistics for formula in formulas for name in names(formula))

    def _parse(self, text: str, key: str) -> Node:
        if not isinstance(text, str):
            raise InputError(key, f"{text!r} is not a formula. Write it as text, in quotes.")
        try:
            node = parse(text, key, tuple(USAGE))
            for name in names(node):
                if name not in self._known:
                    raise InputError(key, f"'{name}' is not known. {suggestion(name, self._known)}")
            return rewrite(node, self._name_statistic)
        except InputError as error:
            raise InputError(key, error.problem if text in error.problem else f'in "{text}": {error.problem}') from None

    def _name_statistic(self, node: Node) -> Node | None:
        if not (isinstance(node, Call) and node.function in USAGE):
            return None
        kind, arguments = node.function, node.arguments
        if len(arguments) != (2 if kind == "quantile" else 1):
            raise InputError("", f"{kind} has the wrong number of arguments. Write it like {USAGE[kind]}.")
        if any(isinstance(part, Call) and part.function in USAGE for inner in arguments for part in walk(inner)):
            raise InputError("", "a statistic cannot hold another. Write a formula of responses inside it.")
        if isinstance(arguments[0], Number):
            raise InputError("", f"{kind} is taken of a constant. Write it like {USAGE[kind]}.")
        if (margin_of(arguments[0]) is not None) != (kind in ("probability", "beta")):
            takes = "an event, made of < <= > >= and or not" if kind in ("probability", "beta") else "a response"
            raise InputError("", f"{kind} takes {takes}. Write it like {USAGE[kind]}.")
        self.statistics[str(node)] = StatisticCall(kind, *arguments)
        return Name(str(node))


def _two_sided(text: str, quantity: Node, lower: Node, upper: Node) -> Constraint:
    if isinstance(lower, Number) and isinstance(upper, Number) and lower.value > upper.value:
        raise InputError("constraints", f'in "{text}" the lower limit is above the upper one. Swap them.')
    return Constraint(text, quantity, lower, upper)


def _check_variables(design: Mapping[str, Variable]) -> None:
    if not design:
        raise InputError("design", "there is nothing to design. Add a variable with start, lower and upper.")
    if len(design) > MOST_VARIABLES:
        raise InputError("design", f"{len(design)} variables are more than the limit of {MOST_VARIABLES}. Fix some.")
    for name, variable in design.items():
        for key, number in vars(variable).items():
            if not isinstance(number, Real) or math.isnan(number):
                fix = "" if key == "start" else " Leave it out for no bound."
                raise InputError(f"design.{name}", f"{key} must be a number, not {number!r}.{fix}")
        start, lower, upper = variable.start, variable.lower, variable.upper
        if not lower <= upper:
            raise InputError(f"design.{name}", f"lower = {lower:g} is not below upper = {upper:g}. Swap them.")
        if not (math.isfinite(start) and lower <= start <= upper):
            raise InputError(
                f"design.{name}",
                f"start = {start:g} is outside the bounds {lower:g} to {upper:g}. Move the start or widen the bounds.",
            )
