"""A state as the fields that users see."""

import numpy as np

from fem.problem import Problem, State
from fem.section import OUTLINE, Section
from fem.stress import nodal_stress
from mems.device.curve import Frame, Layers
from meshes.coarse import Array

_HEIGHTS = np.linspace(-1, 1, 5)  # those of the nodal stress


def frame_of(problem: Problem, state: State, shares: Array | None) -> Frame:
    space, section, stress = problem.space, problem.section, nodal_stress(problem)(state.u)
    u, z, layers = state.u, state.z, None
    if section.dimension == 3:
        stress = np.concatenate([stress[:0:-1], stress]) if section.is_mirrored else stress
        u, z = _at_heights(section, state.u), _at_heights(section, state.z)
        layers = Layers(_at_heights(OUTLINE, problem.geometry.coordinates), u, z, stress)
        u, z = u[len(u) // 2, :, :2], z[len(z) // 2, :, :2]
    indicators = np.zeros(len(space.mesh)) if shares is None else shares
    return Frame(
        state.travel, problem.geometry.positions, space.cells.copy(), u, z, stress.max(axis=0), indicators, layers
    )


def _at_heights(section: Section, field: Array) -> Array:
    """(heights, nodes, 3)"""
    return np.asarray(np.einsum("hk,nk,ki->hni", section.values(_HEIGHTS), field, np.eye(3)[section.directions]))
