"""What a material under a theory gives at a quadrature point, each compiled when it is first needed.

All is in a cell's own coordinates ξ. From G = ∂u/∂ξ and J = ∂X/∂ξ come ∇u = G J⁻¹ and the weighted stress
S = w · area · P J⁻ᵀ, so that Σ S : δG is the virtual work per unit depth. The `metric` is J followed by the weight w.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from fem.formulas.expression import apply, gradient, variable
from fem.formulas.matrices import det, inv, matrix, variables
from fem.formulas.native import NativeFunction
from fem.material import Material
from fem.theory import Sr, Theory
from meshes.coarse import Array


class Law:
    """Each function takes the parameters, which are the material's constants and then Sr."""

    def __init__(self, material: Material, theory: Theory) -> None:
        d = self.dimension = theory.dimension
        self._parameters = [*material.variables, Sr]
        self._G, self._Z, J, weight = variables("G", d), variables("Z", d), variables("J", d), variable("w[]")
        self._metric = [*J.flat, weight]
        J[2:, :2] = 0.0  # the film's faces are flat
        self._inverse = inv(J)
        self._stretch = np.eye(d) + self._G @ self._inverse
        self._F, self._P = theory.state(material, self._stretch)
        self._weight = apply("if_positive", det(self._F), weight * det(J[:2, :2]))  # NaN where turned inside out
        self._S = self._P[:d, :d] @ (self._weight * self._inverse.T)

    def _compiled(self, outputs: Sequence[Any], *inputs: Any) -> NativeFunction:
        return NativeFunction(
            self._parameters, ([entry for each in inputs for entry in each.flat], self._metric), outputs
        )

    @cached_property
    def stress(self) -> NativeFunction:
        """S, from G and the metric."""
        return self._compiled(list(self._S.flat), self._G)

    @cached_property
    def tangent(self) -> NativeFunction:
        """S, and then the lower triangle of ∂S/∂G row by row."""
        d = self.dimension
        rows = [gradient(entry, list(self._stretch.flat)) for entry in self._P[:d, :d].flat]
        A = np.array([[rows[max(r, c)][min(r, c)] for c in range(d * d)] for r in range(d * d)]).reshape(d, d, d, d)
        weighted = self._weight * self._inverse
        blocks = {(i, j): weighted @ A[i, :, j] @ self._inverse.T for i in range(d) for j in range(i + 1)}
        lower = [blocks[r // d, c // d][r % d, c % d] for r in range(d * d) for c in range(r + 1)]
        return self._compiled([*self._S.flat, *lower], self._G)

    @cached_property
    def work_gradient(self) -> NativeFunction:
        """The derivatives of S : Z by J and then by the parameters, from G, Z and the metric."""
        by = [*self._metric[:-1], *self._parameters]
        return self._compiled(gradient(np.sum(self._S * self._Z), by), self._G, self._Z)

    @cached_property
    def _cauchy(self) -> Any:
        return self._P @ self._F.T / det(self._F)

    @cached_property
    def _von_mises(self) -> Any:
        deviator = self._cauchy - np.trace(self._cauchy) / 3 * matrix(np.eye(3).flat)
        return np.sqrt(1.5 * np.sum(deviator * deviator))

    @cached_property
    def stress_measures(self) -> NativeFunction:
        """Von Mises's stress, the two principal Cauchy stresses in the plane, and the least stretch there."""
        least_stretch = np.sqrt(_principal(self._F.T @ self._F)[1])
        return self._compiled([self._von_mises, *_principal(self._cauchy), least_stretch], self._G)

    @cached_property
    def von_mises_gradient(self) -> NativeFunction:
        """Its derivatives by G, by J and by the parameters."""
        return self._compiled(
            gradient(self._von_mises, [*self._G.flat, *self._metric[:-1], *self._parameters]), self._G
        )

    def response(self, parameters: Array, H: Array) -> tuple[Array, Array]:
        """P (d, d, ...) and ∂P/∂F (d, d, d, d, ...) at displacement gradients H (d, d, points, cells)."""
        d = self.dimension
        unit = np.broadcast_to(np.append(np.eye(d), 1.0)[:, None, None], (d * d + 1, *H.shape[2:]))
        found = self.tangent(parameters, H, unit)
        return found[: d * d].reshape(H.shape), found[tangent_rows(d)].reshape(d, d, *H.shape)


def _principal(tensor: Any) -> tuple[Any, Any]:
    """The larger and the smaller eigenvalue of its part in the plane."""
    (xx, xy), (_, yy) = tensor[:2, :2]
    mean, radius = (xx + yy) / 2, np.sqrt((xx - yy) ** 2 / 4 + xy**2)
    return mean + radius, mean - radius


@lru_cache
def tangent_rows(dimension: int) -> Any:
    """(d², d²): the output of `Law.tangent` that holds each entry of ∂S/∂G."""
    rows, columns = np.indices((dimension**2,) * 2)
    larger = np.maximum(rows, columns)
    return dimension**2 + larger * (larger + 1) // 2 + np.minimum(rows, columns)


@lru_cache(maxsize=32)
def law_of(material: Material, theory: Theory) -> Law:
    return Law(material, theory)
