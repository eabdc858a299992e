from dataclasses import replace

import numpy as np
import pytest

from fem.body import Body
from fem.law import law_of
from fem.material import built_in
from fem.supports import Supports
from fem.theory import THEORIES
from meshes.coarse import CoarseMesh
from meshes.shape import Drawing


@pytest.fixture(scope="session")
def strip():
    """Makes a body from a map of the unit square. The supports name its sides: left, right, bottom or top."""

    def make(mapping, parameters, cells=(50, 1), theory="plane-strain", material="neo-hookean", sides=None, **others):
        (columns, rows), height = cells, 2 * cells[1] + 1
        along, across = np.divmod(np.arange((2 * columns + 1) * height), height)
        points = np.column_stack([*mapping(along / (2 * columns), across / (2 * rows)), np.ones(len(along))])
        column, row = np.divmod(np.arange(columns * rows), rows)
        eta, xi = np.divmod(np.arange(9), 3)
        on = {"bottom": row == 0, "right": column == columns - 1, "top": row == rows - 1, "left": column == 0}
        boundaries = {
            key: np.column_stack([np.flatnonzero(on[side]), np.full(on[side].sum(), list(on).index(side))])
            for key, side in (sides or {"fixed": "left", "driven": "right"}).items()
        }
        coarse = CoarseMesh((2 * column[:, None] + xi) * height + 2 * row[:, None] + eta, boundaries)
        law = law_of(built_in(material), THEORIES[theory])
        return replace(Body(Drawing(coarse, points, None, {}, True), law, parameters, Supports()), **others)

    return make
