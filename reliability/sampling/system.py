"""System events. A response min(a, max(b, c)) has kinks, but its branches need not, so each can have a surrogate."""

from functools import reduce

import numpy as np

from reliability.limit_state import LimitState
from reliability.model import Array
from reliability.models.language.tree import Call, Node
from reliability.sampling.function import System

MOST_BRANCHES = 12


def system_of(limit: LimitState, sign: float) -> System | None:
    """For sign·G, if the response is a formula that nests `min` and `max` on the outside."""
    tree = limit.formula
    leaves = list(dict.fromkeys(_leaves(tree)))
    if not 1 < len(leaves) <= MOST_BRANCHES:
        return None
    limits = [limit.of(str(leaf)) for leaf in leaves]

    def branches(u: Array, sloped: bool) -> tuple[Array, Array]:
        """At points where the whole response has just run: the evaluator still has what they are made of."""
        if not sloped:
            return sign * np.column_stack([part.values(u) for part in limits]), np.zeros(
                (len(u), len(limits), u.shape[1])
            )
        points = list(zip(*(part.points(u) for part in limits), strict=True))
        values = np.array([[point.value for point in row] for row in points])
        return sign * values, sign * np.array([[point.gradient for point in row] for row in points])

    def combine(node: Node, values: Array) -> Array:
        if isinstance(node, Call) and node.function in ("min", "max"):
            pick = np.minimum if (node.function == "min") == (sign > 0) else np.maximum
            return reduce(pick, (combine(argument, values) for argument in node.arguments))
        return values[:, leaves.index(node)]

    return System(branches, lambda values: combine(tree, values))


def _leaves(node: Node) -> list[Node]:
    if isinstance(node, Call) and node.function in ("min", "max"):
        return [leaf for argument in node.arguments for leaf in _leaves(argument)]
    return [node]
