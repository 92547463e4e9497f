"""Integers to bit planes and back.

Planes are an array [block, row, word], in which bit b of a word belongs to the word's lane b.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from qlmm_qiskit.simulation.vectors import VectorType, kernel, pointer

Planes = NDArray[np.uint64]

_CACHE_LINE_WORDS = 8
_DIGIT_BITS = 16
_DIGITS = VectorType(_DIGIT_BITS)
_LANE_BITS, _LANE_DIGITS, _LANE_WORDS = (
    ir.VectorType(ir.IntType(bits), 64) for bits in (1, _DIGIT_BITS, 64)
)


def aligned_words(*shape: int) -> NDArray[np.uint64]:
    """An uninitialised array that starts on a cache line, so that no register straddles two."""
    size = math.prod(shape)
    words = np.empty(size + _CACHE_LINE_WORDS, np.uint64)
    skip = -words.ctypes.data // 8 % _CACHE_LINE_WORDS
    return words[skip : skip + size].reshape(shape)


def encode(planes: Planes, rows: NDArray[np.int64], values: NDArray[Any]) -> None:
    """Write a value for each lane into some rows, lowest bit first."""
    blocks, _, words = planes.shape
    # Spare lanes repeat the last one, so they can meet no fault of their own.
    padded = np.empty(blocks * words * 64, np.uint64)
    for low in range(0, len(rows), 64):
        limb = values >> low & (1 << 64) - 1 if values.dtype == object else values
        padded[: len(values)] = limb
        padded[len(values) :] = padded[len(values) - 1]
        octets = padded.view(np.uint8)
        for place, row in enumerate(rows[low : low + 64]):
            bits = np.packbits(octets[place // 8 :: 8] & 1 << place % 8, bitorder="little")
            planes[:, row] = bits.view(np.uint64).reshape(blocks, words)


def decode(
    planes: Planes, rows: NDArray[np.int64], spans: NDArray[np.int64], lanes: int
) -> NDArray[np.int64]:
    """For each span of at most 64 of the rows, the integer in every lane."""
    words = -(-lanes // 64)
    values = aligned_words(len(spans), words * 64).view(np.int64)
    _decode(planes, rows, np.ascontiguousarray(spans), values)
    return values[:, :lanes]


def lane_flags(words: NDArray[np.uint64], lanes: int) -> NDArray[np.bool_]:
    """One plane as a truth value for each lane."""
    return np.unpackbits(words.ravel().view(np.uint8), count=lanes, bitorder="little").view(bool)


@intrinsic
def _no_digits(_: Any) -> Any:
    """A 16-bit zero for each of 64 lanes."""
    return _DIGITS(), lambda *_: _DIGITS.llvm(None)


@intrinsic
def _push_bits(_: Any, digits: Any, word: Any) -> Any:
    """Shift each lane's digit left, and bring in the lane's bit of a word."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        digits = builder.bitcast(arguments[0], _LANE_DIGITS)
        bits = builder.sext(builder.bitcast(arguments[1], _LANE_BITS), _LANE_DIGITS)
        return builder.bitcast(builder.sub(builder.add(digits, digits), bits), _DIGITS.llvm)

    return _DIGITS(_DIGITS, types.uint64), generate


@intrinsic
def _push_digits(_: Any, address: Any, digits: Any, first: Any) -> Any:
    """Append a digit to each of the 64 integers at an address, or start them with it."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> None:
        target = pointer(builder, arguments[0], _LANE_WORDS)
        low = builder.zext(builder.bitcast(arguments[1], _LANE_DIGITS), _LANE_WORDS)
        with builder.if_else(arguments[2]) as (start, append):
            with start:
                builder.store(low, target, align=8)
            with append:
                high = builder.shl(builder.load(target, align=8), _LANE_WORDS([_DIGIT_BITS] * 64))
                builder.store(builder.or_(high, low), target, align=8)

    return types.void(types.int64, _DIGITS, types.boolean), generate


@kernel
def _decode(planes: Any, rows: Any, spans: Any, values: Any) -> None:
    for span in range(len(spans)):
        low, high = spans[span, 0], spans[span, 1]
        top = low + max(high - low - 1, 0) // _DIGIT_BITS * _DIGIT_BITS
        address = np.int64(values.ctypes.data) + span * values.strides[0]
        left = values.shape[1] // 64
        for block in planes:
            for word in range(min(left, block.shape[1])):
                for base in range(top, low - 1, -_DIGIT_BITS):
                    digits = _no_digits()
                    for index in range(min(base + _DIGIT_BITS, high) - 1, base - 1, -1):
                        row = np.uint64(rows[np.uint64(index)])
                        digits = _push_bits(digits, block[row, np.uint64(word)])
                    _push_digits(address, digits, base == top)
                address += 64 * 8
            left -= block.shape[1]
