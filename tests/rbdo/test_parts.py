"""Parts of the search, against what they are defined to give."""

import numpy as np
import pytest

from rbdo.strategies.surrogates import secant_hessian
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


def test_the_secant_hessian_of_a_quadratic():
    random = np.random.default_rng(1)
    half, steps = random.normal(size=(4, 4)), random.normal(size=(12, 4))
    assert secant_hessian(steps, steps @ (half + half.T), 10.0) == pytest.approx(half + half.T, abs=0.02)
