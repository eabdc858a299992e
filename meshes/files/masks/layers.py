"""What the readers of masks share."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
import shapely

from meshes.coarse import Array, MeshError
from meshes.files.supports import listing

Geometry = Any  # one of shapely's
Geometries = Any  # an array of them

MAX_VERTICES = 5_000_000  # on one layer, with every reference and array written out


class MaskLayers(Protocol):
    """One cell of a mask, flattened."""

    @property
    def names(self) -> Sequence[str]:
        """The layers that have something on them."""

    @property
    def grid(self) -> float:
        """The step to which coordinates are rounded."""

    def matching(self, name: str) -> list[str]:
        """Which of the `names` a study means by this one."""

    def polygons(self, name: str, hidden: Geometry) -> Geometries:
        """Valid polygons, which may overlap. What is unclear within `hidden` does not matter."""


def no_such(key: str, kind: str, name: str, known: Sequence[str]) -> MeshError:
    return MeshError(key, f"the mask has no {kind} '{name}'. Its {kind}s are: {listing(known) or 'none'}.")


def filled(rings: Sequence[Array]) -> Geometries:
    """The insides of closed outlines, which may cross themselves or reach their holes along a cut."""
    rings = [ring for ring in rings if len(ring) > 2]
    if not rings:
        return np.empty(0, object)
    owners = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
    polygons = shapely.polygons(shapely.linearrings(np.concatenate(rings), indices=owners))
    invalid = ~shapely.is_valid(polygons)
    polygons[invalid] = shapely.make_valid(polygons[invalid], method="structure", keep_collapsed=False)
    return polygons[~shapely.is_empty(polygons)]
