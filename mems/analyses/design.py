"""The best design that meets its constraints, statistical ones included."""

from dataclasses import asdict, dataclass, replace

from mems.analyses.base import Analysis, Outcome
from mems.setup import Setup
from mems.study.typed import shared
from rbdo.problem import Problem, Variable
from rbdo.solve import Options, solve
from reliability.evaluation.evaluator import Evaluator
from reliability.settings import Settings


@dataclass(frozen=True)
class DesignAnalysis(Analysis):
    minimize: str | None = None
    maximize: str | None = None
    constraints: tuple[str, ...] = ()
    options: Options = shared()
    settings: Settings = shared(without=("on_failure",))

    @property
    def formulas(self) -> tuple[str, ...]:
        return (self.minimize or "", self.maximize or "", *self.constraints)

    def check(self, setup: Setup) -> None:
        self._problem(setup)

    def run(self, setup: Setup, evaluator: Evaluator) -> Outcome:
        inputs = setup.study.inputs
        settings = replace(self.settings, on_failure=setup.study.model.on_failure)
        with self.own_keys():
            result = solve(self._problem(setup), evaluator, inputs.at, inputs.correlations, settings, self.options)
        data = {key: value for key, value in asdict(result).items() if key not in ("status", "warnings")}
        return Outcome(result.status, result.warnings, data, result)

    def _problem(self, setup: Setup) -> Problem:
        design = {name: Variable(**asdict(variable)) for name, variable in setup.study.inputs.design.items()}
        others = [name for name in setup.nominal if name not in design]
        with self.own_keys():
            return Problem(design, setup.model.responses, others, self.minimize, self.maximize, self.constraints)
