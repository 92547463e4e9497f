"""Tight loops for the gates that arithmetic is made of.

Each runs from instruction `at`, and returns the first one that it leaves to the general path.
`place` gives the top-level qubit for each of the current gate's own.
"""

from typing import Any

import numpy as np

from qlmm_qiskit.simulation import opcodes as op
from qlmm_qiskit.simulation import phases
from qlmm_qiskit.simulation.gates import exchange, row
from qlmm_qiskit.simulation.outcomes import correct, draw, erase, measure
from qlmm_qiskit.simulation.vectors import Like, inlined, load, nonzero, store


@inlined
def _decoded(like: Like, code: Any, place: Any, bits: int, at: int) -> tuple[Any, ...]:
    operands = code[np.uint64(at)]
    return (
        np.int64(operands[op.FUSED]),
        row(like, bits, place[operands[op.OPERANDS]]),
        row(like, bits, place[operands[op.OPERANDS + 1]]),
        row(like, bits, place[operands[op.OPERANDS + 2]]),
        row(like, bits, place[operands[op.OPERANDS + 3]]),
        row(like, bits, place[operands[op.OPERANDS + 4]]),
    )


@inlined
def run_classical(
    like: Like, code: Any, place: Any, bits: int, signs: Any, at: int, end: int
) -> int:
    """Flips, swaps and measurements, while no qubit is in superposition."""
    while at < end:
        opcode, first, second, third, fourth, fifth = _decoded(like, code, place, bits, at)
        if opcode >= op.RISE:
            erases, opcode = opcode & op.ERASES, opcode & ~op.ERASES
            carry, target = load(like, first), load(like, second)
            addend = load(like, fourth)
            if opcode == op.RISE:
                target, carry = target ^ addend, carry ^ load(like, fifth) ^ addend
                product = carry & target
            elif opcode == op.FALL:
                product, carry = carry & target, carry ^ addend
                target, carry = target ^ carry, carry ^ load(like, fifth)
            elif opcode == op.UNRISE:
                product = carry & target
                carry, target = carry ^ addend ^ load(like, fifth), target ^ addend
            elif opcode == op.UNFALL:
                carry = carry ^ load(like, fifth)
                target, carry = target ^ carry, carry ^ addend
                product = carry & target
            elif opcode == op.SHORT_RISE:
                target = target ^ addend
                product, at = carry & target, at - 2
            elif opcode == op.SHORT_UNRISE:
                product, target, at = carry & target, target ^ addend, at - 2
            elif opcode == op.SHORT_FALL:
                product, target, at = carry & target, target ^ addend ^ carry, at - 1
            else:
                target = target ^ carry ^ addend
                product, at = carry & target, at - 1
            at += 4
            product = load(like, third) ^ product
            store(third, product)
            store(second, target)
            store(first, carry)
            if erases and nonzero(product):
                draw(like, signs, third)
            continue
        if opcode == op.CX:
            store(second, load(like, second) ^ load(like, first))
        elif opcode == op.CCX:
            store(third, load(like, third) ^ (load(like, first) & load(like, second)))
        elif opcode == op.ERASE:
            erase(like, signs, first, second, third)
        elif opcode == op.X:
            store(first, ~load(like, first))
        elif opcode == op.CSWAP:
            exchange(like, second, third, load(like, first))
        elif opcode == op.MEASURE:
            measure(like, signs, first, second)
        elif opcode == op.Z_IF:
            correct(like, signs, load(like, first), second)
        elif opcode == op.CZ_IF:
            correct(like, signs, load(like, first) & load(like, second), third)
        else:
            break
        at += 1
    return at


@inlined
def run_fourier(
    like: Like, program: Any, place: Any, bits: int, slots: Any, ledger: Any, at: int, end: int
) -> int:
    """CP gates between a basis state and a superposition."""
    code, _, _, _, angles, _ = program
    while at < end:
        instruction = code[np.uint64(at)]
        if instruction[op.OPCODE] != op.CP:
            break
        first, second = place[instruction[op.OPERANDS]], place[instruction[op.OPERANDS + 1]]
        left, right = slots[first], slots[second]
        if (left == 0) == (right == 0):
            break
        control = load(like, row(like, bits, second if left else first))
        phases.add(like, ledger, left | right, control, angles[instruction[op.NODE]])
        at += 1
    return at
