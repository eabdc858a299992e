import pytest

# The margin is normal, with mean 15 and standard deviation 5: its index at 0 is exactly 3.
ROPE = """\
title = "A rope"

[model]
kind = "formula"
responses = { margin = "strength - factor*tension" }

[constants]
factor = 1.0

[random]
strength = { distribution = "normal", mean = 50.0, std = 3.0 }
tension = { distribution = "normal", mean = 35.0, std = 4.0 }

[analysis]
kind = "reliability"
response = "margin"
method = "form"
warm_start = true
levels = [0.0]
"""


@pytest.fixture
def rope(tmp_path):
    path = tmp_path / "rope.toml"
    path.write_text(ROPE)
    return path
