"""The compiled walk of a program over blocks of lanes."""

from typing import Any

import numpy as np

from qlmm_qiskit import jit
from qlmm_qiskit.simulation import gates, outcomes, phases
from qlmm_qiskit.simulation import opcodes as op
from qlmm_qiskit.simulation.fast_paths import run_classical, run_fourier
from qlmm_qiskit.simulation.gates import OVERALL, row
from qlmm_qiskit.simulation.vectors import Like, kernel, load, outlined, store, zeros


@outlined
def _run_span(
    like: Like, program: Any, memory: Any, bits: int, at: int, end: int, superposed: int
) -> tuple[int, int]:
    """Run some top-level instructions; return how that ended and how many slots are in use."""
    code, arguments, starts, first, angles, compiled = program
    places, calls, slots, free, ledger, faults, width, clbits, signs = memory
    # `places` is a stack of frames, each the top-level qubits of one gate that is being run.
    level, frame, top = 0, 0, width + clbits
    while True:
        place = places[frame:]
        if superposed:
            at = run_fourier(like, program, place, bits, slots, ledger, at, end)
        else:
            at = run_classical(like, code, place, bits, signs, at, end)
        if at == end:
            if level == 0:
                return op.DONE, superposed
            level -= 1
            top = frame
            at, end, frame = calls[level, 0] + 1, calls[level, 1], calls[level, 2]
            continue
        opcode, node, start = code[at, op.OPCODE], code[at, op.NODE], starts[at]
        qubits = places[top : top + starts[at + 1] - start]
        for index in range(len(qubits)):
            qubits[index] = place[arguments[np.uint64(start + index)]]
        outcome = op.DONE
        if opcode == op.CALL and compiled[node] and not superposed:
            jit.call(compiled[node], bits, np.int64(qubits.ctypes.data))
        elif opcode == op.CALL:
            calls[level, 0], calls[level, 1], calls[level, 2] = at, end, frame
            level, frame, top = level + 1, top, top + len(qubits)
            at, end = first[node], first[node + 1]
            continue
        elif opcode in (op.CP, op.PHASE):
            outcome = gates.turn(like, bits, slots, ledger, faults, qubits, angles[node])
        elif opcode == op.H:
            qubit = qubits[0]
            slot = slots[qubit]
            if slot:
                outcome = gates.interfere(like, ledger, slot, row(like, bits, qubit), faults)
                superposed -= 1
                free[superposed], slots[qubit] = slot, 0
            else:
                slots[qubit] = free[superposed]
                superposed += 1
                gates.superpose(like, ledger, slots[qubit], row(like, bits, qubit))
        elif opcode >= op.ERASE:
            outcome = outcomes.feed_back(like, bits, slots, signs, opcode, qubits)
        elif opcode in (op.SWAP, op.CSWAP):
            outcome = gates.swap(like, bits, slots, ledger, faults, qubits)
        else:
            outcome = gates.flip(like, bits, slots, ledger, faults, qubits)
        if outcome != op.DONE:
            calls[level, 0], calls[level + 1, 0] = at, -1
            return outcome, superposed
        at += 1


@kernel
def run_blocks(
    like: Like, program: Any, memory: Any, stops: Any, watched: Any, planes: Any
) -> tuple[int, int, int]:
    """Run the program on every block of `planes`; return how it ended, where, and in which block.

    A block has a row for each qubit, 64 for the overall phase, one for each `watched` qubit, one
    for the lanes left uncorrected, and one for each classical bit.
    Each row of `stops` is an instruction to stop before, and the range of `watched` to copy there;
    the first is the program's beginning.
    """
    _, _, slots, free, ledger, _, width, clbits, signs = memory
    uncorrected = width + 64 + len(watched)
    for block in range(len(planes)):
        bits = np.int64(planes.ctypes.data) + block * planes.strides[0]
        for qubit in range(width):
            slots[qubit], free[qubit] = 0, gates.RESERVED_SLOTS + qubit
        phases.clear(like, ledger, OVERALL)
        for place in range(uncorrected, uncorrected + 1 + clbits):
            store(row(like, bits, place), zeros(like))
        # The top row of the phase is free until the phase is written out.
        negated = row(like, bits, width + 63)
        store(negated, zeros(like))
        signs[outcomes.NEGATED] = negated
        signs[outcomes.UNCORRECTED] = row(like, bits, uncorrected)
        superposed = np.int64(0)
        for stop in range(1, len(stops)):
            at, end = stops[stop - 1, 0], stops[stop, 0]
            outcome, superposed = _run_span(like, program, memory, bits, at, end, superposed)
            if outcome != op.DONE:
                return outcome, stop, block
            for index in range(stops[stop, 1], stops[stop, 2]):
                if slots[watched[index]]:
                    return op.PROBED, index, block
                copy = row(like, bits, width + 64 + index)
                store(copy, load(like, row(like, bits, watched[index])))
        for place in range(uncorrected + 1, uncorrected + 1 + clbits):
            outcomes.settle(like, signs, row(like, bits, place))
        lanes = load(like, negated)
        phases.export(like, ledger, OVERALL, row(like, bits, width))
        store(negated, load(like, negated) ^ lanes)
    return op.DONE, 0, 0
