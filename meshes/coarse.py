"""The conforming mesh of quadrilaterals from which all refinement starts."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Index = NDArray[np.int64]

# A cell's nine points, and its sides. Each side runs the way its local coordinate grows.
#
#        6 - 7 - 8          side 0: bottom    side 1: right
#   η ^  3   4   5          side 2: top       side 3: left
#     |  0 - 1 - 2
#     +--> ξ                (ξ, η) is right-handed, so 0, 2, 8, 6 run counter-clockwise.
SIDES = np.array([[0, 1, 2], [2, 5, 8], [6, 7, 8], [0, 3, 6]])


class MeshError(ValueError):
    """A shape or mesh that cannot be used. `problem` gives the cause and the fix; `key` names what is at fault."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key = key
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.key}: {self.problem}"


@dataclass(frozen=True, eq=False)
class CoarseMesh:
    """Connectivity alone, so that whatever is derived from it serves every position of the points.

    Neighbours share the three points of their common side. Caches go by identity: hand out the same object again.
    """

    cells: Index  # (cells, 9) point numbers
    boundaries: Mapping[str, Index]  # name -> (sides, 2), each row a cell and one of its sides
