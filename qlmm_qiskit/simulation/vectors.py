"""Wide bit vectors for Numba. LLVM splits each into whatever registers the machine has.

A vector is one qubit in a block of lanes. Its length is part of its type, taken from `like`, a
tuple with one entry for each 64-bit word, so one source gives a kernel for every block size. A
vector of one word is a plain integer.
"""

import hashlib
import math
import operator
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from qlmm_qiskit import jit

Vector = Any
"""A vector, in the annotations of compiled functions."""
Like = tuple[int, ...]

WORD = ir.IntType(64)
_CACHE_LINE_WORDS = 8

primitive: Any = intrinsic
"""Defines an operation by its LLVM code; the first parameter is Numba's, and not passed."""

# Kernels allocate nothing, and reference counts on their arrays would cost more than a gate.
_OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy"}
_INTERNAL: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}
INLINE_OPTIONS: Any = {"forceinline": True, **_INTERNAL}
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a function into the kernels that call it."""
    return njit(**INLINE_OPTIONS)(function)


def outlined(function: Callable[..., Any]) -> Any:
    """Compile a function for kernels to call."""
    return njit(**_INTERNAL)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and keep the machine code between runs."""
    # Numba's cache watches only the kernel's own file, not those of the functions that it calls.
    function.__qualname__ += f"_{hashlib.sha256(_SOURCES).hexdigest()[:8]}"
    return jit.njit(**_OPTIONS)(function)


def aligned_words(*shape: int) -> NDArray[np.uint64]:
    """An uninitialised array that starts on a cache line, so that no register straddles two."""
    size = math.prod(shape)
    words = np.empty(size + _CACHE_LINE_WORDS, np.uint64)
    skip = -words.ctypes.data // 8 % _CACHE_LINE_WORDS
    return words[skip : skip + size].reshape(shape)


class VectorType(types.Type):
    def __init__(self, words: int) -> None:
        self.words = words
        self.llvm = ir.VectorType(WORD, words)
        super().__init__(f"Vector({words})")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, vector.llvm)


def pointer(builder: Any, address: Any, target: Any) -> Any:
    """An integer address as an LLVM pointer."""
    return builder.inttoptr(address, target.as_pointer())


def repeat(builder: Any, value: Any, count: int) -> Any:
    """An LLVM vector with one value in every element."""
    single = builder.insert_element(ir.VectorType(value.type, 1)(None), value, WORD(0))
    return builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), count)(None))


def _vector(like: Any) -> Any:
    return VectorType(like.count) if like.count > 1 else types.int64


@primitive
def load(_: Any, like: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        return builder.load(pointer(builder, arguments[1], vector), align=8)

    return _vector(like)(like, types.int64), generate


@primitive
def store(_: Any, address: Any, vector: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> None:
        builder.store(arguments[1], pointer(builder, arguments[0], arguments[1].type), align=8)

    return types.void(types.int64, vector), generate


@primitive
def zeros(_: Any, like: Any) -> Any:
    vector = _vector(like)
    return vector(like), lambda context, *_: context.get_constant_null(vector)


@primitive
def nonzero(_: Any, vector: Any) -> Any:
    """A bit for each word of the vector that is not zero."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        (value,) = arguments
        flags = builder.icmp_unsigned("!=", value, value.type(None))
        packed = builder.bitcast(flags, ir.IntType(getattr(vector, "words", 1)))
        return builder.zext(packed, WORD)

    return types.int64(vector), generate


@primitive
def select(_: Any, like: Any, chosen: Any, word: Any) -> Any:
    """A vector with `word` wherever `chosen` has a bit set, and zero elsewhere."""
    vector = VectorType(like.count)

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        packed = builder.trunc(arguments[1], ir.IntType(vector.words))
        flags = builder.bitcast(packed, ir.VectorType(ir.IntType(1), vector.words))
        return builder.select(flags, repeat(builder, arguments[2], vector.words), vector.llvm(None))

    return vector(like, types.int64, types.int64), generate


@primitive
def lowest_bit(_: Any, word: Any) -> Any:
    """The place of a word's lowest one; 64 if it has none."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.int64), generate


def _define_operator(function: Any, instruction: str, operands: int) -> None:
    @type_callable(function)
    def infer(_: Any) -> Any:
        def binary(left: Any, right: Any) -> Any:
            return left if isinstance(left, VectorType) and left == right else None

        return binary if operands == 2 else lambda operand: binary(operand, operand)

    @lower_builtin(function, *[VectorType] * operands)
    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments)


_define_operator(operator.add, "add", 2)
_define_operator(operator.sub, "sub", 2)
_define_operator(operator.and_, "and_", 2)
_define_operator(operator.or_, "or_", 2)
_define_operator(operator.xor, "xor", 2)
_define_operator(operator.invert, "not_", 1)
