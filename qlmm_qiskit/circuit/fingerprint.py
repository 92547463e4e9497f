"""A hash of a circuit's gates, at the cost of its hierarchy and not of its flat length."""

import hashlib

from qiskit.circuit import QuantumCircuit

from qlmm_qiskit.circuit.hierarchy import Leaf, Node, read_circuit
from qlmm_qiskit.circuit.netlist import Netlist


def fingerprint(circuit: QuantumCircuit | Netlist) -> str:
    """It covers every gate, angle and qubit, and how they nest. Blocks' names do not count."""
    digests: dict[Node, bytes] = {}

    def digest(node: Node) -> bytes:
        if node not in digests:
            if isinstance(node, Leaf):
                gate = node.operation
                parts = [repr((gate.name, gate.label, [*map(float, gate.params)])).encode()]
            else:
                parts = [repr((node.width, float(node.global_phase), len(node.uses))).encode()]
                parts += [*map(digest, node.children)]
                parts += [each.astype("<u4").tobytes() for each in (node.uses, node.qubits)]
            digests[node] = hashlib.sha256(b"".join(parts)).digest()
        return digests[node]

    return digest(read_circuit(circuit)).hex()[:32]
