"""Eight doubles as one number, for kernels.

Arithmetic on `Lanes` becomes vector instructions of whatever width the machine has, so a formula written for one
element works on eight. Numba's own vectoriser gives up on loops as long as an element's.
"""

import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from fem.formulas.native import SIGNATURE, WIDTH

if TYPE_CHECKING:

    def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]: ...
else:
    from numba.extending import intrinsic

Lanes: TypeAlias = Any

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INT = ir.IntType(32)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INT, WIDTH), picks))


def _as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    first = builder.insert_element(_VECTOR(ir.Undefined), context.cast(builder, value, kind, types.float64), _INT(0))
    return _shuffle(builder, first, first, [0] * WIDTH)


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array_kind, index_kind = signature.args[:2]
    array = context.make_array(array_kind)(context, builder, arguments[0])
    parts = zip(cgutils.unpack_tuple(builder, arguments[1]), index_kind, strict=True)
    index = [context.cast(builder, part, kind, types.intp) for part, kind in parts]
    row = index[0]
    for length, part in zip(cgutils.unpack_tuple(builder, array.shape)[1:-1], index[1:], strict=True):
        row = builder.add(builder.mul(row, length), part)
    return builder.gep(builder.bitcast(array.data, _VECTOR.as_pointer()), [row], inbounds=True)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """`array[index]`, for a contiguous array whose last axis has length 8 and a tuple that indexes all others."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, arguments), align=8)

    return _LANES(array, index), build


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """The inverse of `load`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _as_vector(context, builder, arguments[2], value)
        builder.store(vector, _pointer(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.none(array, index, value), build


@intrinsic
def local_tile(_: Any) -> Any:
    """An 8 × 8 array on the stack, which the compiler is free to keep in registers."""
    kind = types.Array(types.float64, 2, "C")

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = builder.bitcast(cgutils.alloca_once(builder, ir.ArrayType(_VECTOR, WIDTH)), ir.DoubleType().as_pointer())
        shape, strides = (
            [context.get_constant(types.intp, n) for n in pair] for pair in ((WIDTH, WIDTH), (8 * WIDTH, 8))
        )
        array = context.make_array(kind)(context, builder)
        context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=8, meminfo=None)
        return array._getvalue()

    return kind(), build


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """One number in every lane."""
    return _LANES(number), lambda context, builder, _, arguments: _as_vector(context, builder, arguments[0], number)


@intrinsic
def pack(_: Any, numbers: Any) -> Any:
    """A tuple of eight numbers, one in each lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _VECTOR(ir.Undefined)
        for lane, number in enumerate(cgutils.unpack_tuple(builder, arguments[0])):
            vector = builder.insert_element(vector, number, _INT(lane))
        return vector

    return _LANES(numbers), build


@intrinsic
def totals(_: Any, eight: Any) -> Any:
    """From a tuple of eight `Lanes`, the sum of each, one in each lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = cgutils.unpack_tuple(builder, arguments[0])
        for bit in 1, 2, 4:
            low = [lane + (WIDTH - bit if lane & bit else 0) for lane in range(WIDTH)]
            high = [pick + bit for pick in low]
            pairs = zip(vectors[::2], vectors[1::2], strict=True)
            vectors = [builder.fadd(_shuffle(builder, a, b, low), _shuffle(builder, a, b, high)) for a, b in pairs]
        return vectors[0]

    return _LANES(eight), build


@intrinsic
def call(_: Any, address: Any, count: Any, parameters: Any, first: Any, second: Any, results: Any) -> Any:
    """Run the `NativeFunction` at an address on contiguous arrays of shape (rows, count, 8)."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        arrays = zip(signature.args[2:], arguments[2:], SIGNATURE.args[1:], strict=True)
        pointers = [builder.bitcast(context.make_array(kind)(context, builder, it).data, to) for kind, it, to in arrays]
        builder.call(builder.inttoptr(arguments[0], SIGNATURE.as_pointer()), [arguments[1], *pointers])
        return context.get_dummy_value()

    return types.none(address, count, parameters, first, second, results), build


def _define_arithmetic(instruction: str, *operators: Callable[..., Any]) -> None:
    def typer(left: Any, right: Any) -> Any:
        return _LANES if _LANES in (left, right) else None

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = [_as_vector(context, builder, *pair) for pair in zip(arguments, signature.args, strict=True)]
        return getattr(builder, instruction)(*vectors, flags=["contract"])

    for each in operators:
        type_callable(each)(lambda _: typer)
        for kinds in (_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType):
            lower_builtin(each, *kinds)(build)


_define_arithmetic("fadd", operator.add, operator.iadd)
_define_arithmetic("fsub", operator.sub, operator.isub)
_define_arithmetic("fmul", operator.mul)
