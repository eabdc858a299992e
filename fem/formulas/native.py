"""Expressions as machine code that works on eight points at a time.

A kernel calls such a function by its address, so one compiled kernel serves every material and theory.
"""

import contextlib
import ctypes
import hashlib
import math
import os
import threading
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir

from fem.cache import cache_folder
from fem.formulas.expression import Expression, Scalar, in_order
from meshes.coarse import Array

WIDTH = 8  # doubles in a vector; LLVM splits it up to suit the machine

_DOUBLE, _INT32, _INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(_DOUBLE, WIDTH)
# (vectors in a row, parameters, first inputs, second inputs, outputs). Inputs and outputs are stored row by row.
SIGNATURE = ir.FunctionType(ir.VoidType(), [_INT64, _DOUBLE.as_pointer(), *[_VECTOR.as_pointer()] * 3])
_CALL = ctypes.CFUNCTYPE(None, ctypes.c_int64, *[ctypes.c_void_p] * 4)
_lock = threading.Lock()


class NativeFunction:
    """Outputs from parameters, which all points share, and from two groups of inputs at each point."""

    def __init__(
        self,
        parameters: Sequence[Expression],
        inputs: tuple[Sequence[Expression], Sequence[Expression]],
        outputs: Sequence[Scalar],
    ) -> None:
        self._outputs = len(outputs)
        parts = [[getattr(each, "checksum", each) for each in group] for group in (parameters, *inputs, outputs)]
        with _lock:
            self._engine = _load(repr(parts), lambda: _module(parameters, inputs, outputs))
        self.address: int = self._engine.get_function_address("formula")
        self._call = _CALL(self.address)

    def __call__(self, parameters: Array, *inputs: Array) -> Array:
        """(outputs, points, cells) from arrays of shape (..., points, cells). The last is the second group."""
        shape = inputs[0].shape[-2:]
        count, rows = math.prod(shape), [each.reshape(-1, math.prod(shape)) for each in inputs]
        vectors = -(-count // WIDTH)
        given, found = np.empty((sum(map(len, rows)), WIDTH * vectors)), np.empty((self._outputs, WIDTH * vectors))
        np.concatenate(rows, out=given[:, :count])
        given[:, count:] = given[:, :1]
        pointers = (each.ctypes.data for each in (parameters, given, given[-len(rows[-1]) :], found))
        self._call(vectors, *pointers)
        return found[:, :count].reshape(-1, *shape)


@cache
def _processor() -> tuple[str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


def _load(description: str, module: Callable[[], ir.Module]) -> Any:
    """An engine that holds the machine code, which is compiled only if the cache lacks it."""
    name, features = _processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    machine = target.create_target_machine(name, features, opt=2, codemodel="jitdefault", jit=True)
    key = repr((description, name, features, llvmlite.__version__)).encode() + Path(__file__).read_bytes()
    folder = cache_folder("formulas")
    path = folder / hashlib.sha256(key).hexdigest()[:32] if folder else None
    stored = path.read_bytes() if path and path.exists() else b""
    code = stored[32:]
    if hashlib.sha256(code).digest() != stored[:32]:
        parsed = llvm.parse_assembly(str(module()))
        parsed.triple, parsed.data_layout = machine.triple, str(machine.target_data)
        code = machine.emit_object(parsed)
        if path:
            with contextlib.suppress(OSError):
                (draft := path.with_suffix(f".{os.getpid()}")).write_bytes(hashlib.sha256(code).digest() + code)
                draft.replace(path)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.code = code  # LLVM reads it in place
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


def _module(
    parameters: Sequence[Expression], inputs: Sequence[Sequence[Expression]], outputs: Sequence[Scalar]
) -> ir.Module:
    """One loop over the points. What depends on the parameters alone is worked out before it."""
    module = ir.Module()
    function = ir.Function(module, SIGNATURE, "formula")
    count, numbers, *sources, results = function.args
    entry, loop, done = (function.append_basic_block() for _ in range(3))
    before, inside = ir.IRBuilder(entry), ir.IRBuilder(loop)
    point = inside.phi(_INT64)

    def place(array: Any, row: int) -> Any:
        return inside.gep(array, [inside.add(inside.mul(count, _INT64(row)), point)])

    homes = {node: (array, row) for array, its in zip(sources, inputs, strict=True) for row, node in enumerate(its)}
    scalars = {node: before.load(before.gep(numbers, [_INT64(k)])) for k, node in enumerate(parameters)}
    vectors: dict[Scalar, Any] = {}

    def vector(node: Scalar) -> Any:
        if not isinstance(node, Expression):
            return _VECTOR([node] * WIDTH)
        if node not in vectors:
            first = before.insert_element(_VECTOR(ir.Undefined), scalars[node], _INT32(0))
            vectors[node] = before.shuffle_vector(first, first, ir.VectorType(_INT32, WIDTH)([0] * WIDTH))
        return vectors[node]

    for row, output in enumerate(outputs):
        for node in in_order([output], vectors):
            if node in vectors or node in scalars:
                continue
            if node in homes:
                vectors[node] = inside.load(place(*homes[node]), align=8)
            elif all(each in scalars or not isinstance(each, Expression) for each in node.operands):
                operands = [scalars[each] if isinstance(each, Expression) else _DOUBLE(each) for each in node.operands]
                scalars[node] = _instruction(before, node.operation, *operands)
            else:
                vectors[node] = _instruction(inside, node.operation, *map(vector, node.operands))
        inside.store(vector(output), place(results, row), align=8)

    before.branch(loop)
    following = inside.add(point, _INT64(1))
    point.add_incoming(_INT64(0), entry)
    point.add_incoming(following, loop)
    inside.cbranch(inside.icmp_signed("<", following, count), loop, done)
    ir.IRBuilder(done).ret_void()
    return module


def _constant(kind: Any, number: float) -> Any:
    return kind([number] * WIDTH if isinstance(kind, ir.VectorType) else number)


def _instruction(builder: Any, operation: str, a: Any, b: Any = None) -> Any:
    match operation:
        case "add":
            return builder.fadd(a, b, flags=["contract"])
        case "multiply":
            return builder.fmul(a, b, flags=["contract"])
        case "negative":
            return builder.fneg(a)
        case "reciprocal":
            return builder.fdiv(_constant(a.type, 1.0), a)
        case "frozen":
            return a
        case "if_positive":
            return builder.select(builder.fcmp_ordered(">", a, _constant(a.type, 0.0)), b, _constant(b.type, math.nan))
        case "log" if a.type == _VECTOR:
            return _instruction(builder, "if_positive", a, _logarithm(builder, a))
    name = f"llvm.{operation}.{'v8f64' if a.type == _VECTOR else 'f64'}"
    known = builder.module.globals.get(name) or ir.Function(builder.module, ir.FunctionType(a.type, [a.type]), name)
    return builder.call(known, [a])


def _logarithm(builder: Any, x: Any) -> Any:
    """ln x = k ln 2 + 2 artanh y, where x = 2ᵏ m and y = (m − 1)/(m + 1). The C library's goes lane by lane."""
    long, short = ir.VectorType(_INT64, WIDTH), ir.VectorType(_INT32, WIDTH)

    def plus(a: Any, b: Any, factor: Any) -> Any:
        return _instruction(builder, "add", a, _instruction(builder, "multiply", b, factor))

    # Counting the exponent from √½ puts m between √½ and √2, where eleven terms of the series reach rounding.
    bits = builder.bitcast(x, long)
    offset = builder.sub(bits, _constant(long, int(np.float64(math.sqrt(0.5)).view(np.int64))))
    m = builder.bitcast(builder.sub(bits, builder.and_(offset, _constant(long, -(2**52)))), _VECTOR)
    k = builder.ashr(builder.trunc(builder.lshr(offset, _constant(long, 32)), short), _constant(short, 20))
    y = builder.fdiv(builder.fsub(m, _constant(_VECTOR, 1.0)), builder.fadd(m, _constant(_VECTOR, 1.0)))
    terms, power = [_constant(_VECTOR, 2 / n) for n in range(1, 23, 2)], y
    while len(terms) > 1:  # Estrin's scheme, whose steps need not wait for each other
        power = builder.fmul(power, power)
        terms = [plus(a, b, power) for a, b in zip(terms[::2], terms[1::2], strict=False)] + terms[-1:] * (
            len(terms) % 2
        )
    return plus(builder.fmul(y, terms[0]), builder.sitofp(k, _VECTOR), _constant(_VECTOR, math.log(2)))
