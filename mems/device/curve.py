"""What a device reports about one force-displacement curve."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from meshes.coarse import Array, Index
from reliability.results import Status

# Those of release 0.1.0. A later one gives way to a study's input of the same name.
FIRST_RESPONSES = ("F_max", "F_min", "travel_max", "travel_min", "E2", "E3", "S_max")
RESPONSES = (*FIRST_RESPONSES, "E1", "K1", "K3", "f1", "f3", "F_stroke", "K_stroke", "S_stroke")


@dataclass(frozen=True)
class Layers:
    """A three-dimensional state at evenly spaced heights, from the film's bottom to its top."""

    points: Array  # (heights, nodes, 3) undeformed
    displacement: Array  # the same
    adjoint: Array  # the same
    von_mises: Array  # (heights, nodes)


@dataclass(frozen=True)
class Frame:
    """The mesh and its fields at one travel. In three dimensions: at half height, with the largest stress of any."""

    travel: float
    points: Array  # (nodes, 2) undeformed
    cells: Index  # (cells, 4) or (cells, 9); row by row, so the corners of a linear cell run 0, 1, 3, 2
    displacement: Array  # (nodes, 2)
    adjoint: Array  # (nodes, 2)
    von_mises: Array  # (nodes,)
    indicators: Array  # (cells,) each cell's share of the estimated error; zeros without an estimator
    layers: Layers | None = None  # in three dimensions


@dataclass(frozen=True)
class Curve:
    """A force-displacement curve with its responses, each of which is also an attribute, such as `curve.F_min`."""

    travel: Array
    force: Array  # as the verification mode reports it; NaN where the solve failed
    error: Array  # estimate of exact minus uncorrected force; NaN unless the estimator is `goal`
    elements: Index  # of the mesh at each travel
    nodes: Index
    responses: Mapping[str, float | None]
    errors: Mapping[str, float | None]  # estimate of exact minus uncorrected, by response
    gradients: Mapping[str, Mapping[str, float | None]]  # [response][input]; empty unless asked for
    bistable: bool
    status: Status
    warnings: tuple[str, ...]
    inputs: Mapping[str, float]  # all of them, defaults filled in
    at_minimum: Frame | None  # on the mesh that gave the responses; None if that solve failed
    frames: tuple[Frame, ...] = ()  # one for each travel, if fields were asked for
    iterations: tuple[tuple[float, int, float, float], ...] = ()  # travel, nodes, uncorrected force, error: each pass
    force_back: Array = field(default_factory=lambda: np.empty(0))  # on the way back from the last travel
    stable: tuple[float, ...] = ()  # every stable position up to the last travel
    theory_errors: Mapping[str, float | None] = field(default_factory=dict)  # 3-D minus reported, if no theory is named
    check_evaluations: int = 0  # that they took
    rise: float | None = None  # the largest movement of the mid-surface out of its plane, in three dimensions
    at_peak: Frame | None = None  # where the stress is largest: on the way to the stroke, if there is one
    force_gradients: Mapping[str, Array] = field(default_factory=dict)  # by input, over the travels; with `gradients`

    def __getattr__(self, name: str) -> float | None:
        if name in RESPONSES:
            return self.responses[name]
        raise AttributeError(f"a curve has no '{name}'; its responses are {', '.join(RESPONSES)}")
