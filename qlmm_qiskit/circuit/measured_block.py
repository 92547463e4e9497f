"""A block in a form that measures, which Qiskit does not allow of a gate."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from qiskit.circuit import Instruction, QuantumCircuit

from qlmm_qiskit.circuit.block import Block
from qlmm_qiskit.circuit.cost import Cost
from qlmm_qiskit.circuit.netlist import Netlist


class Measured(Instruction):
    """Its qubits are its block's ports and then work qubits; its classical bits are its own."""

    def __init__(
        self,
        block: Block,
        work: int,
        bits: int,
        counts: Cost,
        lay: Callable[[], Netlist],
        variant: Callable[[], object],
        cost: Callable[[], Cost],
    ) -> None:
        """`variant` gives what tells it from the block's other forms."""
        self.ports, self.work, self.counts = block.ports, work, counts
        self._block, self._lay, self._variant, self._cost = block, lay, variant, cost
        super().__init__(block.kind, sum(self.ports.values()) + work, bits, [])
        del self._name

    @cached_property
    def _name(self) -> str:
        digest = hashlib.sha256(repr(self._variant()).encode()).hexdigest()[:6]
        return f"{self._block.name}_m{digest}"

    @cached_property
    def cost(self) -> Cost:
        return self._cost()

    def netlist(self) -> Netlist:
        return self._lay()

    def _define(self) -> None:
        self._definition = self.netlist().write_to(QuantumCircuit(self.num_qubits, name=self.name))

    def copy(self, name: str | None = None) -> Measured:
        return self

    def __getstate__(self) -> dict[str, Any]:
        """With what its closures give in their place."""
        made = {"_name": self.name, "cost": self.cost, "_lay": partial(replace, self.netlist())}
        return vars(self) | made | {"_variant": None, "_cost": None}

    def __deepcopy__(self, memo: object = None) -> Measured:
        return self

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Measured) and self.name == other.name)

    def __hash__(self) -> int:
        return hash((self.num_qubits, self.num_clbits, self.counts))
