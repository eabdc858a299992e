"""What the report set out to compute: its inputs, meshes and tolerances. None of its results is here."""

from dataclasses import dataclass
from typing import Any, NamedTuple

THEORY = "plane-strain"  # the report's own
RANDOM: dict[str, dict[str, Any]] = {  # Table 3.1
    "dW": {"distribution": "normal", "mean": -0.2, "std": 0.08},
    "Sr": {"distribution": "normal", "mean": -11.0, "std": 4.13},
}
PROBABILITIES = [0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99]
LIMIT = -5.0  # µN: the switch fails if F_min is above this
CONSTRAINTS = [f"beta(F_min > {LIMIT:g}) >= 2", "50 <= F_max <= 150", "E2 <= 8"]  # eq. 3.3
DESIGN = {  # the start and the bounds of section 3.5
    name: {"start": start, "lower": lower, "upper": upper}
    for name, start, lower, upper in [
        ("L1", 28.06, 10, 35),
        ("L2", 24.5, 10, 35),
        ("L3", 30.83, 10, 35),
        ("L4", 30.83, 10, 35),
        ("theta1", 4.167, 0, 5),
        ("theta2", 2.5, 0, 5),
        ("theta3", 2.5, 0, 5),
        ("theta4", 2.4, 0, 5),
        ("W0", 1.333, 1, 3),
        ("W1", 1.253, 1, 3),
        ("W2", 3.5, 2, 5),
        ("W3", 2.0, 1, 3),
        ("W4", 1.333, 1, 3),
    ]
}
START = {name: variable["start"] for name, variable in DESIGN.items()}

# The report counts steps of travel without giving their size. Forty steps to 9 µm, where its plots end, put its step 6
# beside the greatest force and its step 32 at the least. Its other two steps are taken at the inflection and the end.
TRAVEL = tuple(round(0.225 * step, 3) for step in range(1, 41))  # so step n has the index n - 1
STEPS = (6, 18, 32, 40)
LEAST_FORCE_STEP = 32
STEP_TRAVEL = tuple(TRAVEL[step - 1] for step in STEPS)

DEFAULT_TOLERANCES = {"goal": 0.5, "zz": 0.0015}  # Table 3.3
SYMBOLS = {"goal": "η^Q", "zz": "η^ZZ"}


class MeshChoice(NamedTuple):
    """A discretisation, by the keys of `[model]`."""

    elements: int
    order: int = 1
    verification: str = "uncorrected"
    estimator: str = "goal"
    tolerance: float | None = None
    refine: float = 0.5

    def settings(self) -> dict[str, Any]:
        given = self._asdict()
        return given if self.tolerance is not None else {key: given[key] for key in self._fields[:4]}

    def __str__(self) -> str:
        kind = f"{SYMBOLS[self.estimator]} from" if self.tolerance else {1: "linear", 2: "quadratic"}[self.order]
        corrected = self.verification in ("corrected", "controlled-corrected")
        return f"{kind} {self.elements}{' corrected' if corrected else ''}"


def plain_mesh(elements: int, order: int = 1) -> MeshChoice:
    """A uniform mesh that spends nothing on estimates."""
    return MeshChoice(elements, order, estimator="none")


def corrected_mesh(elements: int) -> MeshChoice:
    return MeshChoice(elements, verification="corrected")


def adaptive_mesh(
    estimator: str, tolerance: float | None = None, elements: int = 200, corrected: bool = False
) -> MeshChoice:
    verification = "controlled-corrected" if corrected else "controlled"
    return MeshChoice(elements, 1, verification, estimator, tolerance or DEFAULT_TOLERANCES[estimator])


@dataclass(frozen=True)
class Scale:
    """How much of the chapter is computed."""

    linear: tuple[int, ...]  # elements of the uniform meshes
    quadratic: tuple[int, ...]  # the last is the reference, which stands for the exact solution
    tolerances: dict[str, tuple[float, ...]]  # of the adaptive curves, by estimator
    mesh_tolerances: dict[str, tuple[float, ...]]  # of the meshes that are drawn
    points: int  # along each input of a parameter study
    samples: int  # in the Latin hypercube
    designed_on: tuple[MeshChoice, ...]

    @property
    def reference(self) -> MeshChoice:
        return plain_mesh(self.quadratic[-1], order=2)


FULL = Scale(
    linear=(200, 800, 3200, 12800),
    quadratic=(200, 800, 3200),
    # The report prints the last as 0.0125. It halves the others, and says that no mesh reached 20,000 elements.
    tolerances={"goal": (4, 2, 1, 0.5, 0.25, 0.125), "zz": (0.008, 0.006, 0.004, 0.002, 0.001)},
    mesh_tolerances={"goal": (0.2, 0.05, 0.025, 0.0125), "zz": (0.006, 0.004, 0.002, 0.001)},
    points=7,
    samples=1000,
    designed_on=(plain_mesh(800), corrected_mesh(800), plain_mesh(12800), plain_mesh(3200, order=2)),
)
QUICK = Scale(
    linear=(200, 800, 3200),
    quadratic=(200, 800),
    tolerances={"goal": (4, 2, 1, 0.5, 0.25), "zz": (0.008, 0.004, 0.002)},
    mesh_tolerances={"goal": (0.4, 0.2), "zz": (0.006, 0.002)},
    points=3,
    samples=100,
    designed_on=(plain_mesh(800), corrected_mesh(800)),
)
