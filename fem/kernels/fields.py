"""Arithmetic on whole fields in one pass, where NumPy's many small passes would cost as much as a Newton step."""

from fem.kernels.compiled import compiled
from meshes.coarse import Array


@compiled
def combine(weights: tuple[float, ...], u0: Array, z0: Array, u1: Array, z1: Array, result: Array) -> float:
    """The weighted sum of two states' fields and their tangents. Returns its largest magnitude."""
    (a, b, c, d), even, odd = weights, 0.0, 0.0
    for k in range(result.size):
        result.flat[k] = a * u0.flat[k] + b * z0.flat[k] + c * u1.flat[k] + d * z1.flat[k]
    for k in range(result.size):  # two maxima, so that each need not wait for the last
        even, odd = odd, max(even, abs(result.flat[k]))
    return max(even, odd)
