"""Ways to a stable state where Newton's method alone finds none: downhill in energy, and by ramping the load."""

from collections.abc import Callable

import numpy as np

from fem.problem import LOOSE, TIGHT, Problem, SolveError, State
from meshes.coarse import Array

_MOST_STEPS = 1000


def settle(problem: Problem, guess: Array, travel: float, tolerance: float = TIGHT) -> State:
    """The stable state near a guess, or else the one that a damped body would sink into from there."""
    return problem.solve(guess.copy(), travel, tolerance) or descend(problem, guess, travel)


def at_rest(problem: Problem) -> State:
    """The state at zero travel. A thin body takes its residual stress a part at a time, each twice the last."""
    u, Sr = np.zeros((len(problem.space), 2)), problem.body.material.Sr
    for halvings in range(24):
        state = problem.with_residual_stress(Sr / 2**halvings).solve(u.copy(), 0.0)
        if state is None:
            continue
        for left in reversed(range(halvings)):
            state = settle(problem.with_residual_stress(Sr / 2**left), state.u, 0.0)
        return state
    raise SolveError("No stable state was found at rest. Is every part of the body held?")


def descend(problem: Problem, u: Array, travel: float) -> State:
    """Newton's steps on a tangent shifted until it is definite, pushed along the unstable mode, halved until they gain.

    The push is what leaves a saddle, where a symmetric body has no residual to follow.
    """
    width, scale = problem.scales.width, problem.scales.energy
    mode = np.random.default_rng(0).standard_normal((len(problem.unknowns.free), 2))
    u = problem.at_nodes(u[problem.unknowns.free], travel)
    energy, shift, push = problem.energy(u), 0.0, width / 100
    for _ in range(_MOST_STEPS):
        residual = problem.residual(u)
        inverse, shift = _definite_inverse(problem, u, shift)
        step = -inverse(residual)
        if shift:
            for _ in range(4):  # inverse iteration
                mode = inverse(mode)
                mode /= np.abs(mode).max()
            step += np.copysign(push, -np.vdot(residual, mode)) * mode
        elif -np.vdot(residual, step) < LOOSE**2 * scale:
            state = problem.solve(u.copy(), travel)
            if state is not None:
                return state
        move, share = problem.at_nodes(step), min(1.0, width / 2 / max(np.abs(step).max(), 1e-300))
        while not (lower := problem.energy(u + share * move)) <= energy + 1e-10 * scale and share > 1e-9:
            share /= 2
        if share <= 1e-9:
            break
        u, energy, push = u + share * move, lower, min(2 * share * push, width / 2)
    raise SolveError(f"No stable state was found at travel {travel:.4g}.")


def _definite_inverse(problem: Problem, u: Array, last_shift: float) -> tuple[Callable[[Array], Array], float]:
    """With the least shift, to within a factor of four, that makes the tangent definite."""
    softest = 1e-3 * problem.scales.energy / problem.scales.width**2 / len(problem.space)
    for shift in 0.0, *max(last_shift / 4, softest) * 4.0 ** np.arange(40):
        if (inverse := problem.inverse_tangent(u, float(shift))) is not None:
            return inverse, float(shift)
    raise SolveError("A cell of the mesh was turned inside out.")
