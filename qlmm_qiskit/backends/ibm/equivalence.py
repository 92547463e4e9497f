"""Hold a circuit in a device's gates against the one that it was made from."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from itertools import count

from qiskit.circuit import QuantumCircuit
from qiskit_aer import AerSimulator

from qlmm_qiskit.backends.aer import MATRIX_PRODUCT_STATE, STATEVECTOR, plan_aer
from qlmm_qiskit.backends.ibm.placement import Placement
from qlmm_qiskit.errors import VerificationError

_WIDEST_STATEVECTOR = 14
_MOST_STRAY_CHANCE = 1e-6
"""The transpiler drops rotations that are too small to matter, and each leaves a trace."""
_MOST_SECONDS = 3.0
"""For the original. The device's gates are about ten times as many."""


def is_checkable(circuit: QuantumCircuit) -> bool:
    """False if it is both wide and much entangled."""
    return (
        circuit.num_qubits <= _WIDEST_STATEVECTOR
        or plan_aer(circuit, method=MATRIX_PRODUCT_STATE).seconds <= _MOST_SECONDS
    )


def check_placement(
    placement: Placement, original: QuantumCircuit, readings: Mapping[int, int]
) -> None:
    """Run the device's gates without noise, then the original's backwards: all must be zero.

    That compares the whole final states, phases included. `readings` gives the qubit that each
    classical bit of the original reads.
    """
    compiled, ends = placement.circuit, placement.ends
    wires: defaultdict[Hashable, int] = defaultdict(count().__next__)
    gates, read = [], dict[int, int]()
    for item in compiled.data:
        qubits = [compiled.find_bit(qubit).index for qubit in item.qubits]
        if item.name == "measure":
            read[compiled.find_bit(item.clbits[0]).index] = qubits[0]
        elif item.name != "barrier":
            if not set(qubits).isdisjoint(read.values()):
                raise _mismatch("reads a qubit sooner")
            gates.append((item.operation, [wires[qubit] for qubit in qubits]))
    due = {bit: ends[qubit] for bit, qubit in readings.items() if qubit in ends}
    if read != due or len(set(ends.values())) < len(ends):
        raise _mismatch("reads other qubits")
    for item in reversed(original.data):
        if item.name not in ("measure", "barrier"):
            qubits = [original.find_bit(qubit).index for qubit in item.qubits]
            placed = [wires[ends.get(qubit, ("dropped", qubit))] for qubit in qubits]
            gates.append((item.operation.inverse(), placed))
    if not gates:
        return

    there_and_back = QuantumCircuit(len(wires))
    for gate, placed in gates:
        there_and_back.append(gate, placed, copy=False)
    for wire in range(len(wires)):
        there_and_back.save_probabilities([wire], label=str(wire))
    method = STATEVECTOR if len(wires) <= _WIDEST_STATEVECTOR else MATRIX_PRODUCT_STATE
    found = AerSimulator(method=method).run(there_and_back, shots=1).result().data()
    if not sum(found[str(wire)][1] for wire in range(len(wires))) <= _MOST_STRAY_CHANCE:
        raise _mismatch("ends in another state")


def _mismatch(how: str) -> VerificationError:
    return VerificationError(
        f"the circuit compiled for the device {how} than the original, so nothing was sent. "
        "This is a fault in qlmm-qiskit or in Qiskit's transpiler; another seed may avoid it."
    )
