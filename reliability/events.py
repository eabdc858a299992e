"""Events as margins. An event happens where its margin is at most zero: `or` is a minimum, `and` a maximum."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from reliability.models.language.tree import Call, Node, Number, difference

MOST_CUT_SETS = 64

CutSets = list[tuple[Node, ...]]


@dataclass(frozen=True)
class SystemEvent:
    """A margin taken apart into smooth modes: it is the least, over the cut sets, of the greatest mode in the set."""

    modes: tuple[Node, ...]
    cut_sets: tuple[tuple[int, ...], ...]


def margin_from(cut_sets: Iterable[Sequence[Node]]) -> Node:
    """The margin of the event that all the modes of some cut set fail."""
    return _joined("min", [_joined("max", list(cut)) for cut in cut_sets])


def negated(node: Node) -> Node:
    match node:
        case Number(value):
            return Number(-value)
        case Call("neg", (inner,)):
            return inner
    return Call("neg", (node,))


def margin_of(event: Node) -> Node | None:
    """The margin of an event, or None if the formula is not made of inequalities."""
    match event:
        case Call("<" | "<=", (left, right)):
            return left if right == Number(0.0) else difference(left, right)
        case Call(">" | ">=", (left, right)):
            return negated(left) if right == Number(0.0) else difference(right, left)
        case Call("or" | "and" | "not" as word, parts):
            margins = [margin for part in parts if (margin := margin_of(part)) is not None]
            if len(margins) == len(parts):
                return negated(margins[0]) if word == "not" else _joined("min" if word == "or" else "max", margins)
    return None


def is_strict(event: Node) -> bool:
    """Whether a margin of exactly zero lies outside the event. It matters for responses like max(0, excess)."""
    assert isinstance(event, Call)
    if event.function == "not":
        return not is_strict(event.arguments[0])
    if event.function in ("or", "and"):
        return all(map(is_strict, event.arguments))
    return event.function in ("<", ">")


def system_of(margin: Node) -> SystemEvent:
    """`split`, but a margin that is clamped by a number stays whole: such a mode has no most probable point."""
    system = split(margin)
    return SystemEvent((margin,), ((0,),)) if any(isinstance(mode, Number) for mode in system.modes) else system


def split(margin: Node, *, exact: bool = True) -> SystemEvent:
    """Split a margin at its minima, maxima and absolute values. One with too many cases stays whole.

    A minimum inside another function, as in min(a, b)/c, has no cut sets, since the function may turn it over.
    Unless the split must be `exact`, each of its cases then becomes a mode, and the margin equals one of them anywhere.
    """
    try:
        cuts = _cut_sets(margin, 1, exact)
    except OverflowError:
        cuts = []
    modes = tuple(dict.fromkeys(itertools.chain.from_iterable(cuts)))
    if len(modes) < 2:
        return SystemEvent((margin,), ((0,),))
    return SystemEvent(modes, tuple(tuple(dict.fromkeys(modes.index(mode) for mode in cut)) for cut in cuts))


def _cut_sets(node: Node, sign: int, exact: bool) -> CutSets:
    """The cut sets of sign × node."""
    match node:
        case Call("neg", (inner,)):
            return _cut_sets(inner, -sign, exact)
        case Call("abs", (inner,)):
            return _cut_sets(Call("max", (inner, negated(inner))), sign, exact)
        case Call("min" | "max" as extreme, arguments):
            parts = [_cut_sets(argument, sign, exact) for argument in arguments]
            if (extreme == "min") == (sign > 0):
                return _few(itertools.chain.from_iterable(parts))
            return _few(sum(cuts, ()) for cuts in itertools.product(*parts))
        case Call("+", arguments):  # min(a, b) + c = min(a + c, b + c), and likewise for max
            parts = [_cut_sets(argument, sign, exact) for argument in arguments]
            return _few(
                tuple(Call("+", terms) for terms in _few(itertools.product(*cuts)))
                for cuts in itertools.product(*parts)
            )
        case Call("/" | "*", (inner, Number(scale))) | Call("*", (Number(scale), inner)) if scale > 0:
            cuts = _cut_sets(inner, sign, exact)
            return [tuple(Call(node.function, (mode, Number(scale))) for mode in cut) for cut in cuts]
        case Call(function, arguments) if not exact:
            cases = [dict.fromkeys(sum(_cut_sets(argument, 1, exact), ())) for argument in arguments]
            calls = (Call(function, case) for case in itertools.product(*cases))
            return _few((call if sign > 0 else negated(call),) for call in calls)
    return [(node if sign > 0 else negated(node),)]


def _few(cuts: Iterable[tuple[Node, ...]]) -> CutSets:
    kept = list(itertools.islice(cuts, MOST_CUT_SETS + 1))
    if len(kept) > MOST_CUT_SETS:
        raise OverflowError
    return kept


def _joined(function: str, parts: list[Node]) -> Node:
    return parts[0] if len(parts) == 1 else Call(function, tuple(parts))
