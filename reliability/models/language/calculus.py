"""The value and the exact derivatives of a formula, at one point or on whole arrays.

A comparison is 1 or 0. NaN means "no answer" and spreads, through comparisons too, unless a branch that is not taken
holds it: `x > 0 and log(x) > 1` is 0 for a negative x.
"""

import functools
import math
import operator
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from reliability.model import Array
from reliability.models.language.jets import Jet, Value, chain, choose, dense_gradient, dense_hessian, seed
from reliability.models.language.tree import Name, Node, Number

BinaryFunction = Callable[[Value, Value], Value]

# f, then f' and f'' from x and f(x).
_OF_ONE: dict[str, tuple[Callable[[Value], Value], BinaryFunction, BinaryFunction]] = {
    "abs": (np.abs, lambda x, f: np.sign(x), lambda x, f: 0.0),
    "sqrt": (np.sqrt, lambda x, f: 0.5 / f, lambda x, f: -0.25 / (x * f)),
    "exp": (np.exp, lambda x, f: f, lambda x, f: f),
    "log": (np.log, lambda x, f: 1 / x, lambda x, f: -1 / x**2),
    "log10": (np.log10, lambda x, f: 1 / (math.log(10) * x), lambda x, f: -1 / (math.log(10) * x**2)),
    "sin": (np.sin, lambda x, f: np.cos(x), lambda x, f: -f),
    "cos": (np.cos, lambda x, f: -np.sin(x), lambda x, f: -f),
    "tan": (np.tan, lambda x, f: 1 + f**2, lambda x, f: 2 * f * (1 + f**2)),
    "asin": (np.arcsin, lambda x, f: (1 - x**2) ** -0.5, lambda x, f: x * (1 - x**2) ** -1.5),
    "acos": (np.arccos, lambda x, f: -((1 - x**2) ** -0.5), lambda x, f: -x * (1 - x**2) ** -1.5),
    "atan": (np.arctan, lambda x, f: 1 / (1 + x**2), lambda x, f: -2 * x / (1 + x**2) ** 2),
    "sinh": (np.sinh, lambda x, f: np.cosh(x), lambda x, f: f),
    "cosh": (np.cosh, lambda x, f: np.sinh(x), lambda x, f: f),
    "tanh": (np.tanh, lambda x, f: 1 - f**2, lambda x, f: -2 * f * (1 - f**2)),
}
FUNCTIONS = ("min", "max", *_OF_ONE)

_COMPARE: dict[str, BinaryFunction] = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
_COMPARE |= {"==": np.equal, "!=": np.not_equal}


def evaluate(node: Node, values: Mapping[str, float | Array]) -> Array:
    return differentiate(node, values, ())[0]


def differentiate(
    node: Node, values: Mapping[str, float | Array], by: Sequence[str], hessians: bool = False
) -> tuple[Array, Array, Array | None]:
    """The value (...), gradient (..., k) and Hessian (..., k, k), where ... is the shape of the values."""
    arrays = {name: np.asarray(value, dtype=float)[()] for name, value in values.items()}
    shape = np.broadcast_shapes(*{array.shape for array in arrays.values()})
    jet = expand(node, seed(arrays, by), hessians)
    hessian = dense_hessian(jet, shape, len(by)) if hessians else None
    return np.full(shape, jet.value), dense_gradient(jet, shape, len(by)), hessian


def expand(node: Node, known: Mapping[str, Jet], second: bool) -> Jet:
    """The jet of a formula from the jets of its names, with second derivatives if `second`."""
    with np.errstate(all="ignore"):
        return _expand(node, known, second)


