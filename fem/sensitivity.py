"""The derivative of the force at a fixed travel by everything at once: zᵀ ∂R/∂p, with z the adjoint."""

import numpy as np

from fem.material import deformation, stress, stress_change
from fem.problem import Problem, State
from fem.tensor import combine, contract, product, transposed
from meshes.coarse import Array


def force_sensitivity(problem: Problem, state: State) -> Array:
    """By μ, λ, Sr and the depth, followed by each coordinate of each of the drawing's homogeneous points.

    The force is depth · ∫ P : Z with Z = ∇z. Moving the nodes by δX changes any gradient G by −G ∇δX and the area by
    div δX, which leaves ∫ [(P:Z) I − Zᵀ P − Hᵀ (∂P/∂F : Z)] : ∇δX.
    """
    geometry, body = problem.geometry, problem.body
    H, Z = geometry.gradient(state.u), geometry.gradient(state.z)
    at = deformation(H)
    swelling = contract(at.inverse, Z)
    by_moduli = [
        geometry.integral(each).sum() for each in (contract(at.F, Z) - swelling, at.log_J * swelling, at.J * swelling)
    ]

    P = stress(body.material, at)
    carried = combine(1.0, product(transposed(Z), P), 1.0, product(transposed(H), stress_change(body.material, at, Z)))
    by_positions = geometry.divergence(combine(contract(P, Z), (1.0, 0.0, 0.0, 1.0), -1.0, carried))
    by_points = problem.space.pull_back(body.drawing.points, by_positions)
    return np.concatenate(
        [body.depth * np.array(by_moduli), [state.force / body.depth], body.depth * by_points.ravel()]
    )
