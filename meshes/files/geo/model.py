"""The geometry that gmsh holds: its surfaces, its curves, and places along them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from meshes.coarse import Array
from meshes.files.gmsh_api import Entity
from meshes.files.raw import refusal, three_dimensional

CURVES = ""  # the name in a mesh of all the sides on the geometry's curves; no group can have it


@dataclass(frozen=True)
class CurveSamples:
    """Places along the curves, which can be found again when the parameters have changed."""

    topology: tuple[object, ...]  # which curves there are and how they join
    shares: Mapping[int, Array]  # curve -> each place's share of the range of its parameter

    @classmethod
    def of(cls, gmsh: Any, shares: Mapping[int, Array]) -> "CurveSamples":
        return cls(_topology(gmsh), shares)

    def fit(self, gmsh: Any) -> bool:
        """Whether the geometry that gmsh holds is put together in the same way."""
        return _topology(gmsh) == self.topology

    def points(self, gmsh: Any) -> Array:
        """(places, 2), in the units in which gmsh would save the mesh."""
        points = np.concatenate([along(gmsh, curve, shares)[:, :2] for curve, shares in self.shares.items()])
        return scale(gmsh) * points


def scale(gmsh: Any) -> float:
    factor = float(gmsh.option.getNumber("Mesh.ScalingFactor"))
    if not 0 < factor < np.inf:
        raise refusal(f"has Mesh.ScalingFactor = {factor:g}. Give a positive number.")
    return factor


def surfaces_of_body(gmsh: Any) -> list[Entity]:
    """As when gmsh saves a mesh: the physical surfaces, if there are any and Mesh.SaveAll is not set."""
    if gmsh.model.getEntities(3):
        raise three_dimensional("it has volumes")
    groups = [] if gmsh.option.getNumber("Mesh.SaveAll") else gmsh.model.getPhysicalGroups(2)
    named = sorted({(2, abs(int(tag))) for group in groups for tag in gmsh.model.getEntitiesForPhysicalGroup(*group)})
    if not (surfaces := named or gmsh.model.getEntities(2)):
        raise refusal("has no surface. Close the outline with a Curve Loop, and fill it with a Plane Surface.")
    return surfaces


def curves_around(gmsh: Any, surfaces: list[Entity]) -> list[int]:
    return sorted({abs(tag) for _, tag in gmsh.model.getBoundary(surfaces, combined=False, oriented=False)})


def all_curves(gmsh: Any, surfaces: list[Entity]) -> list[int]:
    """Those around the surfaces, and those embedded in them."""
    embedded = [tag for each in surfaces for dimension, tag in gmsh.model.mesh.getEmbedded(*each) if dimension == 1]
    return sorted({*curves_around(gmsh, surfaces), *embedded})


def along(gmsh: Any, curve: int, shares: Array) -> Array:
    """(shares, 3) points of a curve."""
    (low,), (high,) = gmsh.model.getParametrizationBounds(1, curve)
    return np.reshape(gmsh.model.getValue(1, curve, low + (high - low) * shares), (-1, 3))


def _topology(gmsh: Any) -> tuple[object, ...]:
    entities = gmsh.model.getEntities(1) + gmsh.model.getEntities(2)
    joints = [(entity, tuple(gmsh.model.getAdjacencies(*entity)[1])) for entity in entities]
    groups = [(g, tuple(gmsh.model.getEntitiesForPhysicalGroup(*g))) for g in gmsh.model.getPhysicalGroups()]
    return (*joints, *groups)
