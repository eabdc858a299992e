import numpy as np
import pytest

from reliability.model import Request


@pytest.fixture(scope="session")
def design():
    """Makes a leg from its lengths, angles and widths, or from a seed anywhere in the report's design box."""

    def make(L=None, theta=None, W=None, seed=None, **others):
        if seed is not None:
            random = np.random.default_rng(seed)
            L, theta, W = random.uniform(10, 35, 4), random.uniform(0, 5, 4), random.uniform(1, 3, 5)
            W[2] = random.uniform(2, 5)
            others = {"dW": random.normal(-0.2, 0.12), "Sr": random.normal(-11, 6)}
        return {
            **{f"L{i + 1}": value for i, value in enumerate(np.broadcast_to(L, 4).tolist())},
            **{f"theta{i + 1}": value for i, value in enumerate(np.broadcast_to(theta, 4).tolist())},
            **{f"W{i}": value for i, value in enumerate(np.broadcast_to(W, 5).tolist())},
            **others,
        }

    return make


@pytest.fixture(scope="session")
def evaluate():
    def run(device, inputs, responses=("F_max", "F_min", "E2", "E3"), by=(), start=None):
        found = device.evaluate({k: np.array([v]) for k, v in inputs.items()}, Request(responses, by, start=start))
        assert not found.failures
        return found

    return run


@pytest.fixture
def strip(tmp_path):
    """Draws a strip from `anchor` to `shuttle`, with a cut across its `middle`. `slant` tilts the anchor's face."""

    def draw(span=40.0, rise=0.0, width=1.0, slant=0.0, rise_as="rise"):
        text = f"""
            DefineConstant[ span = {span}, rise = {rise}, width = {width}, slant = {slant}, cut = 0.5 ];
            Point(1) = {{-slant, -width / 2, 0}}; Point(2) = {{cut * span, cut * rise - width / 2, 0}};
            Point(3) = {{span, rise - width / 2, 0}}; Point(4) = {{span, rise + width / 2, 0}};
            Point(5) = {{cut * span, cut * rise + width / 2, 0}}; Point(6) = {{slant, width / 2, 0}};
            For k In {{1:6}}
              Line(k) = {{k, k % 6 + 1}};
            EndFor
            Line(7) = {{2, 5}};
            Curve Loop(1) = {{1, 7, 5, 6}}; Curve Loop(2) = {{2, 3, 4, -7}};
            Plane Surface(1) = {{1}}; Plane Surface(2) = {{2}};
            Physical Curve("anchor") = {{6}}; Physical Curve("shuttle") = {{3}}; Physical Curve("middle") = {{7}};
            Physical Curve("underside") = {{2}}; Physical Surface("film") = {{1, 2}};
        """
        path = tmp_path / f"strip-{len(list(tmp_path.iterdir()))}.geo"
        path.write_text(text.replace("rise", rise_as))
        return path

    return draw
