"""Arithmetic on whole fields in one pass, where NumPy's many small passes would cost as much as a Newton step."""

from fem.kernels.compiled import compiled
from meshes.coarse import Array


@compiled
def combine(weights: tuple[float, ...], u0: Array, z0: Array, u1: Array, z1: Array, result: Array) -> float:
    """The weighted sum of two states' flat fields and their tangents. Returns its largest magnitude."""
    largest = 0.0
    for k in range(len(result)):
        result[k] = weights[0] * u0[k] + weights[1] * z0[k] + weights[2] * u1[k] + weights[3] * z1[k]
    for k in range(len(result)):
        largest = max(largest, abs(result[k]))
    return largest
