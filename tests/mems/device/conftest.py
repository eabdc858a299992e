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
