"""The smooth modes of a response with `min`, `max` or `abs` in it. A search on the whole sees only the ruling one."""

from collections.abc import Callable
from itertools import islice

from reliability.errors import InputError
from reliability.events import SystemEvent, negated, split
from reliability.limit_state import LimitState
from reliability.models.formula import FormulaModel
from reliability.models.language.parser import parse
from reliability.models.language.tree import Name, Node, rewrite, walk

MOST_MODES = 24  # each gets a search or a surrogate of its own
_LARGEST = 2000  # nodes; responses that use each other twice over would otherwise double at every step


def modes_of(limit: LimitState, side: float, *, exact: bool = True) -> tuple[SystemEvent, list[LimitState]]:
    """The system of side·G, and its modes with the sign of G. There are no modes if it does not split."""
    tree = _spelt_out(limit) if limit.has_kinks else Name(limit.response)
    system = split(tree if side > 0 else negated(tree), exact=exact)
    modes = [mode if side > 0 else negated(mode) for mode in system.modes]
    usable = 1 < len(modes) <= MOST_MODES and all(map(_is_manageable, modes))
    return system, [limit.of(str(mode)) for mode in modes] if usable else []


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
