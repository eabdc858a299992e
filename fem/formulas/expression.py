"""Expressions, and their derivatives by the reverse mode of automatic differentiation.

Plain Python arithmetic on variables builds a graph. Zeros and ones are folded away and equal parts are shared, so a
formula written for three dimensions costs only what is left of it in a plane.
"""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NoReturn, TypeAlias
from weakref import WeakValueDictionary

Scalar: TypeAlias = "Expression | float"

_FUNCTIONS: dict[str, Callable[..., float]] = {
    "add": lambda a, b: a + b,
    "multiply": lambda a, b: a * b,
    "negative": lambda a: -a,
    "reciprocal": lambda a: 1 / a if a else math.inf,
    "sqrt": lambda a: math.sqrt(a) if a >= 0 else math.nan,
    "log": lambda a: math.log(a) if a > 0 else math.nan,
    "exp": math.exp,
    "sin": math.sin,
    "cos": math.cos,
    "frozen": lambda a: a,
    "if_positive": lambda test, a: a if test > 0 else math.nan,
}


class Expression:
    """One operation on earlier expressions and numbers. Equal expressions are the same object."""

    __slots__ = ("__weakref__", "checksum", "operands", "operation")
    operation: str  # or a variable's name, if there are no operands
    operands: tuple[Scalar, ...]
    checksum: int  # the same in every process

    def __reduce__(self) -> tuple[Any, ...]:
        return _shared, (self.operation, self.operands)

    def __add__(self, other: Any) -> Any:
        return apply("add", self, other) if _is_scalar(other) else NotImplemented

    def __mul__(self, other: Any) -> Any:
        return apply("multiply", self, other) if _is_scalar(other) else NotImplemented

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Any:
        return apply("negative", self)

    def __pos__(self) -> Expression:
        return self

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> Any:
        return self * apply("reciprocal", other) if _is_scalar(other) else NotImplemented

    def __rtruediv__(self, other: Any) -> Any:
        return apply("reciprocal", self) * other

    def __pow__(self, power: Any) -> Any:
        if isinstance(power, Expression) or 2 * power % 1:
            return apply("exp", power * self.log())
        if power < 0:
            return 1 / self**-power
        if power % 1:
            return self.sqrt() * self ** (power - 0.5)
        half = self ** (power // 2) if power > 1 else 1.0
        return half * half * (self if power % 2 else 1.0)

    def __rpow__(self, base: float) -> Any:
        return apply("exp", self * math.log(base))

    # NumPy's functions call methods of their own name.
    def sqrt(self) -> Any:
        return apply("sqrt", self)

    def cbrt(self) -> Any:
        return self ** (1 / 3)

    def log(self) -> Any:
        return apply("log", self)

    def log1p(self) -> Any:
        return apply("log", 1 + self)

    def exp(self) -> Any:
        return apply("exp", self)

    def sin(self) -> Any:
        return apply("sin", self)

    def cos(self) -> Any:
        return apply("cos", self)

    def _has_no_value(self, *_: object) -> NoReturn:
        raise TypeError("a comparison, or a function that needs a plain number, was applied to a variable")

    __bool__ = __float__ = __abs__ = __lt__ = __le__ = __gt__ = __ge__ = _has_no_value


_known: WeakValueDictionary[tuple[str, tuple[Scalar, ...]], Expression] = WeakValueDictionary()


def _shared(operation: str, operands: tuple[Scalar, ...]) -> Expression:
    node = _known.get((operation, operands))
    if node is None:
        node = _known[operation, operands] = Expression()
        node.operation, node.operands = operation, operands
        node.checksum = hash((zlib.crc32(operation.encode()), *map(_checksum, operands)))
    return node


def _checksum(value: Scalar) -> int:
    return value.checksum if isinstance(value, Expression) else zlib.crc32(value.hex().encode())


def _is_scalar(value: Any) -> bool:
    return isinstance(value, Expression | float | int) or getattr(value, "shape", None) == ()


def variable(name: str) -> Expression:
    return _shared(name, ())


def apply(operation: str, *given: Any) -> Any:
    """The simplest form of an operation. `frozen` passes a value but no derivative; `if_positive` is else NaN."""
    operands = [each if isinstance(each, Expression) else float(each) for each in given]
    if not any(isinstance(each, Expression) for each in operands):
        return _FUNCTIONS[operation](*operands)
    if operation in ("add", "multiply"):
        a, b = operands = sorted(operands, key=lambda each: (isinstance(each, Expression), _checksum(each)))
        if a == 0:
            return b if operation == "add" else 0.0
        if operation == "multiply" and a in (1, -1):
            return b if a == 1 else -b
    if operation == "negative" and given[0].operation == "negative":
        return given[0].operands[0]
    return _shared(operation, tuple(operands))


def in_order(outputs: Iterable[Scalar], leaves: Iterable[Scalar] = ()) -> list[Expression]:
    """All that the outputs are made of, down to the `leaves`, each after its operands."""
    order, seen, ends = list[Expression](), set[Expression](), set(leaves)
    stack = [(each, False) for each in reversed(list(outputs))]
    while stack:
        node, is_ready = stack.pop()
        if not isinstance(node, Expression):
            continue
        if is_ready:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            stack.extend(() if node in ends else ((each, False) for each in node.operands))
    return order


def substitute(outputs: Sequence[Scalar], values: Mapping[Any, Scalar]) -> list[Any]:
    """The outputs with other expressions or numbers in the place of some variables."""
    new = dict(values)
    for node in in_order(outputs):
        if node.operands:
            new[node] = apply(node.operation, *(new.get(each, each) for each in node.operands))
    return [new.get(each, each) for each in outputs]


def gradient(output: Scalar, by: Sequence[Scalar]) -> list[Any]:
    """The derivatives by expressions that do not depend on each other."""
    order, active = in_order([output], by), {each for each in by if isinstance(each, Expression)}
    leaves = set(active)
    for node in order:
        if node.operation != "frozen" and not active.isdisjoint(node.operands):
            active.add(node)
    adjoints: dict[Scalar, Any] = {output: 1.0} if output in active else {}
    for node in reversed(order):
        if node in adjoints and node not in leaves:
            for index, operand in enumerate(node.operands):
                if operand in active:
                    adjoints[operand] = adjoints.get(operand, 0.0) + adjoints[node] * _partial(node, index)
    return [adjoints.get(each, 0.0) for each in by]


def _partial(node: Expression, index: int) -> Any:
    """The derivative of an operation by one of its operands."""
    x = node.operands[index]
    match node.operation:
        case "add":
            return 1.0
        case "multiply":
            return node.operands[1 - index]
        case "negative":
            return -1.0
        case "reciprocal":
            return -(node * node)
        case "sqrt":
            return 0.5 / node
        case "log":
            return 1 / x
        case "exp":
            return node
        case "sin":
            return apply("cos", x)
        case "cos":
            return -apply("sin", x)
    return float(index)  # if_positive
