"""X-basis measurements, their corrections, and each lane's sign.

The outcome 1 negates a lane whose measured qubit was 1, and so does each correction whose qubits
are 1. A classical bit's row therefore holds the lanes that its outcome would still negate, and the
outcome is drawn only when the bit is overwritten or the run ends. In a right circuit no lane is
left by then, so a run also shows for certain whether any outcome could leave a sign.

`signs` holds a random state, and the addresses of the lanes negated and of those that could be.
It also counts the outcomes that no correction read, by a word for each bit, set until one does.
"""

from typing import Any

import numpy as np

from qlmm_qiskit.simulation.gates import row
from qlmm_qiskit.simulation.opcodes import DONE, ERASE, MEASURE, MEASURED
from qlmm_qiskit.simulation.vectors import (
    Like,
    Vector,
    inlined,
    load,
    nonzero,
    outlined,
    store,
    zeros,
)

FIELDS = 5
RANDOM, NEGATED, UNCORRECTED, AWAITING, UNREAD = range(FIELDS)
_WORD = (0,)


@inlined
def _random_word(signs: Any) -> Any:
    """SplitMix64."""
    signs[RANDOM] += -0x61C8864680B583EB
    word = np.uint64(signs[RANDOM])
    word = (word ^ word >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ word >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return np.int64(word ^ word >> np.uint64(31))


@outlined
def draw(like: Like, signs: Any, owed: int) -> None:
    """Draw an outcome for each lane, negate those of the vector at `owed`, and clear it."""
    for offset in range(0, 8 * len(like), 8):
        lanes = load(_WORD, owed + offset)
        negated, uncorrected = signs[NEGATED] + offset, signs[UNCORRECTED] + offset
        store(negated, load(_WORD, negated) ^ (lanes & _random_word(signs)))
        store(uncorrected, load(_WORD, uncorrected) | lanes)
    store(owed, zeros(like))


@inlined
def settle(like: Like, signs: Any, owed: int) -> None:
    if nonzero(load(like, owed)):
        draw(like, signs, owed)


@inlined
def erase(like: Like, signs: Any, first: int, second: int, target: int) -> None:
    store(target, load(like, target) ^ (load(like, first) & load(like, second)))
    settle(like, signs, target)


@inlined
def _awaiting(like: Like, signs: Any, bit: int) -> int:
    """The address of a bit's word. The bits' rows follow that of the uncorrected lanes."""
    return signs[AWAITING] + (bit - signs[UNCORRECTED]) // len(like) - 8


@inlined
def correct(like: Like, signs: Any, lanes: Vector, bit: int) -> None:
    store(bit, load(like, bit) ^ lanes)
    store(_awaiting(like, signs, bit), zeros(_WORD))


@inlined
def measure(like: Like, signs: Any, qubit: int, bit: int) -> None:
    signs[UNREAD] += load(_WORD, _awaiting(like, signs, bit))
    store(_awaiting(like, signs, bit), zeros(_WORD) + 1)
    settle(like, signs, bit)
    store(bit, load(like, qubit))
    store(qubit, zeros(like))


@inlined
def feed_back(like: Like, bits: int, slots: Any, signs: Any, opcode: int, wires: Any) -> int:
    """A measurement or a correction, where some qubits of the circuit may be in superposition."""
    for qubit in wires[:-1]:
        if slots[qubit]:
            return MEASURED
    first, bit = row(like, bits, wires[0]), row(like, bits, wires[-1])
    if opcode == ERASE:
        erase(like, signs, first, row(like, bits, wires[1]), row(like, bits, wires[2]))
    elif opcode == MEASURE:
        measure(like, signs, first, bit)
    else:
        correct(like, signs, load(like, first) & load(like, row(like, bits, wires[-2])), bit)
    return DONE
