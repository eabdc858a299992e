"""Two-by-two tensors as tuples (xx, xy, yx, yy), whose parts may be NumPy's arrays or a kernel's lanes."""

from typing import Any, TypeAlias

from fem.compiled import inlined

Scalar: TypeAlias = Any
Tensor: TypeAlias = tuple[Scalar, Scalar, Scalar, Scalar]


@inlined
def combine(a: Scalar, A: Tensor, b: Scalar, B: Tensor) -> Tensor:
    """a A + b B"""
    return a * A[0] + b * B[0], a * A[1] + b * B[1], a * A[2] + b * B[2], a * A[3] + b * B[3]


@inlined
def product(A: Tensor, B: Tensor) -> Tensor:
    """A B"""
    return A[0] * B[0] + A[1] * B[2], A[0] * B[1] + A[1] * B[3], A[2] * B[0] + A[3] * B[2], A[2] * B[1] + A[3] * B[3]


def transposed(A: Tensor) -> Tensor:
    return A[0], A[2], A[1], A[3]


def contract(A: Tensor, B: Tensor) -> Scalar:
    """A : B"""
    return A[0] * B[0] + A[1] * B[1] + A[2] * B[2] + A[3] * B[3]
