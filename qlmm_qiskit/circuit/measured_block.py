"""A block in a form that measures, which Qiskit does not allow of a gate."""

from __future__ import annotations

import hashlib
from collections.abc import Callable

from qiskit.circuit import Instruction, QuantumCircuit

from qlmm_qiskit.circuit.block import Block
from qlmm_qiskit.circuit.cost import Cost
from qlmm_qiskit.circuit.netlist import Netlist


class Measured(Instruction):
    """Its qubits are its block's ports and then work qubits; its classical bits are its own."""

    def __init__(
        self,
        block: Block,
        variant: object,
        work: int,
        bits: int,
        cost: Cost,
        lay: Callable[[], Netlist],
    ) -> None:
        self.ports, self.work, self.cost, self._lay = block.ports, work, cost, lay
        digest = hashlib.sha256(repr(variant).encode()).hexdigest()[:6]
        super().__init__(f"{block.name}_m{digest}", sum(self.ports.values()) + work, bits, [])

    def netlist(self) -> Netlist:
        return self._lay()

    def _define(self) -> None:
        self._definition = self.netlist().write_to(QuantumCircuit(self.num_qubits, name=self.name))

    def copy(self, name: str | None = None) -> Measured:
        return self

    def __deepcopy__(self, memo: object = None) -> Measured:
        return self

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Measured) and self.name == other.name)

    def __hash__(self) -> int:
        return hash(self.name)
