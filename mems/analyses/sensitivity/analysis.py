"""The keys, the run, the words and the table of a sensitivity study."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

from mems.analyses.base import Analysis, Outcome, Plot, Report, chosen_response
from mems.report.digits import Rounded, rounded
from mems.report.tables import Cell, Table
from mems.setup import Setup
from reliability.evaluation.evaluator import Evaluator
from reliability.limit_state import LimitState
from reliability.model import Model
from reliability.nataf import split_inputs
from reliability.options import MethodOptions
from reliability.sobol.analysis import analyze_sensitivity, check_inputs
from reliability.sobol.result import SensitivityResult

_NAMED = 3  # inputs in the answer
_MOMENT_ERROR = 0.003  # as a share of the std, where sampling has made the indices as good


class _Share(Rounded):
    """An index, to three decimals whatever its size, so that a column of them can be compared at a glance."""

    def __str__(self) -> str:
        return f"{self.value:.3f}"


@dataclass(frozen=True)
class SensitivityAnalysis(Analysis[SensitivityResult]):
    response: str = ""  # may be left out if the model has only one
    budget: int | None = None
    seed: int = 0

    result_type = SensitivityResult

    def __post_init__(self) -> None:
        MethodOptions(budget=self.budget, seed=self.seed)

    @property
    def formulas(self) -> tuple[str, ...]:
        return (self.response,)

    def completed(self, model: Model) -> Self:
        return replace(self, response=chosen_response(self.response, model))

    def check(self, setup: Setup) -> None:
        with self.own_keys():
            check_inputs(self._limit(setup, Evaluator(setup.model)))

    def run(self, setup: Setup, evaluator: Evaluator) -> Outcome[SensitivityResult]:
        options = MethodOptions(budget=self.budget, seed=self.seed, on_failure=setup.study.model.on_failure)
        with self.own_keys():
            result = analyze_sensitivity(self._limit(setup, evaluator), options)
        return Outcome(result.status, result.warnings, result, raw=result)

    def answer(self, report: Report[SensitivityResult]) -> str | None:
        result = report.result
        if not result.moments:
            return None
        shares = [f"{name} {result.total[name]:.0%}" for name in ranked(result)[:_NAMED]]
        std = report.amount(self.response, result.moments.std, ".3g")
        return (
            f"{self.response} scatters by {std} (standard deviation). The largest shares of its variance, with"
            f" interactions, are: {', '.join(shares)}."
        )

    def tables(self, report: Report[SensitivityResult]) -> Iterator[Table]:
        result, rows = report.result, list[tuple[Cell, ...]]()
        kinds = (result.first, result.intervals.first), (result.total, result.intervals.total)
        for name in ranked(result):
            rows.append((name, *(_Share(x) for index, ends in kinds for x in (index[name], *ends[name]))))
        columns = ("input", *(kind + end for kind in ("first", "total") for end in ("", ", 95% low", ", 95% high")))
        yield Table("sobol", f"Sobol indices of {self.response}", columns, rows, brief=True)
        if result.moments:
            headings = (report.heading(self.response, "mean"), report.heading(self.response, "std"))
            error = result.moments.std * max(result.surrogate_error or 0.0, _MOMENT_ERROR)
            moments = [(rounded(result.moments.mean, error), rounded(result.moments.std, error))]
            yield Table("moments", f"Moments of {self.response}", headings, moments, brief=True)

    def plots(self, report: Report[SensitivityResult]) -> Iterator[Plot]:
        from mems.analyses.sensitivity.plots import bars

        if report.result.total:
            caption = "Each input's share of the variance, alone and with its interactions, with 95% intervals."
            yield Plot("sobol", caption, lambda ax=None: bars(report.result, ranked(report.result), self.response, ax))

    def _limit(self, setup: Setup, evaluator: Evaluator) -> LimitState:
        inputs = setup.study.inputs
        return LimitState(evaluator, self.response, *split_inputs(inputs.at({}), inputs.correlations))


def ranked(result: SensitivityResult) -> list[str]:
    """The inputs, the most important first."""
    return sorted(result.total, key=lambda name: -result.total[name])
