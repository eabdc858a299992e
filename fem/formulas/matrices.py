"""Small matrices of expressions: NumPy arrays of objects, on which `np.linalg.det` and `np.linalg.inv` work too."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from fem.formulas.expression import variable


class Matrix(np.ndarray[Any, Any]):
    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array.item() if array.ndim == 0 else array.view(Matrix)  # a trace is a scalar, not a matrix

    def __array_function__(self, function: Callable[..., Any], types: Any, arguments: Any, options: Any) -> Any:
        if function is np.linalg.det:
            return det(*arguments)
        if function is np.linalg.inv:
            return inv(*arguments)
        result = super().__array_function__(function, types, arguments, options)
        return self.__array_wrap__(result) if isinstance(result, np.ndarray) else result


def matrix(entries: Iterable[Any]) -> Any:
    """A square matrix from its entries, row by row."""
    flat = np.array(list(entries), dtype=object)
    return flat.reshape(round(len(flat) ** 0.5), -1).view(Matrix)


def variables(name: str, size: int) -> Any:
    return matrix(variable(f"{name}[{i},{j}]") for i in range(size) for j in range(size))


def cofactors(A: Any) -> Any:
    """det A · A⁻ᵀ, of a 2 × 2 or 3 × 3 matrix."""
    if len(A) == 2:
        return matrix([A[1, 1], -A[1, 0], -A[0, 1], A[0, 0]])
    return matrix(
        A[i - 2, j - 2] * A[i - 1, j - 1] - A[i - 2, j - 1] * A[i - 1, j - 2] for i in range(3) for j in range(3)
    )


def det(A: Any) -> Any:
    return A[-1] @ cofactors(A)[-1]  # along the last row, which in a plane has one entry


def inv(A: Any) -> Any:
    return cofactors(A).T / det(A)
