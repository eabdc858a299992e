"""Ways to a stable state where Newton's method alone finds none: downhill in energy, and by ramping the load."""

import numpy as np

from fem.problem import LOOSE, TIGHT, Problem, SolveError, State
from meshes.coarse import Array

_MOST_STEPS = 1000
_MOST_HALVINGS = 24
_INVERSE_ITERATIONS = 4
_LOCAL = 1e4  # times the stiffness in bending: a mode that is so unstable is that of a few cells
_STUCK = 0.01  # as Newton's tolerances
_STIFF_SHIFTS = (3e2, 3e4, 3e6)  # times the stiffness in bending


def stable_state(
    problem: Problem, guess: Array, travel: float, tolerance: float = TIGHT, by_chord: bool = False
) -> State:
    """The stable state near a guess, or else the one that a damped body would sink into from there.

    `by_chord` is as in `Problem.solve`. Without it, a state that is sunk into may be near a kink, and is made tight.
    """
    return nearby_state(problem, guess, travel, tolerance, by_chord) or minimise_energy(
        problem, guess, travel, tolerance if by_chord else TIGHT
    )


def nearby_state(
    problem: Problem, guess: Array, travel: float, tolerance: float = TIGHT, by_chord: bool = False
) -> State | None:
    """The stable state near a guess from another mesh or body, if there is one.

    Such a guess has the right shape but the wrong stress, which alone can make the tangent indefinite. One step on a
    shifted tangent relaxes the stiff modes that hold the stress, and leaves the soft ones as they are.
    """
    if state := problem.solve(guess, travel, tolerance, by_chord):
        return state
    system, u = problem.system, problem.system.conformed(guess, travel)
    for shift in _STIFF_SHIFTS:
        if problem.factor_at(u, shift * _bending_stiffness(problem)):
            return problem.solve(
                system.add(system.solve(system.storage.residual), -1.0, u), travel, tolerance, by_chord
            )
    return None


def _bending_stiffness(problem: Problem) -> float:
    """Of the body as a whole, shared out over the nodes."""
    return problem.scales.energy / problem.scales.width**2 / len(problem.space)


def at_rest(problem: Problem) -> State:
    """The state at zero travel. A thin body takes its residual stress a part at a time, each twice the last."""
    u, Sr = np.zeros((len(problem.space), len(problem.section))), problem.body.parameters[-1]
    for halvings in range(_MOST_HALVINGS if Sr else 1):
        state = problem.with_residual_stress(Sr / 2**halvings).solve(u, 0.0)
        if state is None:
            continue
        for left in reversed(range(halvings)):
            state = stable_state(problem.with_residual_stress(Sr / 2**left), state.u, 0.0)
        return state
    raise SolveError("No stable state was found at rest. Is every part of the body held?")


def minimise_energy(problem: Problem, u: Array, travel: float, tolerance: float = TIGHT) -> State:
    """Newton's steps on a tangent shifted until it is definite, pushed along the unstable mode, halved until they gain.

    The push is what leaves a saddle, where a symmetric body has no residual to follow. A strained corner is unstable
    by itself, on a scale far below the push, so that gets one only when it is stuck.
    """
    system, width, scale = problem.system, problem.scales.width, problem.scales.energy
    mode = np.random.default_rng(0).standard_normal(len(system.is_unknown)) * system.is_unknown
    u, last, push = system.conformed(u, travel), 0.0, width / 100
    for _ in range(_MOST_STEPS):
        shift = _definite_shift(problem, u, last)
        is_local = shift > _LOCAL * _bending_stiffness(problem)
        last = shift or last  # a mode that was unstable is soon so again
        residual = system.storage.residual
        step = -system.solve(residual)
        if shift and (not is_local or -residual @ step < _STUCK**2 * scale):
            for _ in range(_INVERSE_ITERATIONS):
                mode = system.solve(mode)
                mode /= np.abs(mode).max()
            step += np.copysign(push, -residual @ mode) * mode
        slope = float(residual @ step)
        if not shift and -slope < max(LOOSE, tolerance) ** 2 * scale and (state := problem.solve(u, travel, tolerance)):
            return state
        move = system.at_nodes(step)
        share = _descending_share(problem, u, move, slope)
        if share is None:
            break
        u, push = u + share * move, min(2 * share * push, width / 2)
    raise SolveError(f"No stable state was found at travel {travel:.4g}.")


def _descending_share(problem: Problem, u: Array, move: Array, slope: float) -> float | None:
    """How much of a move lowers the energy.

    The change is the work of the stress, by Simpson's rule. That is exact for the quartic energy of a slender body, and
    is not lost in rounding as the difference of two energies is.
    """
    G, change = problem.geometry.local_gradient(u), problem.geometry.local_gradient(move)
    share = min(1.0, problem.scales.width / 2 / max(np.abs(move).max(), 1e-300))
    at_end = np.vdot(problem.stress(G + share * change), change)
    for _ in range(_MOST_HALVINGS):
        at_middle = np.vdot(problem.stress(G + share / 2 * change), change)
        if share * (slope + 4 * at_middle + at_end) / 6 <= 1e-10 * problem.scales.energy:
            return float(share)
        share, at_end = share / 2, at_middle
    return None


def _definite_shift(problem: Problem, u: Array, last: float) -> float:
    """Factor the tangent with about the least shift that makes it definite."""
    softest = 1e-3 * _bending_stiffness(problem)
    problem.assemble(u)
    entries = problem.system.storage.entries
    assembled = entries.copy()
    if np.isfinite(problem.system.storage.residual).all():
        for shift in 0.0, *max(last / 4, softest) * (4.0 if last else 16.0) ** np.arange(40):
            entries[:] = assembled
            if problem.system.factor(float(shift)):
                return float(shift)
    raise SolveError("A cell of the mesh was turned inside out.")
