"""Values with their first and second derivatives, and the chain rule that joins them.

Derivatives are sparse: an entry that is zero whatever the inputs is absent. That keeps a formula of many inputs cheap,
and keeps an infinite slope along one input from spoiling the others.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from reliability.model import Array

Value = Any  # a NumPy scalar or an array: the same rules serve one point and many


class Jet(NamedTuple):
    value: Value
    gradient: Mapping[int, Value] = {}
    hessian: Mapping[tuple[int, int], Value] = {}  # (i, j) with i <= j


def seed(values: Mapping[str, Value], by: Iterable[str]) -> dict[str, Jet]:
    """The inputs as jets, with unit slopes for those to differentiate by."""
    jets = {name: Jet(value) for name, value in values.items()}
    return jets | {name: Jet(values[name], {i: 1.0}) for i, name in enumerate(by) if name in values}


def chain(value: Value, slopes: Iterable[tuple[Value, Jet]], bends: Iterable[tuple[Value, Jet, Jet]] = ()) -> Jet:
    """∇f = Σ slope ∇a and ∇²f = Σ slope ∇²a + Σ bend ∇a ∇bᵀ. List a mixed derivative both ways round."""
    gradient: dict[int, Value] = {}
    hessian: dict[tuple[int, int], Value] = {}
    for slope, a in slopes:
        for i, entry in a.gradient.items():
            gradient[i] = gradient.get(i, 0.0) + slope * entry
        for pair, entry in a.hessian.items():
            hessian[pair] = hessian.get(pair, 0.0) + slope * entry
    for bend, a, b in bends:
        for i, along_a in a.gradient.items():
            for j, along_b in b.gradient.items():
                if i <= j:
                    hessian[i, j] = hessian.get((i, j), 0.0) + bend * along_a * along_b
    return Jet(value, gradient, hessian)


def choose(value: Value, first: Value, a: Jet, b: Jet) -> Jet:
    """The derivatives of `a` where `first` holds, else of `b`. Whatever is not chosen may be NaN."""
    if np.ndim(first) == 0:
        return (a if first else b)._replace(value=value)

    def chosen(of_a: Mapping[Any, Value], of_b: Mapping[Any, Value]) -> dict[Any, Value]:
        return {key: np.where(first, of_a.get(key, 0.0), of_b.get(key, 0.0)) for key in {*of_a, *of_b}}

    return Jet(value, chosen(a.gradient, b.gradient), chosen(a.hessian, b.hessian))


def dense_gradient(jet: Jet, shape: tuple[int, ...], k: int) -> Array:
    gradient = np.zeros((*shape, k))
    for i, entry in jet.gradient.items():
        gradient[..., i] = entry
    gradient[np.isnan(jet.value)] = np.nan
    return gradient


def dense_hessian(jet: Jet, shape: tuple[int, ...], k: int) -> Array:
    hessian = np.zeros((*shape, k, k))
    for (i, j), entry in jet.hessian.items():
        hessian[..., i, j] = hessian[..., j, i] = entry
    hessian[np.isnan(jet.value)] = np.nan
    return hessian


def from_dense(value: Array, gradient: Array | None, hessian: Array | None) -> Jet:
    """The jet of a response at n points, from arrays of shapes (n,), (n, k) and (n, k, k)."""
    if gradient is None:
        return Jet(value)
    k = gradient.shape[1]
    pairs = {} if hessian is None else {(i, j): hessian[:, i, j] for i in range(k) for j in range(i, k)}
    return Jet(value, {i: gradient[:, i] for i in range(k)}, pairs)
