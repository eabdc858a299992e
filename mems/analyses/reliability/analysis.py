"""The keys and the run of a reliability study."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, Self

from mems.analyses.base import Analysis, Outcome, Plot, Report, chosen_response
from mems.analyses.reliability.result import answer, tables
from mems.analyses.spans import Span, listed
from mems.report.tables import Table
from mems.setup import Setup
from mems.study.typed import shared
from reliability.analysis import analyze_with
from reliability.errors import InputError
from reliability.evaluation.evaluator import Evaluator
from reliability.model import Model
from reliability.results import Result
from reliability.settings import Settings
from reliability.targets import Targets, make_targets


@dataclass(frozen=True)
class ReliabilityAnalysis(Analysis[Result]):
    response: str = ""  # may be left out if the model has only one
    tail: Literal["cdf", "ccdf"] = "cdf"
    levels: tuple[float, ...] | Span | None = None
    probabilities: tuple[float, ...] | Span | None = None
    betas: tuple[float, ...] | Span | None = None
    settings: Settings = shared(without=("on_failure",))

    result_type = Result

    def __post_init__(self) -> None:
        self._targets()

    @property
    def formulas(self) -> tuple[str, ...]:
        return (self.response,)

    def completed(self, model: Model) -> Self:
        return replace(self, response=chosen_response(self.response, model))

    def check(self, setup: Setup) -> None:
        if not setup.study.inputs.random:
            fix = 'Add one to [random], such as R = { distribution = "normal", mean = 300, std = 30 }.'
            raise InputError("random", f"a reliability analysis needs an uncertain input. {fix}")
        Evaluator(setup.model).validate(self.response, setup.nominal, key="analysis.response")

    def run(self, setup: Setup, evaluator: Evaluator) -> Outcome[Result]:
        inputs, response = setup.study.inputs, self.response
        settings = replace(self.settings, on_failure=setup.study.model.on_failure)
        with self.own_keys():
            result = analyze_with(evaluator, inputs.at({}), response, self._targets(), settings, inputs.correlations)
        return Outcome(result.status, tuple(result.warnings), result, raw=result)

    def answer(self, report: Report[Result]) -> str | None:
        return answer(report)

    def tables(self, report: Report[Result]) -> Iterator[Table]:
        return tables(report)

    def plots(self, report: Report[Result]) -> Iterator[Plot]:
        from mems.analyses.reliability.plots import plots

        return plots(report)

    def _targets(self) -> Targets:
        # An empty list counts as none, so that --set can exchange one kind of target for another.
        levels, probabilities, betas = (listed(x) if x else None for x in (self.levels, self.probabilities, self.betas))
        return make_targets(levels, probabilities, betas, self.tail)
