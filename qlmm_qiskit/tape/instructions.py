"""The one kernel that interprets every tape, so that no problem has to wait for a compiler."""

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit import jit

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, SQRT, COPY, SPREAD = range(8)
SIN, COS, TAN, EXP, LOG, TANH, ABS, SIGN, MIN, MAX, WHERE = range(8, 19)

# Lanes in a block. A few dozen rows stay in the first-level cache, and an odd multiple of the
# unrolled vector loop's 32 keeps them from competing for the same cache sets.
BLOCK = 224

kernel = jit.njit(nogil=True, error_model="numpy")


@kernel
def run_tape(code: NDArray[np.uint32], registers: Floats) -> None:
    """Run each instruction (operation, target, a, b, c, only lane 0) on rows of `registers`."""
    r = registers
    for line in range(code.shape[0]):
        op, to, a, b, c = code[line, 0], code[line, 1], code[line, 2], code[line, 3], code[line, 4]
        lanes = min(r.shape[1], 1) if code[line, 5] else r.shape[1]
        if op == MULTIPLY:
            for i in range(lanes):
                r[to, i] = r[a, i] * r[b, i]
        elif op == ADD:
            for i in range(lanes):
                r[to, i] = r[a, i] + r[b, i]
        elif op == SUBTRACT:
            for i in range(lanes):
                r[to, i] = r[a, i] - r[b, i]
        elif op == DIVIDE:
            for i in range(lanes):
                r[to, i] = r[a, i] / r[b, i]
        elif op == COPY:
            for i in range(lanes):
                r[to, i] = r[a, i]
        elif op == SPREAD:
            value = r[a, 0]
            for i in range(lanes):
                r[to, i] = value
        elif op == SQRT:
            for i in range(lanes):
                r[to, i] = np.sqrt(r[a, i])
        elif op == ABS:
            for i in range(lanes):
                r[to, i] = abs(r[a, i])
        # The four that choose all pass a NaN on, or a domain error could go unseen.
        elif op == SIGN:
            for i in range(lanes):
                x = r[a, i]
                r[to, i] = 1.0 if x > 0 else (-1.0 if x < 0 else x)
        elif op == MIN:
            for i in range(lanes):
                x, y = r[a, i], r[b, i]
                r[to, i] = x if (x < y) | (x != x) else y
        elif op == MAX:
            for i in range(lanes):
                x, y = r[a, i], r[b, i]
                r[to, i] = x if (x > y) | (x != x) else y
        elif op == WHERE:
            for i in range(lanes):
                x, y, z = r[a, i], r[b, i], r[c, i]
                r[to, i] = y if x > 0 else (z if x <= 0 else x)
        else:
            # Library calls do not vectorise, so they lose nothing by sharing a loop.
            for i in range(lanes):
                x = r[a, i]
                if op == SIN:
                    x = np.sin(x)
                elif op == COS:
                    x = np.cos(x)
                elif op == EXP:
                    x = np.exp(x)
                elif op == LOG:
                    x = np.log(x)
                elif op == TANH:
                    x = np.tanh(x)
                elif op == TAN:
                    x = np.tan(x)
                else:
                    x = x ** r[b, i]
                r[to, i] = x


def aligned_rows(rows: int, lanes: int) -> Floats:
    """Zeros that begin on a cache line, so that no vector load straddles two."""
    memory = np.zeros(rows * lanes + 8)
    skip = -memory.ctypes.data % 64 // 8
    return memory[skip : skip + rows * lanes].reshape(rows, lanes)
