"""A response that does not exist meets no limit, as a device that is not bistable has no second position.

The model continues such a response smoothly, which an optimiser would exploit. So each use of one implies a constraint
that it exists, and in an event its absence counts against the design.
"""

import copy
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from rbdo.problem import DesignProblem, StatisticCall
from reliability.events import negated
from reliability.models.language.calculus import differentiate
from reliability.models.language.tree import Call, Name, Node, Number, names

MOMENT_INDEX = 3  # a mean or std is accepted of a response that is missing in at most Φ(−3) = 0.135% of the cases

Conditions = Mapping[str, str]  # as in `Traits.exists_if`


def with_existence(stated: DesignProblem, exists_if: Conditions, uncertainty: Callable[[str], float]) -> DesignProblem:
    """The problem with these implied constraints after the user's own, and with its events widened.

    `uncertainty` gives the model's own error in a response. A design keeps that far from the edge.
    """
    problem, gain = copy.copy(stated), stated.objective if stated.maximizes else negated(stated.objective)
    gains = [(stated.objective_text, gain), *((c.expression, gap) for c in stated.constraints for gap in c.gaps)]
    problem.statistics = dict(stated.statistics)
    for text, call in stated.statistics.items():
        if call.kind in ("probability", "beta") and _conditions(call.argument, exists_if):
            signs = [_slope(gain, text) * (1 if call.kind == "probability" else -1) for _, gain in gains]
            is_wanted = min(signs) >= 0 and max(signs) > 0
            problem.statistics[text] = replace(call, argument=_widened(call.argument, not is_wanted, exists_if))
    implied: dict[tuple[str, str], None] = {}
    for source, gain in gains:
        nominal = [f"{name} <= {0.0 - uncertainty(name):.2g}" for name in _conditions(gain, exists_if)]
        implied |= dict.fromkeys((text, source) for text in (*nominal, *_for_statistics(gain, stated, exists_if)))
    problem.constraints += tuple(replace(problem.constraint(text), implied_by=source) for text, source in implied)
    return problem


def _for_statistics(gain: Node, problem: DesignProblem, exists_if: Conditions) -> Iterator[str]:
    """The constraints under which the responses in a formula's moments and quantiles exist."""
    for text in names(gain):
        call = problem.statistics.get(text)
        if call and (missing := " or ".join(f"{name} >= 0" for name in _conditions(call.argument, exists_if))):
            if call.kind in ("mean", "std"):
                yield f"beta({missing}) >= {MOMENT_INDEX}"
            elif call.kind == "quantile":
                yield _for_quantile(gain, text, call, missing)


def _for_quantile(gain: Node, text: str, call: StatisticCall, missing: str) -> str:
    """Beyond a plain limit, the cases that break it and those without the response share the quantile's tail."""
    p = call.probability
    match gain:
        case Call("+", (Number(limit), Call("neg", (Name(name),)))) if name == text:
            return f"probability({call.argument} > {limit!r} or {missing}) <= 1 - ({p})"
        case Call("+", (Name(name), Call("neg", (Number(limit),)))) if name == text:
            return f"probability({call.argument} < {limit!r} or {missing}) <= {p}"
    return f"probability({missing}) <= min({p}, 1 - ({p}))"


def _widened(event: Node, happens: bool, exists_if: Conditions) -> Node:
    """The event, with each comparison of a missing response decided so as to make it happen, or not."""
    assert isinstance(event, Call)
    if event.function in ("and", "or", "not"):
        happens ^= event.function == "not"
        return Call(event.function, tuple(_widened(part, happens, exists_if) for part in event.arguments))
    tests = [Call(">=" if happens else "<", (Name(name), Number(0.0))) for name in _conditions(event, exists_if)]
    return Call("or" if happens else "and", (event, *tests)) if tests else event


def _conditions(formula: Node, exists_if: Conditions) -> list[str]:
    return list(dict.fromkeys(exists_if[name] for name in names(formula) if name in exists_if))


def _slope(formula: Node, name: str) -> float:
    """By one name, with all at a half, which any probability, index or size may be. Only its sign is of use."""
    return float(differentiate(formula, dict.fromkeys(names(formula), 0.5), [name])[1][0])
