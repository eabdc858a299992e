"""The force at given travels, with the mesh adapted inside each step where the mode controls the error."""

import math
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from errest.adapt import Demand, Estimator, adapt
from errest.estimators import Estimators
from errest.point import Point
from fem.descent import at_rest
from fem.path import Walker, jumps_in
from fem.problem import Problem, SolveError, State
from mems.device.curve import Frame
from mems.device.settings import Verification
from mems.device.solution import control_for
from meshes.coarse import Array


@dataclass
class Trace:
    """By travel. A travel that was not reached is missing."""

    rows: dict[float, tuple[float, float, int, int]] = field(default_factory=dict)  # force, error, elements, nodes
    frames: dict[float, Frame] = field(default_factory=dict)
    passes: list[tuple[float, int, float, float]] = field(default_factory=list)
    jumps: list[tuple[float, float, float]] = field(default_factory=list)
    capped: bool = False
    walker: Walker | None = None  # from rest, if it kept to one mesh
    failure: str | None = None


def trace(problem: Problem, settings: Verification, travel: Array, largest_force: float, fields: bool) -> Trace:
    """Each travel is reached by pushing on from zero, in whatever order they are listed."""
    result, control = Trace(), control_for(settings, problem.space.order, problem.space.mesh)

    def demands(point: Point) -> list[Demand]:
        result.passes.append((point.state.travel, len(point.problem.space), point.state.force, point.error))
        return [Demand(point.estimate, settings.allowed_error(max(largest_force, abs(point.state.force))))]

    stops = np.unique(travel)
    for outward in stops[stops >= 0], stops[stops < 0][::-1]:
        if not len(outward):
            continue
        try:
            walker, estimators = Walker(problem, at_rest(problem)), Estimators(problem)
            for stop in outward.tolist():
                point = Point(estimators, walker.go_to(stop), cast(Estimator, settings.estimator))
                if settings.controls:
                    point, met = adapt(point, demands, control, thin=True)
                    result.capped |= not met
                if point.estimators is not estimators:
                    result.jumps += jumps_in(walker.steps)
                    walker, estimators = Walker(point.problem, point.state), point.estimators
                force = point.state.force + (point.error if settings.corrects else 0.0)
                result.rows[stop] = force, point.error, len(point.mesh), len(point.problem.space)
                if fields:
                    shares = None if settings.estimator == "none" else point.estimate.shares()
                    result.frames[stop] = frame_of(point.problem, point.state, shares)
            result.jumps += jumps_in(walker.steps)
            if outward[-1] > 0 and not settings.controls:
                result.walker = walker
        except SolveError as error:
            result.failure = str(error)
    return result


def frame_of(problem: Problem, state: State, shares: Array | None) -> Frame:
    space = problem.space
    indicators = np.zeros(len(space.mesh)) if shares is None else shares
    stress = problem.von_mises(state.u)
    return Frame(state.travel, problem.geometry.positions, space.cells.copy(), state.u, state.z, stress, indicators)


def round_steps(stop: float) -> Array:
    """From zero to `stop` or a little past it, in 30 to 60 steps of a round size."""
    decade = 10.0 ** math.floor(math.log10(stop / 60))
    step = next(size for size in (1, 2, 2.5, 5, 10) if stop / (size * decade) <= 60)
    return np.array([float(f"{k * step * decade:.12g}") for k in range(math.ceil(stop / (step * decade)) + 1)])
