"""What a device reports about one force-displacement curve."""

from collections.abc import Mapping
from dataclasses import dataclass

from meshes.coarse import Array, Index
from reliability.results import Status

RESPONSES = ("F_max", "F_min", "travel_max", "travel_min", "E2", "E3", "S_max")


@dataclass(frozen=True)
class Frame:
    """The mesh and its fields at one travel."""

    travel: float
    points: Array  # (nodes, 2) undeformed
    cells: Index  # (cells, 4) or (cells, 9); row by row, so the corners of a linear cell run 0, 1, 3, 2
    displacement: Array  # (nodes, 2)
    adjoint: Array  # (nodes, 2)
    von_mises: Array  # (nodes,)
    indicators: Array  # (cells,) each cell's share of the estimated error; zeros without an estimator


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

    def __getattr__(self, name: str) -> float | None:
        if name in RESPONSES:
            return self.responses[name]
        raise AttributeError(f"a curve has no '{name}'; its responses are {', '.join(RESPONSES)}")
