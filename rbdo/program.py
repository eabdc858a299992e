"""The problem as the optimisers see it: an objective to minimise and rows that must not be negative."""

from dataclasses import dataclass, replace

import numpy as np

from rbdo.formulas import CompiledFormulas
from rbdo.formulation import Formulation
from reliability.gaussian import normal_density, probability_of
from reliability.model import Array
from reliability.statistics.parametric import NoStatisticError


@dataclass(frozen=True)
class ProgramValues:
    """The objective and then each row, at one design."""

    values: Array  # (1 + rows,)
    gradients: Array  # (1 + rows, k), by the scaled design
    by_statistic: Array  # (1 + rows, statistics)

    def tightened(self, cushion: Array) -> "ProgramValues":
        return replace(self, values=self.values - np.append(0.0, cushion))


class NonlinearProgram:
    def __init__(self, formulation: Formulation, inverse: bool) -> None:
        """Without `inverse`, limits on probabilities are held on the index itself."""
        self.formulation, self.space = formulation, formulation.space
        rows = [(c, row) for c in formulation.problem.constraints for row in formulation.rows(c, inverse)]
        self.sources = [constraint for constraint, _ in rows]
        self.equalities = np.array([c.lower == c.upper for c in self.sources], dtype=bool)
        formulas = [formulation.objective(), *(row for _, row in rows)]
        self.statistics = sorted(formulation.used_by(*formulas), key=lambda statistic: statistic.kind != "nominal")
        own, chances = (
            {name: self.statistics.index(s) for name, s in known.items() if s in self.statistics}
            for known in (formulation.statistics, formulation.probabilities)
        )
        self._own, self._chances = list(own.values()), list(chances.values())
        self._selection = np.eye(len(self.statistics))[self._own + self._chances]
        self._formulas = CompiledFormulas(formulas, [*self.space.names, *own, *chances], formulation.fixed)

    def at(self, y: Array, values: Array, gradients: Array) -> ProgramValues:
        """From the statistics' values (statistics,) and gradients (statistics, k). The algebra around them is exact."""
        indices = values[self._chances]
        # SAND2006-6286 eq. 2.79 takes an index's gradient to its probability's.
        chain = np.append(np.ones(len(self._own)), [-normal_density(beta) for beta in indices])
        variables = np.concatenate([self.space.physical(y), values[self._own], list(map(probability_of, indices))])
        results, slopes = self._formulas(variables)
        by_statistic = (slopes[:, len(y) :] * chain) @ self._selection
        found = ProgramValues(results, slopes[:, : len(y)] * self.space.scale + by_statistic @ gradients, by_statistic)
        if not (np.isfinite(found.values).all() and np.isfinite(found.gradients).all()):
            raise NoStatisticError("the objective or a constraint has no finite value or slope")
        return found

    def shortfall(self, state: ProgramValues) -> Array:
        """By how much each row is broken."""
        rows = state.values[1:]
        return np.where(self.equalities, np.abs(rows), np.maximum(-rows, 0.0))
