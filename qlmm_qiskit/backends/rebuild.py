"""From a hierarchy back to a circuit that holds only Qiskit's own classes."""

from collections.abc import Sequence
from functools import lru_cache

from qiskit.circuit import Barrier, CircuitInstruction, Gate, Instruction, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping

from qlmm_qiskit.backends.definitions import Definition, Hierarchy, Leaf, pick
from qlmm_qiskit.backends.names import Names

_STANDARD = get_standard_gate_name_mapping()


@lru_cache(maxsize=4096)
def _instruction(leaf: Leaf, width: int) -> Instruction:
    if leaf.name == "barrier":
        return Barrier(width)
    return _STANDARD[leaf.name].base_class(*leaf.angles, label=leaf.label)


def flat_circuit(hierarchy: Hierarchy) -> QuantumCircuit:
    """Every leaf in order, on one quantum and one classical register. Count the leaves first."""
    circuit = QuantumCircuit(hierarchy.top.width, hierarchy.clbits)
    wires, bits = circuit.qubits, circuit.clbits

    def lay(definition: Definition, outer: Sequence[int]) -> float:
        phase = definition.phase
        for part, qubits, clbits in definition.calls:
            if isinstance(part, Definition):
                phase += lay(part, pick(outer, qubits))
            else:
                operation = _instruction(part, len(qubits))
                placed = [wires[outer[qubit]] for qubit in qubits]
                circuit._append(CircuitInstruction(operation, placed, [bits[c] for c in clbits]))
        return phase

    circuit.global_phase = lay(hierarchy.top, range(hierarchy.top.width))
    return circuit


def nested_circuit(hierarchy: Hierarchy, like: QuantumCircuit) -> QuantumCircuit:
    """The same nesting in plain `Gate` objects, on the registers of `like`."""
    gates: dict[Definition, Gate] = {}

    def fill(circuit: QuantumCircuit, definition: Definition) -> QuantumCircuit:
        wires, bits = circuit.qubits, circuit.clbits
        circuit.global_phase = definition.phase
        for part, qubits, clbits in definition.calls:
            operation = _instruction(part, len(qubits)) if isinstance(part, Leaf) else gates[part]
            placed = [wires[qubit] for qubit in qubits]
            circuit._append(CircuitInstruction(operation, placed, [bits[c] for c in clbits]))
        return circuit

    for definition, name in Names().gates(hierarchy).items():
        gates[definition] = Gate(name, definition.width, [])
        gates[definition].definition = fill(QuantumCircuit(definition.width, name=name), definition)
    return fill(like.copy_empty_like(), hierarchy.top)
