"""The keys and the run of a design study."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from mems.analyses.base import Analysis, Outcome, Plot, Report
from mems.analyses.design import result, trade_off
from mems.analyses.spans import Span, listed
from mems.report.tables import Table
from mems.setup import Setup
from mems.study.typed import shared
from rbdo import trade_off as designs
from rbdo.options import DesignOptions
from rbdo.problem import DesignProblem, Variable
from rbdo.results import DesignResult
from reliability.evaluation.evaluator import Evaluator
from reliability.settings import Settings


@dataclass(frozen=True)
class DesignAnalysis(Analysis[Any]):
    minimize: str | None = None
    maximize: str | None = None
    constraints: tuple[str, ...] = ()
    over: Mapping[str, tuple[float, ...] | Span] | None = None
    options: DesignOptions = shared()
    settings: Settings = shared(without=("on_failure",))

    result_type = result.DesignStudyResult

    @property
    def formulas(self) -> tuple[str, ...]:
        return (self.minimize or "", self.maximize or "", *self.constraints)

    def check(self, setup: Setup) -> None:
        self._problem(setup)
        if self.over is not None:
            self._varied(setup)

    def run(self, setup: Setup, evaluator: Evaluator) -> Outcome[Any]:
        from rbdo.analysis import solve  # with SciPy's optimisers, which reading a study file should not wait for

        inputs, problem = setup.study.inputs, self._problem(setup)
        settings = replace(self.settings, on_failure=setup.study.model.on_failure)

        def design_for(changed: dict[str, float], variables: Mapping[str, Variable]) -> DesignResult:
            def inputs_at(design: dict[str, float]) -> Mapping[str, object]:
                return inputs.at(changed | design)

            return solve(
                problem.starting_from(variables), evaluator, inputs_at, inputs.correlations, settings, self.options
            )

        with self.own_keys():
            if self.over is None:
                found = design_for({}, problem.design)
                return Outcome(found.status, found.warnings, found, raw=found)
            rows = designs.trade_off(*self._varied(setup), problem.design, design_for)
        evaluator.forget_sentences()  # each row has its own
        return Outcome(rows.status, rows.warnings, rows, raw=rows)

    def answer(self, report: Report[result.DesignStudyResult]) -> str | None:
        return trade_off.answer(report) if report.result.rows else result.answer(report)

    def tables(self, report: Report[result.DesignStudyResult]) -> Iterator[Table]:
        return trade_off.tables(report) if report.result.rows else result.tables(report)

    def plots(self, report: Report[result.DesignStudyResult]) -> Iterator[Plot]:
        from mems.analyses.design.plots import plots

        return trade_off.plots(report) if report.result.rows else plots(report)

    def _problem(self, setup: Setup) -> DesignProblem:
        design = {name: Variable(**asdict(variable)) for name, variable in setup.study.inputs.design.items()}
        others = [name for name in setup.nominal if name not in design]
        with self.own_keys():
            return DesignProblem(design, setup.model.responses, others, self.minimize, self.maximize, self.constraints)

    def _varied(self, setup: Setup) -> tuple[str, list[float]]:
        numbers = [name for name, value in setup.study.inputs.constants.items() if not isinstance(value, str)]
        with self.own_keys():
            return designs.varied_constant({name: listed(each) for name, each in (self.over or {}).items()}, numbers)
