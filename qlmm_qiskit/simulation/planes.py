"""Integers to bit planes and back.

Planes are an array [block, row, word], in which bit b of a word belongs to the word's lane b.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numpy.typing import NDArray

from qlmm_qiskit.simulation.vectors import WORD, aligned_words, kernel, pointer, primitive, repeat

Planes = NDArray[np.uint64]

_DIGIT_BITS = 16
_FLAGS, _BYTES, _DIGITS, _INTEGERS = (
    ir.VectorType(ir.IntType(bits), 64) for bits in (1, 8, _DIGIT_BITS, 64)
)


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


def decode(planes: Planes, spans: NDArray[np.int64], lanes: int) -> NDArray[np.int64]:
    """For each [first, past the last] of at most 64 rows, the integer in every lane."""
    values = aligned_words(len(spans), -(-lanes // 64) * 64).view(np.int64)
    _decode(np.ascontiguousarray(planes), np.ascontiguousarray(spans), values)
    return values[:, :lanes]


def lane_flags(words: NDArray[np.uint64], lanes: int) -> NDArray[np.bool_]:
    """One plane as a truth value for each lane."""
    return np.unpackbits(words.ravel().view(np.uint8), count=lanes, bitorder="little").view(bool)


@primitive
def _append_digit(_: Any, target: Any, source: Any, stride: Any, rows: Any, first: Any) -> Any:
    """Transpose a word of each of 1 to 16 rows into a new lowest digit of 64 integers."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> None:
        target, source, stride, rows, first = arguments
        # Bytes keep all 64 lanes in the fewest registers. Missing rows repeat the first one.
        halves = [_BYTES(None), _BYTES(None)]
        for place in range(_DIGIT_BITS):
            present = builder.icmp_signed("<", WORD(place), rows)
            offset = builder.select(present, builder.mul(stride, WORD(place)), WORD(0))
            word = builder.load(pointer(builder, builder.add(source, offset), WORD))
            half = halves[place // 8]
            raised = builder.add(half, _BYTES([1 << place % 8] * 64))
            halves[place // 8] = builder.select(builder.bitcast(word, _FLAGS), raised, half)
        low, high = (builder.zext(half, _DIGITS) for half in halves)
        digits = builder.or_(low, builder.shl(high, _DIGITS([8] * 64)))
        kept = builder.trunc(builder.sub(builder.shl(WORD(1), rows), WORD(1)), _DIGITS.element)
        digits = builder.zext(builder.and_(digits, repeat(builder, kept, 64)), _INTEGERS)

        integers = pointer(builder, target, _INTEGERS)
        with builder.if_else(first) as (begin, append):
            with begin:
                builder.store(digits, integers, align=8)
            with append:
                above = builder.shl(builder.load(integers, align=8), _INTEGERS([_DIGIT_BITS] * 64))
                builder.store(builder.or_(above, digits), integers, align=8)

    return types.void(*[types.int64] * 4, types.boolean), generate


@kernel
def _decode(planes: Any, spans: Any, values: Any) -> None:
    words = planes.shape[2]
    row_bytes, block_bytes = words * 8, planes.shape[1] * words * 8
    for span in range(len(spans)):
        low, high = spans[span, 0], spans[span, 1]
        if low == high:
            for lane in range(values.shape[1]):
                values[span, lane] = 0
        top = low + (high - low - 1) // _DIGIT_BITS * _DIGIT_BITS
        for block in range(len(planes)):
            target = (
                np.int64(values.ctypes.data) + (span * values.shape[1] + block * words * 64) * 8
            )
            for base in range(top, low - 1, -_DIGIT_BITS):
                source = np.int64(planes.ctypes.data) + block * block_bytes + base * row_bytes
                rows = min(high - base, _DIGIT_BITS)
                for word in range(min(words, values.shape[1] // 64 - block * words)):
                    first = base == top
                    _append_digit(target + word * 512, source + word * 8, row_bytes, rows, first)
