"""What each gate does to a block of lanes when some qubits are in superposition.

Which qubits those are is the same in every lane. `slots[qubit]` is 0 for a basis state, and
otherwise the slot that holds φ of (|0> + e^{iφ}|1>)/√2. Slot 0 holds each lane's overall phase.
A gate returns DONE or the way in which it leaves the class, and then the lanes at fault are in
the vector at `faults`.
"""

from typing import Any

from qlmm_qiskit.simulation import phases
from qlmm_qiskit.simulation.opcodes import DONE, ENTANGLES, MIXED_SWAP, UNEVEN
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

OVERALL, SCRATCH, RESERVED_SLOTS = 0, 1, 2
_HALF_TURN = -(1 << 63)


@inlined
def row(like: Like, bits: int, qubit: int) -> int:
    """The address of a qubit's vector."""
    return bits + qubit * 8 * len(like)


@inlined
def _refuse(faults: int, lanes: Vector, reason: int) -> int:
    if nonzero(lanes):
        store(faults, lanes)
        return reason
    return DONE


@inlined
def _controls(like: Like, bits: int, slots: Any, qubits: Any) -> tuple[Vector, int, int]:
    """The lanes where every basis qubit is 1; how many other qubits there are, and one's slot."""
    mask, superposed, slot = ~zeros(like), 0, OVERALL
    for qubit in qubits:
        if slots[qubit]:
            superposed, slot = superposed + 1, slots[qubit]
        else:
            mask = mask & load(like, row(like, bits, qubit))
    return mask, superposed, slot


@inlined
def turn(
    like: Like, bits: int, slots: Any, ledger: Any, faults: int, qubits: Any, angle: int
) -> int:
    """Turn the state in which all the qubits are 1."""
    mask, superposed, slot = _controls(like, bits, slots, qubits)
    if superposed > 1:
        return _refuse(faults, mask, ENTANGLES) if angle else DONE
    phases.add(like, ledger, slot, mask, angle)
    return DONE


@outlined
def _transfer(like: Like, ledger: Any, mask: int, steps: Any) -> None:
    """In the lanes of the vector at `mask`, add to each slot a source, or subtract it."""
    phases.clear(like, ledger, SCRATCH)
    for slot, sign, source in steps:
        phases.transfer(like, ledger, slot, source, load(like, mask), sign < 0)


@inlined
def flip(like: Like, bits: int, slots: Any, ledger: Any, faults: int, qubits: Any) -> int:
    """X on the last qubit, controlled by the others."""
    mask, superposed, _ = _controls(like, bits, slots, qubits[:-1])
    if superposed:
        return _refuse(faults, mask, ENTANGLES)
    slot, target = slots[qubits[-1]], row(like, bits, qubits[-1])
    if not slot:
        store(target, load(like, target) ^ mask)
        return DONE
    # X(|0> + e^{iφ}|1>) = e^{iφ}(|0> + e^{-iφ}|1>)
    store(faults, mask)
    steps = (SCRATCH, 1, slot), (OVERALL, 1, SCRATCH), (slot, -1, SCRATCH), (slot, -1, SCRATCH)
    _transfer(like, ledger, faults, steps)
    return DONE


@inlined
def exchange(like: Like, first: int, second: int, mask: Vector) -> None:
    """Swap the vectors at two addresses in the lanes of a mask."""
    left, right = load(like, first), load(like, second)
    differs = (left ^ right) & mask
    store(first, left ^ differs)
    store(second, right ^ differs)


@inlined
def swap(like: Like, bits: int, slots: Any, ledger: Any, faults: int, qubits: Any) -> int:
    """Swap the last two qubits, controlled by the others."""
    mask, superposed, _ = _controls(like, bits, slots, qubits[:-2])
    if superposed:
        return _refuse(faults, mask, ENTANGLES)
    first, second = qubits[-2], qubits[-1]
    left, right = slots[first], slots[second]
    if len(qubits) == 2 or not (left or right):
        exchange(like, row(like, bits, first), row(like, bits, second), mask)
        slots[first], slots[second] = right, left
        return DONE
    if not (left and right):
        return _refuse(faults, mask, MIXED_SWAP)
    store(faults, mask)
    steps = (SCRATCH, 1, left), (SCRATCH, -1, right), (left, -1, SCRATCH), (right, 1, SCRATCH)
    _transfer(like, ledger, faults, steps)
    return DONE


@inlined
def superpose(like: Like, ledger: Any, slot: int, address: int) -> None:
    """H on a basis state."""
    phases.clear(like, ledger, slot)
    phases.add(like, ledger, slot, load(like, address), _HALF_TURN)


@inlined
def interfere(like: Like, ledger: Any, slot: int, address: int, faults: int) -> int:
    """H on a superposition, which gives a basis state if φ is 0 or π."""
    half_turns, rest = phases.split(like, ledger, slot)
    store(address, half_turns)
    return _refuse(faults, rest, UNEVEN)
