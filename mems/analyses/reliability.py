"""Probabilities of levels of one response, or levels at given probabilities."""

from dataclasses import dataclass, replace
from typing import Literal

from mems.analyses.base import Analysis, Outcome
from mems.analyses.spans import Span, listed
from mems.setup import Setup
from mems.study.typed import shared
from reliability.analysis import analyze_with
from reliability.errors import InputError
from reliability.evaluation.evaluator import Evaluator
from reliability.model import Model
from reliability.settings import Settings
from reliability.targets import Targets, make_targets


@dataclass(frozen=True)
class ReliabilityAnalysis(Analysis):
    response: str = ""  # may be left out if the model has only one
    tail: Literal["cdf", "ccdf"] = "cdf"
    levels: tuple[float, ...] | Span | None = None
    probabilities: tuple[float, ...] | Span | None = None
    betas: tuple[float, ...] | Span | None = None
    settings: Settings = shared(without=("on_failure",))

    def __post_init__(self) -> None:
        self._targets()

    @property
    def formulas(self) -> tuple[str, ...]:
        return (self.response,)

    def completed(self, model: Model) -> Analysis:
        if not self.response.strip() and len(model.responses) > 1:
            raise InputError("analysis.response", f"is missing. Name one of: {', '.join(model.responses)}.")
        return replace(self, response=self.response.strip() or model.responses[0])

    def check(self, setup: Setup) -> None:
        if not setup.study.inputs.random:
            mend = 'Add one to [random], such as R = { distribution = "normal", mean = 300, std = 30 }.'
            raise InputError("random", f"a reliability analysis needs an uncertain input. {mend}")
        Evaluator(setup.model).validate(self.response, setup.nominal, key="analysis.response")

    def run(self, setup: Setup, evaluator: Evaluator) -> Outcome:
        inputs, response = setup.study.inputs, self.response
        settings = replace(self.settings, on_failure=setup.study.model.on_failure)
        with self.own_keys():
            result = analyze_with(evaluator, inputs.at({}), response, self._targets(), settings, inputs.correlations)
        data = {key: value for key, value in result.as_dict().items() if key not in ("status", "warnings")}
        return Outcome(result.status, tuple(result.warnings), data, result)

    def _targets(self) -> Targets:
        # An empty list counts as none, so that --set can exchange one kind of target for another.
        levels, probabilities, betas = (listed(x) if x else None for x in (self.levels, self.probabilities, self.betas))
        return make_targets(levels, probabilities, betas, self.tail)
