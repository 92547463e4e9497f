"""The shared immutable gate, qubit allocation and compute/uncompute."""

from qlmm_qiskit.circuit.block import Block, Values
from qlmm_qiskit.circuit.composite import Composite
from qlmm_qiskit.circuit.cost import Cost
from qlmm_qiskit.circuit.netlist import Netlist, Section
from qlmm_qiskit.circuit.primitives import AND_LABEL, ERASE_LABEL
from qlmm_qiskit.circuit.wiring import Qubits, Wiring

__all__ = [
    "AND_LABEL",
    "ERASE_LABEL",
    "Block",
    "Composite",
    "Cost",
    "Netlist",
    "Qubits",
    "Section",
    "Values",
    "Wiring",
]
