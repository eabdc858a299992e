"""The responses of any model over a grid of inputs, or along one input at a time."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from mems.analyses.base import Analysis, Outcome
from mems.analyses.spans import Span, listed
from mems.device import remarks
from mems.setup import Setup, input_hint
from mems.study.devices import DeviceTable
from reliability.errors import InputError
from reliability.evaluation.evaluator import Evaluator
from reliability.model import Array, Evaluation
from reliability.results import worst

MAX_POINTS = 100_000
_ZEROS = ("E2", "E3")


@dataclass(frozen=True)
class SweepAnalysis(Analysis):
    over: Mapping[str, tuple[float, ...] | Span]
    layout: Literal["grid", "one-at-a-time"] = "grid"
    responses: tuple[str, ...] = ()  # names or formulas of them; by default, all of the model's

    def __post_init__(self) -> None:
        if not self.over:
            raise InputError("over", "is empty. Name an input and its values, as in over = { dW = [-0.3, -0.2] }.")
        count = int(self.layout == "grid")
        for name, values in self.over.items():
            size = len(listed(values))
            if not size:
                raise InputError(f"over.{name}", "has no values. List some, or take the input out.")
            count = count * size if self.layout == "grid" else count + size
            if count > MAX_POINTS:
                raise InputError("over", f"makes more than {MAX_POINTS:,} points, the limit. Take fewer values.")

    @property
    def supplied(self) -> Mapping[str, float]:
        # One at a time, each input needs a value to rest at while the others move.
        if self.layout == "grid" or len(self.over) == 1:
            return {name: listed(values)[len(listed(values)) // 2] for name, values in self.over.items()}
        return {}

    @property
    def formulas(self) -> tuple[str, ...]:
        return self.responses

    def check(self, setup: Setup) -> None:
        for response in self.responses:
            Evaluator(setup.model).validate(response, setup.nominal, key="analysis.responses")
        accepted = setup.nominal if setup.model.inputs is None else setup.model.inputs
        known = [*accepted, *setup.study.inputs.parameters, *(setup.nominal if self.responses else ())]
        for name in self.over:
            if name not in known:
                hint = input_hint(setup.model, name, known)
                raise InputError(f"analysis.over.{name}", f"is not an input of the model. {hint}")

    def run(self, setup: Setup, evaluator: Evaluator) -> Outcome:
        changes = self._changes()
        inputs = _columns(setup, changes)
        wanted = self.responses or setup.model.responses
        zeros = _ZEROS if isinstance(setup.study.model, DeviceTable) and {*_ZEROS} & {*wanted} else ()
        evaluator.expect(len(changes))
        evaluation = evaluator.evaluate({**setup.nominal, **inputs}, tuple(dict.fromkeys((*wanted, *zeros))))

        rows: list[dict[str, Any]] = [
            {"inputs": {name: inputs[name][i] for name in self.over}, **_findings(evaluation, i, wanted, zeros)}
            for i in range(len(changes))
        ]
        if self.layout == "one-at-a-time":
            rows = [row | {"varied": next(iter(change))} for row, change in zip(rows, changes, strict=True)]
        failed = [i for i, row in enumerate(rows) if row["status"] == "failed"]
        warnings = [_failure(rows[i], evaluation.failures.get(i)) for i in failed[:3]]
        if failed[3:]:
            warnings.append(f"{len(failed) - 3:,} more of the {len(rows):,} points failed.")
        harmless = () if self.responses else (remarks.SHARP,)  # as in a curve, where nobody asked for S_max
        return Outcome(worst(row["status"] for row in rows), tuple(warnings), {"rows": rows}, harmless=harmless)

    def _changes(self) -> list[dict[str, float]]:
        values = {name: listed(each) for name, each in self.over.items()}
        if self.layout == "grid":
            return [dict(zip(values, point, strict=True)) for point in itertools.product(*values.values())]
        return [{name: value} for name, each in values.items() for value in each]


def _columns(setup: Setup, changes: list[dict[str, float]]) -> dict[str, Array]:
    """The inputs that vary, by point. A random input is at its mean, which may follow a swept parameter."""
    inputs = setup.study.inputs
    if not inputs.parameters.isdisjoint(name for change in changes for name in change):
        changes = [inputs.means(change) for change in changes]
    names = dict.fromkeys(name for change in changes for name in change)
    return {name: np.array([change.get(name, setup.nominal[name]) for change in changes]) for name in names}


def _findings(evaluation: Evaluation, i: int, wanted: Sequence[str], zeros: Sequence[str]) -> dict[str, Any]:
    responses = {name: float(evaluation.values[name][i]) for name in wanted}
    errors = {name: float(evaluation.errors[name][i]) if name in evaluation.errors else None for name in wanted}
    status = "ok" if all(map(math.isfinite, responses.values())) else "failed"
    # Without a second stable position a device continues E2 and E3 as travel_min, for the sake of searches.
    if len({float(evaluation.values[name][i]) for name in zeros}) == 1:
        for name in responses.keys() & zeros:
            responses[name], errors[name] = math.nan, None
    return {"status": status, "responses": responses, "errors": errors}


def _failure(row: Mapping[str, Any], reason: str | None) -> str:
    place = ", ".join(f"{name} = {value:g}" for name, value in row["inputs"].items())
    return f"At {place} the model failed: {(reason or 'a response is not a finite number').rstrip('.')}."
