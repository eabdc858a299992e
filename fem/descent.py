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
    """The state at zero travel. A thin body takes its residual stress only a part at a time."""
    u, Sr, done, part = np.zeros((len(problem.space), 2)), problem.body.material.Sr, 0.0, 1.0
    while True:
        share = min(done + part, 1.0)
        ramped = problem if share == 1 else problem.with_residual_stress(share * Sr)
        state = ramped.solve(u.copy(), 0.0)
        if state is None and part > 1 / 32:
            part /= 2
            continue
        state = state or descend(ramped, u, 0.0)
        if share == 1:
            return state
        u, done, part = state.u, share, 2 * part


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
