"""The keys and the run of a sweep."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from mems.analyses.base import Analysis, Outcome, Plot, Report, listing, numbered
from mems.analyses.devices import stress_mark
from mems.analyses.spans import Span, listed
from mems.analyses.sweep.result import SweepResult, SweepRow, answer, tables
from mems.device import messages
from mems.report.tables import Table
from mems.setup import Setup, input_hint
from reliability.errors import InputError
from reliability.evaluation.evaluator import Evaluator
from reliability.model import Array, Evaluation
from reliability.results import Status, worst

MAX_POINTS = 100_000
_MOST_FAILURES = 3  # that get a warning each


@dataclass(frozen=True)
class SweepAnalysis(Analysis[SweepResult]):
    over: Mapping[str, tuple[float, ...] | Span]
    layout: Literal["grid", "one-at-a-time"] = "grid"
    responses: tuple[str, ...] = ()  # names or formulas of them; by default, all of the model's

    result_type = SweepResult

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
            if name in setup.study.inputs.formulas.texts:
                raise InputError(f"analysis.over.{name}", "is a formula. Sweep an input that it uses.")
            if name not in known:
                hint = input_hint(setup.base, name, known)
                raise InputError(f"analysis.over.{name}", f"is not an input of the model. {hint}")

    def run(self, setup: Setup, evaluator: Evaluator) -> Outcome[SweepResult]:
        changes = self._changes()
        inputs = _columns(setup, changes)
        formulas = setup.study.inputs.formulas.texts
        available = getattr(setup.base, "responses_with", lambda _: setup.base.responses)
        wanted = self.responses or (*available({**setup.nominal, **formulas}), *formulas)
        conditions = {text: _conditions(text, setup.model.traits.exists_if) for text in wanted}
        asked = tuple(dict.fromkeys(itertools.chain(wanted, *conditions.values())))
        harmless = () if self.responses else (messages.SHARP,)  # as in a curve, where nobody asked for S_max
        evaluator.expect(len(changes))
        evaluation = evaluator.evaluate({**setup.nominal, **inputs}, asked)

        rows = []
        for i, change in enumerate(changes):
            point = {name: float(column[i]) for name, column in inputs.items()}
            responses, errors = _values(evaluation, i, conditions)
            status: Status = "ok"
            warnings: tuple[str, ...] = ()
            if not all(value is None or math.isfinite(value) for value in responses.values()):
                status, warnings = "failed", (evaluation.failures.get(i) or "a response is not a finite number.",)
            elif evaluation.doubts or evaluation.warnings:
                # A batch pools its warnings. The evaluator remembers each point's own, so this runs nothing.
                own = evaluator.evaluate({**setup.nominal, **point}, asked)
                status = "doubtful" if {*own.doubts} - {*harmless} else "ok"
                warnings = (*own.doubts, *own.warnings)
            varied = next(iter(change)) if self.layout == "one-at-a-time" else None
            swept = {name: point[name] for name in self.over}
            rows.append(SweepRow(swept, status, responses, errors, warnings, varied))
        said = _check_theory(rows, setup, inputs, evaluator) if evaluator.checks_theory else ()
        result = SweepResult(tuple(rows), evaluator.check_evaluations)
        return Outcome(worst(row.status for row in rows), (*_failures(rows), *said), result, harmless=harmless)

    def answer(self, report: Report[SweepResult]) -> str | None:
        return answer(report)

    def tables(self, report: Report[SweepResult]) -> Iterator[Table]:
        return tables(report)

    def plots(self, report: Report[SweepResult]) -> Iterator[Plot]:
        from mems.analyses.sweep.plots import sweep

        names = report.result.responses(self.responses)
        plots = numbered("sweep", "", [partial(sweep, report, name) for name in names])
        for plot, name in zip(plots, names, strict=False):
            yield replace(plot, caption=f"{name} against {listing(list(self.over))}.")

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


def _conditions(response: str, exists_if: Mapping[str, str]) -> list[str]:
    """The responses that have to be negative for this response, or formula of responses, to exist."""
    return [exists_if[name] for name in re.findall(r"\w+", response) if name in exists_if]


def _values(
    evaluation: Evaluation, i: int, conditions: Mapping[str, Sequence[str]]
) -> tuple[dict[str, float | None], dict[str, float | None]]:
    """The responses at point i, and their mesh errors. A model continues those that do not exist, for searches."""
    absent = {name for name, others in conditions.items() if any(evaluation.values[other][i] >= 0 for other in others)}

    def at(columns: Mapping[str, Array]) -> dict[str, float | None]:
        return {
            name: float(columns[name][i]) if name in columns and name not in absent else None for name in conditions
        }

    return at(evaluation.values), at(evaluation.errors)


def _check_theory(
    rows: list[SweepRow], setup: Setup, inputs: Mapping[str, Array], evaluator: Evaluator
) -> tuple[str, ...]:
    """Give the first and the last sound row their theory errors, and return the warnings. Each check is a 3-D solve."""
    sound = [i for i, row in enumerate(rows) if row.status != "failed"]
    said: tuple[str, ...] = ()
    for i in dict.fromkeys(sound[:1] + sound[-1:]):
        row = rows[i]
        names = [name for name, x in row.responses.items() if x is not None and not stress_mark(row.warnings, name)]
        if not names:
            continue
        check = evaluator.theory_errors({**setup.nominal, **{name: x[i] for name, x in inputs.items()}}, names)
        rows[i] = replace(
            row,
            status="doubtful" if check.doubts else row.status,
            warnings=(*check.doubts, *row.warnings, *check.warnings),
            theory_errors={name: float(check.values[name][0]) for name in names},
        )
        said += (*check.doubts, *check.warnings)
    return said


def _failures(rows: Sequence[SweepRow]) -> tuple[str, ...]:
    failed, warnings = [row for row in rows if row.status == "failed"], []
    for row in failed[:_MOST_FAILURES]:
        place = ", ".join(f"{name} = {value:g}" for name, value in row.inputs.items())
        warnings.append(f"At {place} the model failed: {row.warnings[0].rstrip('.')}.")
    if rest := failed[_MOST_FAILURES:]:
        warnings.append(f"{len(rest):,} more of the {len(rows):,} points failed.")
    return tuple(warnings)
