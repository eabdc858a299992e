"""The adaptive loop: estimate, mark, change the mesh, solve again."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Protocol, Self, TypeVar

import numpy as np

from errest.estimators import Estimate
from errest.marking import STRATEGIES, TIE
from fem.discretisation import Discretisation
from meshes.coarse import Array
from meshes.forest import Mesh

Estimator = Literal["goal", "zz", "none"]

_PATIENCE = 5  # passes
_HIGHEST_DEGREE = 10  # through the thickness
_GAIN = 0.7  # splitting a cell removes about this much of its error: 3/4 at second order, less beside hanging nodes
_COARSENING_PASSES = 3  # later ones only refine, so the loop cannot cycle


@dataclass(frozen=True)
class Control:
    marking: str
    refine: float
    coarsen: float
    max_elements: int
    aim: float  # the share of the tolerance to head for: less for a mesh that is to serve other inputs too


@dataclass(frozen=True)
class Demand:
    """An error, and how large it may be."""

    estimate: Estimate
    tolerance: float

    @property
    def excess(self) -> float:
        return abs(self.estimate.error) / self.tolerance


class Discretised(Protocol):
    @property
    def discretisation(self) -> Discretisation: ...

    def on(self, discretisation: Discretisation) -> Self:
        """The same, solved on another."""


Adaptable = TypeVar("Adaptable", bound=Discretised)


def adapt(
    solution: Adaptable, demands_on: Callable[[Adaptable], Sequence[Demand]], control: Control, thin: bool = False
) -> tuple[Adaptable, bool]:
    """Refine until every demand is met, and say whether it is. With `thin`, try a smaller mesh first."""
    demands, now = demands_on(solution), solution.discretisation
    if thin and _worst(demands) <= 1 and now.mesh.levels.any():
        _, coarsen = STRATEGIES[control.marking](_indicators(demands), control.refine, control.coarsen)
        if (mesh := now.mesh.adapted(np.zeros_like(coarsen), coarsen)) != now.mesh:
            thinner = solution.on(replace(now, mesh=mesh))
            return thinner if _worst(demands_on(thinner)) <= 1 else solution, True
    excesses, full = [_worst(demands)], False
    while excesses[-1] > 1 and not full and not _has_stalled(excesses):
        now, shares = solution.discretisation, max(demands, key=lambda demand: demand.excess).estimate.shares()
        if shares.thickness > np.abs(shares.cells).sum() and now.section.degree < _HIGHEST_DEGREE:
            finer = replace(now, section=now.section.deeper())
        else:
            mesh, full = _next_mesh(now.mesh, demands, control, len(excesses) <= _COARSENING_PASSES)
            finer = replace(now, mesh=mesh)
        if finer == now:
            break
        solution = solution.on(finer)
        demands = demands_on(solution)
        excesses.append(_worst(demands))
    return solution, excesses[-1] <= 1


def _has_stalled(excesses: Sequence[float]) -> bool:
    """Whether the last passes have gained nothing, as at a corner where the material folds, or in rounding."""
    return len(excesses) > 2 * _PATIENCE and max(excesses[-_PATIENCE:]) > 0.9 * max(
        excesses[-2 * _PATIENCE : -_PATIENCE]
    )


def _worst(demands: Sequence[Demand]) -> float:
    return max(demand.excess for demand in demands)


def _indicators(demands: Sequence[Demand]) -> Array:
    """Each demand pulls with its excess, spread over the cells as the magnitudes of its shares are."""
    magnitudes = [np.abs(demand.estimate.shares().cells) for demand in demands]
    pulls = [
        max(demand.excess, 0.3) ** 2 / max(each.sum(), 1e-300) for demand, each in zip(demands, magnitudes, strict=True)
    ]
    return np.asarray(np.dot(pulls, magnitudes))


def _next_mesh(mesh: Mesh, demands: Sequence[Demand], control: Control, coarsening: bool) -> tuple[Mesh, bool]:
    """With the marked cells refined, worst first, as far as needed and allowed; and whether the cap held any back."""
    indicators = _indicators(demands)
    refine, coarsen = STRATEGIES[control.marking](indicators, control.refine, control.coarsen if coarsening else 0.0)
    ranked = np.sort(indicators[refine])[::-1]
    needed = (1 - control.aim / _worst(demands)) / _GAIN * indicators.sum()
    wanted = count = min(int(np.searchsorted(np.cumsum(ranked), needed)) + 1, len(ranked))
    while count:
        adapted = mesh.adapted(indicators >= ranked[count - 1] * (1 - TIE), coarsen)
        if len(adapted) <= control.max_elements:
            return adapted, count < wanted
        count = 2 * count // 3
    return mesh, True
