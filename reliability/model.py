"""The protocol at which models and analyses meet: named inputs in, named responses out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Traits:
    """What a model offers beyond values. Methods choose from these, never from the clock."""

    gradients: bool = False
    hessians: bool = False
    arrays: bool = False  # evaluates many points at once, at next to no cost for each
    errors: bool = False  # estimates its own discretisation error
    starts: bool = False  # hands back a `start`, and is quicker or smoother when it gets one
    step: float = 1e-5  # the difference step, in standard deviations, that suits the noise of its answers
    # Response -> another response that must be negative for the first to exist, as a second stable position needs a
    # negative force. Elsewhere its value is only a continuation that keeps searches smooth, and meets no limit.
    exists_if: Mapping[str, str] = field(default_factory=dict, hash=False)


@dataclass(frozen=True)
class Request:
    """What is wanted of a model. It may skip the work for everything else."""

    responses: tuple[str, ...]
    gradients: tuple[str, ...] = ()  # the k inputs to differentiate by
    hessians: bool = False  # by the same k inputs
    start: bytes | None = None  # `Evaluation.start` of a point nearby
    number: int = 1  # counts the study's runs of the model, for a solver that names its files by it


@dataclass(frozen=True)
class Evaluation:
    """A model's answer at n points, by response. A point that failed holds NaN."""

    values: Mapping[str, Array]  # (n,)
    gradients: Mapping[str, Array] = field(default_factory=dict)  # (n, k)
    hessians: Mapping[str, Array] = field(default_factory=dict)  # (n, k, k)
    errors: Mapping[str, Array] = field(default_factory=dict)  # (n,) estimate of exact minus uncorrected
    failures: Mapping[int, str] = field(default_factory=dict)  # why, by point, where the model knows
    doubts: tuple[str, ...] = ()  # sentences that make a result built on these values `doubtful`
    warnings: tuple[str, ...] = ()  # sentences that leave its status alone
    start: bytes | None = None  # what the model wants back near the last point: a mesh to hold, a warm start
    repeatable: bool = True  # False after a crash or a timeout: such a failure is not stored, so a later run retries


@runtime_checkable
class Model(Protocol):
    """A picklable map from named inputs to named responses.

    `evaluate` is a pure function of its arguments. All that a model carries from one point to the next travels in
    `start`, so neither the number of workers nor a restart can change a result.
    """

    @property
    def inputs(self) -> tuple[str, ...] | None:
        """The names that it accepts, or None if it accepts any."""

    @property
    def defaults(self) -> Mapping[str, float]:
        """Values of the inputs that may be left out."""

    @property
    def responses(self) -> tuple[str, ...]: ...

    @property
    def units(self) -> Mapping[str, str]:
        """The units of the inputs and responses that have known ones."""

    @property
    def traits(self) -> Traits: ...

    def fingerprint(self) -> str:
        """Text that changes whenever the model's answers may: with its settings, or the contents of its files."""

    def check(self, inputs: Mapping[str, float]) -> None:
        """Raise `InputError` if these nominal inputs describe something that cannot exist."""

    def evaluate(self, inputs: Mapping[str, Array], request: Request) -> Evaluation:
        """Run at n points; each input has shape (n,). Trouble at a point is a failure there, not an exception."""


@runtime_checkable
class Approximate(Protocol):
    """A model that rests on a simplified theory, and can estimate what that costs."""

    def theory_error(self) -> Model | None:
        """A model of the same inputs and responses whose values are the full theory's minus this model's.

        It is several times as expensive and has no gradients, so ask it only at the few points that decide an answer.
        Its doubts and warnings say where the theory fails. None if the user chose the theory.
        """


@runtime_checkable
class Traced(Protocol):
    """A model whose one run gives a whole curve of force against travel."""

    def forces_at(self, travel: Array) -> Model:
        """A model of the same inputs, whose responses are the forces at these rising travels, in their order."""
