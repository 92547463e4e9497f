"""The one kernel that interprets every tape, so that no problem has to wait for a compiler."""

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit import jit
from qlmm_qiskit.problem.elementary import ELEMENTARY

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, SQRT, COPY, SPREAD = range(8)
ABS, SIGN, MIN, MAX, WHERE, ATAN2, FLOOR = range(8, 15)
INTERP, PIECE, MULTIPLY_ADD, STOP, COMPILED, _FIRST_TABLED = range(15, 21)
TABLED = dict(enumerate(ELEMENTARY.values(), _FIRST_TABLED))
"""Each function of the table is an operation too."""
_BY_NAME = {each.name: operation for operation, each in TABLED.items()}
SIN, COS, TAN, EXP, LOG = (_BY_NAME[name] for name in ("sin", "cos", "tan", "exp", "log"))
TANH, ATAN, ASIN, ACOS = (_BY_NAME[name] for name in ("tanh", "atan", "asin", "acos"))

# Lanes in a block. A few dozen rows stay in the first-level cache, and an odd multiple of the
# unrolled vector loop's 32 keeps them from competing for the same cache sets.
BLOCK = 224

# No kernel allocates, and counting references to the arrays would cost more than the arithmetic.
kernel = jit.njit(depends_on=tuple(_BY_NAME), nogil=True, error_model="numpy", _nrt=False)
# For what only kernels call, and so often that passing the arguments would show.
inlined = jit.njit(
    depends_on=tuple(_BY_NAME),
    error_model="numpy",
    _nrt=False,
    forceinline=True,
    no_cpython_wrapper=True,
    no_cfunc_wrapper=True,
)


@kernel
def run_tape(code: NDArray[np.uint32], registers: Floats) -> None:
    """Run each instruction (operation, target, a, b, c, only lane 0) on rows of `registers`."""
    run_lanes(code, registers, registers.shape[1])


@kernel
def run_lanes(code: NDArray[np.uint32], r: Floats, width: int) -> None:
    """`run_tape` on the first `width` lanes.

    The lines after a `STOP` hold tables, each line a knot and its value as two doubles. `INTERP`
    reads the `c` of them from line `b`. `PIECE` reads row `b + floor(a)`, but none beyond `c`.
    `COMPILED` does the work of `target` lines, by the function whose address has halves `a`, `b`.
    """
    line = 0
    while line < code.shape[0]:
        op, to, a, b, c = code[line, 0], code[line, 1], code[line, 2], code[line, 3], code[line, 4]
        lanes = min(width, 1) if code[line, 5] else width
        line += 1
        if op == COMPILED:
            jit.call(np.int64(a) << 32 | np.int64(b), np.int64(r.ctypes.data), lanes)
            line += int(np.int64(to)) - 1
        elif op == MULTIPLY_ADD:
            for i in range(lanes):
                r[to, i] = r[a, i] * r[b, i] + r[c, i]
        elif op == MULTIPLY:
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
        elif op == INTERP:
            table = code.view(np.float64)
            for i in range(lanes):
                r[to, i] = _interpolate(table, np.int64(b), np.int64(b + c) - 1, r[a, i])
        elif op == PIECE:
            for i in range(lanes):
                x = r[a, i]
                r[to, i] = r[b + int(min(x, c - b)), i] if x >= 0 else (r[b, i] if x < 0 else x)
        elif op == STOP:
            return
        else:
            x = y = value = np.nan
            for i in range(lanes):
                # Neighbouring lanes are often at the same time.
                if r[a, i] != x or (r[b, i] != y and op in (POWER, ATAN2)) or x == 0:
                    x, y = r[a, i], r[b, i]
                    value = _library(op, x, y)
                r[to, i] = value


_tabled = jit.switch({operation: each.on_number for operation, each in TABLED.items()})


@inlined
def _library(op: int, x: float, y: float) -> float:
    """These calls do not vectorise, so they lose nothing by sharing a loop."""
    if op >= _FIRST_TABLED:
        return _tabled(op, x)
    if op == ATAN2:
        # Adding zero clears the sign of -0, which would turn π into -π.
        return np.arctan2(x + 0.0, y + 0.0)
    return np.floor(x) if op == FLOOR else x**y


@inlined
def _interpolate(table: Floats, low: int, high: int, x: float) -> float:
    if x <= table[low, 1]:
        return table[low, 2]
    if x >= table[high, 1]:
        return table[high, 2]
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if table[middle, 1] <= x else (low, middle)
    share = (x - table[low, 1]) / (table[high, 1] - table[low, 1])
    return table[low, 2] + share * (table[high, 2] - table[low, 2])


def aligned_rows(rows: int, lanes: int) -> Floats:
    """Zeros that begin on a cache line, so that no vector load straddles two."""
    memory = np.zeros(rows * lanes + 8)
    skip = -memory.ctypes.data % 64 // 8
    return memory[skip : skip + rows * lanes].reshape(rows, lanes)
