"""The modes of a response with `min` or `max` in it. A search on the whole sees only the mode that rules near it."""

from collections.abc import Callable
from itertools import islice

from reliability.errors import InputError
from reliability.limit_state import LimitState
from reliability.models.formula import FormulaModel
from reliability.models.language.parser import parse
from reliability.models.language.tree import Call, Name, Node, rewrite, walk

MOST_MODES = 12
_LARGEST = 2000  # nodes; responses that use each other twice over would otherwise double at every step


def modes_of(limit: LimitState) -> list[LimitState]:
    """The response with each `min` and `max` replaced by one of its arguments, in every way; none if it has neither."""
    if not limit.has_kinks:
        return []
    modes: list[Node] = []
    waiting = [_spelt_out(limit)]
    while waiting and len(modes) < MOST_MODES:
        tree = waiting.pop()
        choice = next((part for part in walk(tree) if isinstance(part, Call) and part.function in ("min", "max")), None)
        if choice is None:
            modes.append(tree)
        else:
            waiting += [rewrite(tree, _replacing(choice, argument)) for argument in reversed(choice.arguments)]
    return [limit.of(text) for text in dict.fromkeys(map(str, filter(_is_manageable, modes)))] if len(modes) > 1 else []


def _spelt_out(limit: LimitState) -> Node:
    """The response, with the formulas of the responses that have branches written in."""
    model, tree = limit.evaluator.model, limit.formula
    if isinstance(model, FormulaModel):
        for name in reversed(model.responses):
            if model.has_kinks((name,)):
                longer = rewrite(tree, _replacing(Name(name), model.formula(name)))
                if not _is_manageable(longer):
                    break
                tree = longer
    return tree


def _is_manageable(tree: Node) -> bool:
    """Whether it is within the limits on a formula, which one pieced together from several may not be."""
    if next(islice(walk(tree), _LARGEST, None), None) is not None:
        return False
    try:
        parse(str(tree))
    except InputError:
        return False
    return True


def _replacing(old: Node, new: Node) -> Callable[[Node], Node | None]:
    return lambda node: new if node == old else None
