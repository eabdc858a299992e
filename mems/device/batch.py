"""A device's answers at several points, as one `Evaluation`."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fem import progress
from fem.problem import SolveError
from meshes.coarse import Array, MeshError
from reliability.errors import InputError
from reliability.model import Evaluation, Request


class Answer(NamedTuple):
    """At one point."""

    values: Mapping[str, float]
    errors: Mapping[str, float]
    gradients: Mapping[str, Array]
    doubts: Sequence[str]
    warnings: Sequence[str]
    start: bytes | None


def point_by_point(
    answer_at: Callable[[Mapping[str, float]], Answer], inputs: Mapping[str, Array], request: Request, has_errors: bool
) -> Evaluation:
    """A response that an answer lacks is NaN, as are all those of a point that is refused or cannot be solved."""
    count, wanted = max(map(len, inputs.values()), default=1), request.responses
    values, errors = ({name: np.full(count, np.nan) for name in wanted} for _ in range(2))
    gradients = {name: np.full((count, len(request.gradients)), np.nan) for name in wanted if request.gradients}
    failures, doubts, warnings, handed_on = dict[int, str](), list[str](), list[str](), request.start
    for row in range(count):
        progress.begin()
        try:
            answer = answer_at({name: column[row] for name, column in inputs.items()})
        except (InputError, MeshError, SolveError) as error:
            failures[row] = str(error)
            continue
        for table, found in (values, answer.values), (errors, answer.errors), (gradients, answer.gradients):
            for name in found:
                table[name][row] = found[name]
        doubts, warnings, handed_on = [*doubts, *answer.doubts], [*warnings, *answer.warnings], answer.start
    return Evaluation(
        values=values,
        gradients=gradients,
        errors=errors if has_errors else {},
        failures=failures,
        doubts=tuple(dict.fromkeys(doubts)),
        warnings=tuple(dict.fromkeys(warnings)),
        start=handed_on,
    )
