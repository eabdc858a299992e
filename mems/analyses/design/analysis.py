"""The keys and the run of a design study."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace

from mems.analyses.base import Analysis, Outcome, Plot, Report
from mems.analyses.design.result import answer, tables
from mems.report.tables import Table
from mems.setup import Setup
from mems.study.typed import shared
from rbdo.problem import Problem, Variable
from rbdo.results import DesignResult
from rbdo.solve import Options, solve
from reliability.evaluation.evaluator import Evaluator
from reliability.settings import Settings


@dataclass(frozen=True)
class DesignAnalysis(Analysis[DesignResult]):
    minimize: str | None = None
    maximize: str | None = None
    constraints: tuple[str, ...] = ()
    options: Options = shared()
    settings: Settings = shared(without=("on_failure",))

    result_type = DesignResult

    @property
    def formulas(self) -> tuple[str, ...]:
        return (self.minimize or "", self.maximize or "", *self.constraints)

    def check(self, setup: Setup) -> None:
        self._problem(setup)

    def run(self, setup: Setup, evaluator: Evaluator) -> Outcome[DesignResult]:
        inputs = setup.study.inputs
        settings = replace(self.settings, on_failure=setup.study.model.on_failure)
        with self.own_keys():
            result = solve(self._problem(setup), evaluator, inputs.at, inputs.correlations, settings, self.options)
        return Outcome(result.status, result.warnings, result, raw=result)

    def answer(self, report: Report[DesignResult]) -> str | None:
        return answer(report)

    def tables(self, report: Report[DesignResult]) -> Iterator[Table]:
        return tables(report)

    def plots(self, report: Report[DesignResult]) -> Iterator[Plot]:
        from mems.analyses.design.plots import plots

        return plots(report)

    def _problem(self, setup: Setup) -> Problem:
        design = {name: Variable(**asdict(variable)) for name, variable in setup.study.inputs.design.items()}
        others = [name for name in setup.nominal if name not in design]
        with self.own_keys():
            return Problem(design, setup.model.responses, others, self.minimize, self.maximize, self.constraints)
