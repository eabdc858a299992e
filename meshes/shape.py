"""Shapes: coarse meshes whose points move with named inputs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from meshes.coarse import Array, CoarseMesh


@dataclass(frozen=True)
class Drawing:
    """A shape at one value of its inputs.

    Points are homogeneous, (w·x, w·y, w), and each cell interpolates all three biquadratically. With w = 1 that is the
    usual nine-node cell. A side with w = 1 at its ends and w = (1 + cos(α/2))/2 at its middle is an exact circular arc
    of angle α, which refinement then follows.
    """

    coarse: CoarseMesh
    points: Array  # (points, 3)
    derivatives: Callable[[Sequence[str]], Array]  # k names of inputs -> (k, points, 3), on the same connectivity
    meshed_at: Mapping[str, float]  # the inputs at which the connectivity was made; empty if it never changes
    sharp: bool  # whether it has a corner at which the stress is singular


def cartesian(points: Array) -> Array:
    """(n, 2) from (n, 3) homogeneous points."""
    return np.column_stack([points[:, 0] / points[:, 2], points[:, 1] / points[:, 2]])  # by columns is far quicker


class Shape(Protocol):
    """A picklable family of drawings."""

    @property
    def defaults(self) -> Mapping[str, float]:
        """Every input that moves the shape, with its default."""

    def fingerprint(self) -> str:
        """Text that changes whenever the drawings may."""

    def draw(self, inputs: Mapping[str, float], meshed_at: Mapping[str, float] | None = None) -> Drawing:
        """A pure function of its arguments, which raises `MeshError` for a shape that cannot exist.

        Given an earlier drawing's `meshed_at`, it moves that drawing's points smoothly as long as the cells stay sound.
        """