def _expand(node: Node, known: Mapping[str, Jet], second: bool) -> Jet:
    if isinstance(node, Name):
        return known[node.name]
    if isinstance(node, Number):
        return Jet(np.float64(node.value))
    function = node.function
    arguments = [_expand(argument, known, second) for argument in node.arguments]
    if function == "+":
        total = functools.reduce(operator.add, [a.value for a in arguments])
        return chain(total, [(1.0, a) for a in arguments])
    if function in _OF_TWO:
        return functools.reduce(lambda a, b: _OF_TWO[function](a, b, second), arguments)
    if function == "neg":
        return chain(-arguments[0].value, [(-1.0, arguments[0])])
    if function in _OF_ONE:
        return _function(function, arguments[0], second)
    if function == "if":
        test, a, b = arguments
        holds = test.value != 0
        return choose(_unless_nan(np.where(holds, a.value, b.value), test), holds, a, b)
    return Jet(_truth(function, arguments))


def _function(name: str, a: Jet, second: bool) -> Jet:
    f, slope, bend = _OF_ONE[name]
    value = f(a.value)
    if not a.gradient:
        return Jet(value)
    return chain(value, [(slope(a.value, value), a)], [(bend(a.value, value), a, a)] if second else ())


def _product(a: Jet, b: Jet, second: bool) -> Jet:
    return chain(a.value * b.value, [(b.value, a), (a.value, b)], [(1.0, a, b), (1.0, b, a)] if second else ())


def _quotient(a: Jet, b: Jet, second: bool) -> Jet:
    value = a.value / b.value
    if not (a.gradient or b.gradient):
        return Jet(value)
    r = 1 / b.value
    bends = [(-r * r, a, b), (-r * r, b, a), (2 * value * r * r, b, b)] if second else []
    return chain(value, [(r, a), (-value * r, b)], bends)


def _power(a: Jet, b: Jet, second: bool) -> Jet:
    x, p = a.value, b.value
    value = _raised(x, p)
    slopes, bends = [], []
    if a.gradient:
        slopes.append((_times_raised(p, x, p - 1), a))
        if second:
            bends.append((_times_raised(p * (p - 1), x, p - 2), a, a))
    if b.gradient:
        log = np.log(np.where((x == 0) & (p > 0), 1.0, x))  # 0**p does not change with a positive p
        slopes.append((value * log, b))
        if second:
            mixed = x ** (p - 1) * (1 + p * log)
            bends += [(value * log**2, b, b), (mixed, a, b), (mixed, b, a)]
    return chain(value, slopes, bends)


def _raised(x: Value, p: Value) -> Value:
    if p.ndim == 0 and p in (3, 4):  # on arrays, products are many times as fast as the general power
        square = x * x
        return square * (x if p == 3 else square)
    return x**p


def _times_raised(factor: Value, x: Value, p: Value) -> Value:
    """factor · x**p, which is zero with its factor even where x**p is infinite."""
    if factor.ndim == 0:
        return factor * _raised(x, p) if factor else factor
    return np.where(factor == 0, 0.0, factor * x**p)


def _least(a: Jet, b: Jet, second: bool) -> Jet:
    return choose(np.minimum(a.value, b.value), a.value <= b.value, a, b)


def _greatest(a: Jet, b: Jet, second: bool) -> Jet:
    return choose(np.maximum(a.value, b.value), a.value >= b.value, a, b)


_OF_TWO = {"*": _product, "/": _quotient, "**": _power, "min": _least, "max": _greatest}


def _truth(function: str, arguments: Sequence[Jet]) -> Value:
    if function == "not":
        return _unless_nan(arguments[0].value == 0, *arguments)
    if function in _COMPARE:
        return _unless_nan(_COMPARE[function](arguments[0].value, arguments[1].value), *arguments)
    # One false argument settles `and`, and one true argument settles `or`, whatever the others are.
    settles = [a.value == 0 if function == "and" else np.abs(a.value) > 0 for a in arguments]
    verdict = {"and": 0.0, "or": 1.0}[function]
    return np.where(functools.reduce(operator.or_, settles), verdict, _unless_nan(1 - verdict, *arguments))[()]


def _unless_nan(value: Value, *arguments: Jet) -> Value:
    missing = functools.reduce(operator.or_, [np.isnan(a.value) for a in arguments])
    return np.where(missing, np.nan, value)[()]
