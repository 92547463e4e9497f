"""A circuit compiled to the arrays that the kernel walks."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import QuantumCircuit

from qlmm_qiskit.circuit import Netlist
from qlmm_qiskit.circuit.hierarchy import Body, Indices, Leaf, Table, read_circuit
from qlmm_qiskit.simulation import opcodes as op
from qlmm_qiskit.simulation.angles import TURN, exact_global_phase
from qlmm_qiskit.simulation.fusion import fuse
from qlmm_qiskit.simulation.translation import exact, translate

INTEGER_BITS = 62
"""The widest register that is read as int64."""


class Probe(NamedTuple):
    """Read some top-level qubits, lowest bit first, after the first `position` instructions."""

    position: int
    qubits: Sequence[int]


def checked_qubits(qubits: Sequence[int], width: int) -> NDArray[np.int64]:
    """Qubit indices as an array; compiled code checks no bounds."""
    indices = np.array(qubits, np.int64).reshape(-1)
    outside = indices[(indices < 0) | (indices >= width)]
    if len(outside):
        raise ValueError(f"qubit {outside[0]} is not one of the circuit's {width}")
    return indices


class Program:
    """The instructions of every distinct gate, and the places at which probes read."""

    def __init__(self, circuit: QuantumCircuit | Netlist, probes: Sequence[Probe]) -> None:
        self.root = read_circuit(circuit)
        self.width, self.clbits = self.root.width - self.root.clbits, self.root.clbits
        self.table = table = Table(self.root, translate)
        self.entry = int(table.first[table.root])
        self._place_probes(probes)

        natives = [node.operation if isinstance(node, Leaf) else None for node in table.nodes]
        self.opcodes = opcodes = np.array([g.opcode if g else op.CALL for g in natives], np.uint32)
        angles = np.array([gate.angle if gate else 0 for gate in natives], np.uint64)
        code = _instructions(table, opcodes)
        fuse(code, np.concatenate([table.first, self.stops[:, 0]]))
        self.arrays: tuple[Any, ...] = (
            code,
            table.qubits,
            table.start.astype(np.int64),
            table.first.astype(np.int64),
            angles.view(np.int64),
        )
        self.measures = op.ERASE in opcodes or op.MEASURE in opcodes
        self.superposes = op.H in opcodes
        self.global_phase = _global_phase(table)

    def _place_probes(self, probes: Sequence[Probe]) -> None:
        length = len(self.root.uses)
        for position, qubits in probes:
            if not 0 <= position <= length:
                raise ValueError(f"a probe at {position} is outside the {length} instructions")
            if len(qubits) > INTEGER_BITS:
                raise ValueError(f"a probe reads at most {INTEGER_BITS} qubits, not {len(qubits)}")
        self.watched = checked_qubits([q for _, qubits in probes for q in qubits], self.width)
        ends = np.cumsum([0, *(len(qubits) for _, qubits in probes)])
        self.spans = np.column_stack([ends[:-1], ends[1:]])
        """For each probe, its range of `watched`."""
        self.positions = np.array([position for position, _ in probes], np.int64)
        stops = np.column_stack([self.positions, self.spans])[np.argsort(self.positions)]
        self.stops = np.vstack([[0, 0, 0], stops, [length, 0, 0]])
        self.stops[:, 0] += self.entry


def _instructions(table: Table, opcodes: Indices) -> Indices:
    code = np.zeros((len(table.uses), op.FIELDS), np.uint32)
    starts, widths = table.start[:-1], table.widths[table.uses]
    code[:, op.OPCODE] = code[:, op.FUSED] = opcodes[table.uses]
    code[:, op.NODE] = table.uses
    if len(table.qubits):
        for index in range(3):
            qubits = table.qubits.take(starts + index, mode="clip")
            code[:, op.OPERANDS + index] = qubits * (widths > index)
    return code


def _global_phase(table: Table) -> int:
    """The sum of the definitions' global phases, which is the same in every lane."""
    phases = {
        index: exact(f"the global phase of {node.name}", node.global_phase, exact_global_phase)
        for index, node in enumerate(table.nodes)
        if isinstance(node, Body) and node.global_phase != 0
    }
    counts = table.occurrences() if phases else []
    return sum(counts[index] * phase for index, phase in phases.items()) % TURN
