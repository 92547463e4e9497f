"""From a hierarchy back to a circuit that holds only Qiskit's own classes."""

from collections.abc import Mapping, Sequence
from functools import cache, lru_cache

from qiskit.circuit import (
    Barrier,
    CircuitInstruction,
    Clbit,
    Gate,
    IfElseOp,
    Instruction,
    QuantumCircuit,
    Qubit,
)
from qiskit.circuit.library import get_standard_gate_name_mapping

from qlmm_qiskit.backends.definitions import Definition, Hierarchy, Leaf, pick
from qlmm_qiskit.backends.names import Names
from qlmm_qiskit.circuit.measurements import ERASE_X, FEEDBACK, MEASURE_X
from qlmm_qiskit.errors import InputError

MOST_DYNAMIC_GATES = 2_000_000
"""Each `if_test` is a circuit of its own, of some kilobytes."""

_STANDARD = get_standard_gate_name_mapping()


@lru_cache(maxsize=4096)
def _instruction(leaf: Leaf, width: int) -> Instruction:
    if leaf.name == "barrier":
        return Barrier(width)
    return _STANDARD[leaf.name].base_class(*leaf.angles, label=leaf.label)


@cache
def _correction(width: int) -> QuantumCircuit:
    """On qubits of its own: with the circuit's, QPY would write their registers out at each use."""
    body = QuantumCircuit(width)
    body.append(_STANDARD["z" if width == 1 else "cz"], body.qubits)
    return body


class _Filler:
    """Appends calls to a circuit, opening each definition that has no gate in `gates`."""

    def __init__(self, circuit: QuantumCircuit, gates: Mapping[Definition, Gate]) -> None:
        self._circuit, self._gates = circuit, gates

    def fill(self, definition: Definition) -> QuantumCircuit:
        circuit = self._circuit
        circuit.global_phase = self._lay(definition, circuit.qubits, circuit.clbits)
        return circuit

    def _lay(self, definition: Definition, wires: Sequence[Qubit], bits: Sequence[Clbit]) -> float:
        phase = definition.phase
        for part, its_qubits, its_bits in definition.calls:
            qubits, clbits = pick(wires, its_qubits), pick(bits, its_bits)
            if isinstance(part, Leaf) and part.name in FEEDBACK:
                self._feed_back(part.name, qubits, *clbits)
            elif isinstance(part, Leaf):
                self._append(part, qubits, clbits)
            elif part in self._gates:
                self._circuit._append(CircuitInstruction(self._gates[part], qubits))
            else:
                phase += self._lay(part, qubits, clbits)
        return phase

    def _append(self, leaf: Leaf, qubits: Sequence[Qubit], clbits: Sequence[Clbit] = ()) -> None:
        self._circuit._append(CircuitInstruction(_instruction(leaf, len(qubits)), qubits, clbits))

    def _feed_back(self, name: str, qubits: tuple[Qubit, ...], bit: Clbit) -> None:
        if name in (MEASURE_X, ERASE_X):
            qubits, measured = qubits[:-1], qubits[-1:]
            self._append(Leaf("h"), measured)
            self._append(Leaf("measure"), measured, [bit])
            self._append(Leaf("reset"), measured)
        if qubits:
            test = IfElseOp((bit, True), _correction(len(qubits)))
            self._circuit._append(CircuitInstruction(test, qubits))


def flat_circuit(hierarchy: Hierarchy) -> QuantumCircuit:
    """Every leaf in order, on one quantum and one classical register. Count the leaves first."""
    return _Filler(QuantumCircuit(hierarchy.top.width, hierarchy.clbits), {}).fill(hierarchy.top)


def nested_circuit(hierarchy: Hierarchy, like: QuantumCircuit) -> QuantumCircuit:
    """The same nesting in plain `Gate` objects, on the registers of `like`.

    What measures is opened, since Qiskit keeps `if_test` out of gates.
    """
    gates: dict[Definition, Gate] = {}
    for definition, name in Names().gates(hierarchy).items():
        gate = Gate(name, definition.width, [])
        gate.definition = _Filler(QuantumCircuit(gate.num_qubits, name=name), gates).fill(
            definition
        )
        gates[definition] = gate
    return _Filler(like.copy_empty_like(), gates).fill(hierarchy.top)


def dynamic_circuit(circuit: QuantumCircuit) -> QuantumCircuit:
    """A circuit that uncomputes by measurement, flat, in standard gates, `measure` and `if_test`.

    It has the same registers, and runs on Aer as it is.
    """
    hierarchy = Hierarchy(circuit)
    if (gates := hierarchy.top.leaves.total()) > MOST_DYNAMIC_GATES:
        raise InputError(
            f"a circuit with if_test must be flat, and these {gates:,} gates are over the limit of "
            f"{MOST_DYNAMIC_GATES:,}. Export the circuit as kmx or qasm3, which are streamed."
        )
    return _Filler(circuit.copy_empty_like(), {}).fill(hierarchy.top)
