import struct

import numpy as np
import pytest

from reliability.model import Evaluation, Traits


@pytest.fixture
def remembering():
    """A model whose answer shows the start that it got, as that of a solver which holds a mesh does."""

    class Remembering:
        inputs, responses, defaults, units = ("x", "y"), ("g", "origin"), {}, {}
        traits = Traits(starts=True, errors=True)

        def fingerprint(self):
            return "remembering"

        def evaluate(self, inputs, request):
            x, y = inputs["x"], inputs["y"]
            origin = struct.unpack("d", request.start)[0] if request.start else -1.0
            values = {"g": x * y + 1e-3 * origin, "origin": np.array([origin])}
            return Evaluation(values, errors={"g": 0.01 * x}, start=struct.pack("d", x[0]))

    return Remembering()
