"""Wide bit vectors for Numba. LLVM splits each into whatever registers the machine has.

A vector is one qubit in a block of lanes. Its length is part of its type, taken from `like`, a
tuple with one entry for each 64-bit word, so one source gives a kernel for every block size.
"""

import hashlib
import operator
from collections.abc import Callable
from pathlib import Path
from typing import Any

from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Vector = Any
"""A vector, in the annotations of compiled functions."""
Like = tuple[int, ...]

WORD = ir.IntType(64)

# Kernels allocate nothing, and reference counts on their arrays would cost more than a gate.
_OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy"}
_INTERNAL: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a function into the kernels that call it."""
    return njit(forceinline=True, **_INTERNAL)(function)


def outlined(function: Callable[..., Any]) -> Any:
    """Compile a function for kernels to call."""
    return njit(**_INTERNAL)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and keep the machine code between runs."""
    # Numba's cache watches only the kernel's own file, not those of the functions that it calls.
    function.__qualname__ += f"_{hashlib.sha256(_SOURCES).hexdigest()[:8]}"
    return njit(cache=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


class VectorType(types.Type):
    def __init__(self, words: int) -> None:
        self.words = words
        self.llvm = ir.VectorType(WORD, words) if words > 1 else WORD
        super().__init__(f"Vector({words})")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, vector.llvm)


def pointer(builder: Any, address: Any, target: Any) -> Any:
    """An integer address as an LLVM pointer."""
    return builder.inttoptr(address, target.as_pointer())


@intrinsic
def load(_: Any, like: Any, address: Any) -> Any:
    vector = VectorType(like.count)

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return builder.load(pointer(builder, arguments[1], vector.llvm), align=8)

    return vector(like, types.int64), generate


@intrinsic
def store(_: Any, address: Any, vector: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> None:
        builder.store(arguments[1], pointer(builder, arguments[0], vector.llvm), align=8)

    return types.void(types.int64, vector), generate


@intrinsic
def zeros(_: Any, like: Any) -> Any:
    vector = VectorType(like.count)
    return vector(like), lambda *_: ir.Constant(vector.llvm, None)


@intrinsic
def any_set(_: Any, vector: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        value = arguments[0]
        differs = builder.icmp_unsigned("!=", value, ir.Constant(value.type, None))
        packed = builder.bitcast(differs, ir.IntType(vector.words))
        return builder.icmp_unsigned("!=", packed, packed.type(0))

    return types.boolean(vector), generate


@intrinsic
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


_define_operator(operator.and_, "and_", 2)
_define_operator(operator.or_, "or_", 2)
_define_operator(operator.xor, "xor", 2)
_define_operator(operator.invert, "not_", 1)
