"""Parts of the search, against what they are defined to give."""

import numpy as np
import pytest

from rbdo.strategies.kriging import Kriging
from reliability.events import margin_from, margin_of, system_of
from reliability.models.language.calculus import evaluate
from reliability.models.language.parser import parse


@pytest.mark.parametrize(
    "text", ["a < 1 or b > 2 and c <= 0", "not (abs(a) > 1 and b < c)", "max(a, b) - min(b, c) > 2", "-1 < a + b < 1"]
)
def test_cut_sets_describe_the_same_event(text):
    event = parse(text)
    values = dict(zip("abc", np.random.default_rng(0).normal(0, 2, (3, 500)), strict=True))
    system = system_of(margin_of(event))
    margin = margin_from([system.modes[i] for i in cut] for cut in system.cut_sets)
    assert len(system.modes) > 1
    assert ((evaluate(margin, values) <= 0) == evaluate(event, values).astype(bool)).all()


@pytest.mark.parametrize(("size", "count"), [(3, 15), (40, 6)])
def test_kriging_gives_back_the_gradients_and_integrates_them(size, count):
    """With more variables than designs, part of each gradient lies outside the span of the steps."""
    random = np.random.default_rng(1)
    half, steps = random.normal(size=(size, size)), random.normal(size=(count, size))
    steps[0], hessian = 0, half + half.T
    kriging = Kriging(steps, (steps @ hessian)[None], 0.01)
    for step in steps:
        assert kriging(step)[1][0] == pytest.approx(hessian @ step, abs=1e-3)
    middle, along = steps[1] / 2, 1e-5 * random.normal(size=size)
    rise = kriging(middle + along)[0] - kriging(middle - along)[0]
    assert rise == pytest.approx(2 * kriging(middle)[1] @ along, rel=1e-4)
    if count > size:
        assert kriging(middle)[0] == pytest.approx(middle @ hessian @ middle / 2, rel=0.05)
