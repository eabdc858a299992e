"""The adaptive loop: estimate, mark, change the mesh, solve again."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol, Self, TypeVar

import numpy as np

from errest.estimators import Estimate
from errest.marking import STRATEGIES, TIE
from meshes.coarse import Array
from meshes.forest import Mesh

Estimator = Literal["goal", "zz", "none"]

_MOST_PASSES = 60
_GAIN = 0.7  # splitting a cell removes about this much of its error: 3/4 at second order, less beside hanging nodes
_COARSENING_PASSES = 3  # later ones only refine, so the loop cannot cycle


@dataclass(frozen=True)
class Control:
    marking: str
    refine: float
    coarsen: float
    max_elements: int
    aim: (
        float  # the share of the tolerance that refinement heads for: less for a mesh that is to serve other inputs too
    )


@dataclass(frozen=True)
class Demand:
    """An error, and how large it may be."""

    estimate: Estimate
    tolerance: float

    @property
    def excess(self) -> float:
        return abs(self.estimate.error) / self.tolerance


class Solution(Protocol):
    @property
    def mesh(self) -> Mesh: ...

    def on(self, mesh: Mesh) -> Self:
        """The same, solved on another mesh."""


Adaptable = TypeVar("Adaptable", bound=Solution)


def adapt(
    solution: Adaptable, demands_on: Callable[[Adaptable], Sequence[Demand]], control: Control, thin: bool = False
) -> tuple[Adaptable, bool]:
    """Change the mesh until every demand is met, and say whether it is. With `thin`, try a smaller mesh first."""
    demands = demands_on(solution)
    if thin and _worst(demands) <= 1 and solution.mesh.levels.any():
        _, coarsen = STRATEGIES[control.marking](_indicators(demands), control.refine, control.coarsen)
        if (mesh := solution.mesh.adapted(np.zeros_like(coarsen), coarsen)) != solution.mesh:
            thinner = solution.on(mesh)
            return thinner if _worst(demands_on(thinner)) <= 1 else solution, True
    for passes in range(_MOST_PASSES):
        if _worst(demands) <= 1:
            return solution, True
        mesh, full = _next_mesh(solution.mesh, demands, control, passes < _COARSENING_PASSES)
        if mesh == solution.mesh:
            break
        solution = solution.on(mesh)
        demands = demands_on(solution)
        if full:
            break
    return solution, _worst(demands) <= 1


def _worst(demands: Sequence[Demand]) -> float:
    return max(demand.excess for demand in demands)


def _indicators(demands: Sequence[Demand]) -> Array:
    """Each demand pulls with its excess, spread over the cells as the magnitudes of its shares are."""
    magnitudes = [np.abs(demand.estimate.shares()) for demand in demands]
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
