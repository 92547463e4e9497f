"""The Boolean function that a block of flips and swaps computes, read off its gates one by one.

Every value is an XOR of atoms, held as an integer with a bit for each. An atom is the constant
one, a qubit's value on entry, or an AND of two values. Equal values are then the same integer, so
a carry that is formed and cleared again costs only its forming. This is exact algebra on the
gates: it assumes nothing of the inputs, not even that work qubits are zero.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qlmm_qiskit.simulation import opcodes as op

ZERO, ONE = 0, 1
CLASSICAL = frozenset({op.X, op.CX, op.CCX, op.MCX, op.SWAP, op.CSWAP})


class Operation(NamedTuple):
    """`xor` or `and` of two values, or the `load` of the qubit `left`."""

    name: str
    left: int
    right: int = ZERO


class Logic:
    def __init__(self, width: int, gates: Iterable[tuple[int, Sequence[int]]]) -> None:
        """`gates` are opcodes among `CLASSICAL`, each with its qubits."""
        self.entering = [2 << qubit for qubit in range(width)]
        self._made = {value: Operation("load", qubit) for qubit, value in enumerate(self.entering)}
        self._products: dict[tuple[int, int], int] = {}
        held = list(self.entering)
        for opcode, qubits in gates:
            swaps = opcode in (op.SWAP, op.CSWAP)
            change = self._xor(held[qubits[-1]], held[qubits[-2]]) if swaps else ONE
            for control in qubits[: -1 - swaps]:
                change = self._and(change, held[control])
            for target in qubits[-1 - swaps :]:
                held[target] = self._xor(held[target], change)
        self.results = {q: value for q, value in enumerate(held) if value != self.entering[q]}
        """The new value of each qubit that changes."""

    def operations(self) -> list[tuple[int, Operation]]:
        """Those that the results need, each as early as it can be, so that few values wait."""
        needed = set(self.results.values())
        for value, (name, *operands) in reversed(self._made.items()):
            if value in needed and name != "load":
                needed.update(operands)
        ready = {ZERO: 0, ONE: 0}
        for value, (name, *operands) in self._made.items():
            if value in needed and name != "load":
                ready[value] = max(ready.setdefault(each, len(ready)) for each in operands)
        steps = [each for each in self._made.items() if each[0] in needed]
        return sorted(steps, key=lambda step: ready.get(step[0], 0))

    def _xor(self, left: int, right: int) -> int:
        value = left ^ right
        if value > ONE and value not in self._made:
            self._made[value] = Operation("xor", left, right)
        return value

    def _and(self, first: int, second: int) -> int:
        left, right = pair = min(first, second), max(first, second)
        if left <= ONE or left == right:
            return right if left else ZERO
        if pair not in self._products:
            atom = self._products[pair] = 2 << len(self.entering) + len(self._products)
            self._made[atom] = Operation("and", left, right)
        return self._products[pair]
