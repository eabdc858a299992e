"""What models that run one point at a time have in common."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from reliability.errors import InputError
from reliability.model import Array, Evaluation, Request


def checked_responses(responses: Sequence[str]) -> tuple[str, ...]:
    names = (responses,) if isinstance(responses, str) else tuple(responses)
    if not names or not all(names):
        raise InputError("responses", 'a name is missing. List what the model returns, such as ["margin"].')
    for name in names:
        if names.count(name) > 1:
            raise InputError("responses", f"'{name}' is listed twice. Keep one.")
    return names


def checked_step(step: float | None, default: float) -> float:
    if step is not None and not 0 < step <= 1:
        raise InputError("step", f"{step} is not above 0 and at most 1. It is in standard deviations: try {default:g}.")
    return step or default


def points_of(inputs: Mapping[str, Array]) -> Iterator[dict[str, float]]:
    if not inputs:
        yield {}
    for row in zip(*(column.tolist() for column in inputs.values()), strict=True):
        yield dict(zip(inputs, row, strict=True))


def failure(reason: str, request: Request, *, repeatable: bool = True) -> Evaluation:
    """The answer at one point that failed."""
    k = len(request.gradients)
    return Evaluation(
        {name: np.array([math.nan]) for name in request.responses},
        {name: np.full((1, k), math.nan) for name in request.responses} if k else {},
        failures={0: reason},
        repeatable=repeatable,
    )


def joined(answers: Sequence[Evaluation]) -> Evaluation:
    """The answers at single points as one, with the responses that all of them have."""
    if len(answers) == 1:
        return answers[0]

    def stacked(parts: list[Mapping[str, Array]]) -> dict[str, Array]:
        shared = [name for name in parts[0] if all(name in part for part in parts)]
        return {name: np.concatenate([part[name] for part in parts]) for name in shared}

    return Evaluation(
        stacked([answer.values for answer in answers]),
        stacked([answer.gradients for answer in answers]),
        failures={i: answer.failures[0] for i, answer in enumerate(answers) if answer.failures},
        repeatable=all(answer.repeatable for answer in answers),
    )
