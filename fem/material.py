"""A hyperelastic material, recorded from a plain function of the deformation gradient."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from fem.formulas.expression import Expression, Scalar, gradient, substitute, variable
from fem.formulas.matrices import matrix, variables
from fem.formulas.native import NativeFunction
from fem.materials import MATERIALS
from meshes.coarse import Array

# f(F, constant, ...) gives the stored energy per unit volume, or the first Piola–Kirchhoff stress. F is 3 × 3.
MaterialFunction: TypeAlias = Callable[..., Any]

_F = variables("F", 3)


@dataclass(frozen=True)
class Material:
    name: str
    constants: tuple[str, ...]
    defaults: Mapping[str, float] = field(hash=False)  # of the constants that have one
    formula: tuple[Scalar, ...]  # the entries of the stress

    @property
    def variables(self) -> list[Expression]:
        return [variable(name) for name in self.constants]

    def stress(self, F: Any) -> Any:
        """The first Piola–Kirchhoff stress P for a 3 × 3 matrix of expressions."""
        return matrix(substitute(self.formula, dict(zip(_F.flat, F.flat, strict=True))))

    def fingerprint(self) -> str:
        return repr((self.constants, [getattr(entry, "checksum", entry) for entry in self.formula]))


def material_from(function: MaterialFunction, name: str) -> Material:
    """Run the function once, on variables. Its arguments after F are the material's constants."""
    arguments = list(inspect.signature(function).parameters.values())[1:]
    given = np.asarray(function(_F.copy(), **{each.name: variable(each.name) for each in arguments}), dtype=object)
    if given.shape not in ((), (3, 3)):
        raise TypeError(f"it returned an array of shape {given.shape}, and neither an energy nor a 3 × 3 stress")
    entries = given.flat if given.ndim else gradient(given.item(), list(_F.flat))
    defaults = {each.name: float(each.default) for each in arguments if each.default is not each.empty}
    formula = tuple(entry if isinstance(entry, Expression) else float(entry) for entry in entries)
    return Material(name, tuple(each.name for each in arguments), defaults, formula)


def stresses(material: Material, constants: Sequence[float], F: Array) -> Array:
    """P (count, 3, 3) at deformation gradients (count, 3, 3), in numbers."""
    found = _compiled_stress(material)(np.array(constants, float), np.moveaxis(F, 0, 2)[..., None])
    return found.T.reshape(F.shape)


@lru_cache(maxsize=8)
def _compiled_stress(material: Material) -> NativeFunction:
    return NativeFunction(material.variables, ([], list(_F.flat)), material.formula)


@lru_cache
def built_in(name: str) -> Material:
    return material_from(MATERIALS[name], name)
