"""Whether the solver finishes everywhere in the report's design box."""

from collections.abc import Iterator

import numpy as np

import mems
from benchmarks.harness import Row
from meshes.leg import ANGLES, LENGTHS, WIDTHS

DESIGNS = 100


def random_design(seed: int) -> dict[str, float]:
    random = np.random.default_rng(seed)
    values = [*random.uniform(10, 35, 4), *random.uniform(0, 5, 4), *random.uniform(1, 3, 5)]
    design = dict(zip((*LENGTHS, *ANGLES, *WIDTHS), values, strict=True))
    return design | {"W2": random.uniform(2, 5), "dW": random.normal(-0.2, 0.12), "Sr": random.normal(-11, 6)}


def measure() -> Iterator[Row]:
    linear = mems.Leg(elements=800, order=1, verification="corrected", theory="plane-strain")
    for name, leg in ("in plane strain", mems.Leg(theory="plane-strain")), ("on 800 linear elements", linear):
        curves = [leg.curve(**random_design(seed)) for seed in range(DESIGNS)]
        snapping = sum(any("snaps" in warning for warning in curve.warnings) for curve in curves)
        failed, doubtful = (sum(curve.status == status for curve in curves) for status in ("failed", "doubtful"))
        work = f"random designs that fail {name} ({doubtful} doubtful, {snapping} snap)"
        yield Row(work, failed, "tried", DESIGNS, "", most=0)
