"""Every local method, by name."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from reliability.distributions.base import LARGEST_SCORE
from reliability.errors import InputError
from reliability.limit_state import LimitState
from reliability.local.one_shot import expand_at_means, moments_at, solve_once
from reliability.local.search import TOLERANCE, Search
from reliability.local.solution import Solution, describe
from reliability.local.sweep import Sweep
from reliability.results import Level, Result
from reliability.settings import Settings
from reliability.targets import Targets

_ONE_SHOT = ("mv", "mv2", "amv", "amv2")


def analyze_locally(limit: LimitState, targets: Targets, settings: Settings) -> Result:
    for name, marginal in zip(limit.nataf.names, limit.nataf.marginals, strict=True):
        if not marginal.continuous:
            raise InputError(name, "is discrete, and a local method needs derivatives. Use method 'auto' or 'lhs'.")
    moments = None
    if settings.method in _ONE_SHOT:
        means = expand_at_means(limit, settings)
        solutions, moments = solve_once(limit, targets, settings, means), moments_at(limit, means)
    else:
        solutions = solve_targets(limit, targets, settings)
    notes: tuple[str, ...] = ()
    if settings.method.startswith("mv") and settings.integration != "first":
        notes = (f"Method '{settings.method}' has no most probable point, so `integration` was not used.",)
    levels = _reviewed([solution.level for solution in solutions], targets)
    return Result(levels, settings.method, _summary(targets, settings), moments, notes)


def solve_targets(
    limit: LimitState,
    targets: Targets,
    settings: Settings,
    warm: Sequence[Solution] | None = None,
    *,
    tolerance: float | None = None,
    rivals: bool | None = None,
    steps: int | None = None,
) -> list[Solution]:
    """A solution for each target.

    `warm` holds those of a nearby design, to start from. `tolerance` is the search's, in standard deviations.
    `rivals` says whether to look for better points than the first found; by default only without `warm`.
    `steps` cuts each search short; one that has not converged by then is doubtful or failed.
    """
    if settings.method in _ONE_SHOT:
        return solve_once(limit, targets, settings, expand_at_means(limit, settings))
    # Curvatures are not stationary at the solution as the distance is, so they need a closer point.
    tolerance = tolerance or TOLERANCE * (1.0 if settings.integration == "first" else 0.3)
    sweep = Sweep(Search(limit, settings, tolerance, warm[-1].memory if warm else None, steps), targets, settings)
    return sweep.run([solution.u for solution in warm] if warm else None, not warm if rivals is None else rivals)


def _reviewed(levels: list[Level], targets: Targets) -> tuple[Level, ...]:
    """Doubt the levels that lie beyond all probability, and those between which the distribution runs backwards."""

    def doubt(i: int, why: str) -> None:
        levels[i] = replace(levels[i], status="doubtful", warnings=(*levels[i].warnings, why))

    curve = sorted(
        (level.level, targets.sign * level.generalized_beta, i)
        for i, level in enumerate(levels)
        if level.level is not None and level.generalized_beta is not None
    )
    for _, index, i in curve:
        if targets.forward and abs(index) > LARGEST_SCORE:
            far = f"the point is {abs(index):.3g} standard deviations out, and a nearer one may have been missed"
            doubt(i, f"{describe(targets, i)}, {far}. Check the units of the level, or use method 'auto'.")
    for (z, index, i), (next_z, next_index, j) in pairwise(curve):
        if next_z > z and next_index > index + 0.01:
            for k in (i, j):
                doubt(k, f"The distribution runs backwards from level {z:.6g} to {next_z:.6g}. Use method 'auto'.")
    return tuple(levels)


def _summary(targets: Targets, settings: Settings) -> str:
    name = settings.method.upper().replace("2", "²")
    if settings.method.startswith("mv"):
        return f"{name} took the response to be normal, with the moments of its expansion at the means."
    order = "first order" if settings.integration == "first" else f"second order ({settings.integration.title()})"
    how = "one expansion at the means" if settings.method in _ONE_SHOT else "a search"
    direction = "RIA" if targets.forward else "PMA"
    return f"{name} found each most probable point by {how} ({direction}) and integrated to {order}."
