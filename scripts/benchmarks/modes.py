"""What each way of treating the mesh's error costs on the baseline leg, and the error that it leaves."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import mems
from benchmarks.harness import Row, best_of
from reliability.model import Request

EXTREMES = Request(("F_max", "F_min"))
LINEAR = {"elements": 800, "order": 1}
MODES: dict[str, dict[str, Any]] = {
    "800 linear, no estimator": {**LINEAR, "verification": "uncorrected", "estimator": "none"},
    "800 linear, corrected": {**LINEAR, "verification": "corrected"},
    "800 linear, controlled to 0.5": {**LINEAR, "verification": "controlled", "tolerance": 0.5},
    "800 linear, controlled-corrected to 0.5": {**LINEAR, "tolerance": 0.5},
    "200 quadratic, no estimator": {"verification": "uncorrected", "estimator": "none"},
    "the defaults": {},
    "the defaults, to 0.002": {"tolerance": 0.002},
}


def measure() -> Iterator[Row]:
    exact, plainest = mems.Leg(theory="plane-strain", tolerance=1e-4).evaluate({}, EXTREMES).values, None
    for name, settings in MODES.items():
        evaluate = partial(mems.Leg(theory="plane-strain", **settings).evaluate, {}, EXTREMES)
        errors = ", ".join(f"{key} {(value - exact[key])[0]:+.4f}" for key, value in evaluate().values.items())
        seconds = best_of(evaluate, 5)
        plainest = plainest or seconds
        yield Row(f"{name}: {errors} µN off", seconds, "the first", plainest)
