from dataclasses import replace

import numpy as np
import pytest

from fem.body import Body
from fem.material import Material
from fem.unknowns import Supports
from meshes.leg import BASELINE, LegShape


@pytest.fixture(scope="session")
def strip():
    """Makes a body of 50n × n cells from a map of the unit square."""

    def make(mapping, material, n=1, driven=("driven",)):
        drawing = LegShape(50 * n * n).draw(BASELINE)
        along, across = np.divmod(np.arange(len(drawing.points)), 2 * n + 1)
        points = np.column_stack([*mapping(along / (100 * n), across / (2 * n)), np.ones(len(along))])
        return Body(replace(drawing, points=points), Material(*material), Supports(("fixed",), driven, (0.0, -1.0)))

    return make
