"""Route a circuit several times, and keep the layout that is least likely to fail."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle, islice
from random import Random

from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import Target, generate_preset_pass_manager

from qlmm_qiskit.backends.ibm.shortening.short_circuit import Shortened

_MOST_LAYOUTS, _GATES_TO_ROUTE = 64, 5000
_WORTH_OPTIMISING = 20_000


@dataclass(frozen=True)
class Placement:
    circuit: QuantumCircuit
    """In the device's own gates and on its qubits."""
    ends: dict[int, int]
    """The device's qubit on which each original qubit ends, unless it is known to be zero."""
    fidelity: float
    qubits: int


def best_placement(versions: Sequence[Shortened], target: Target, random: Random) -> Placement:
    """The versions take turns. A very short circuit needs few tries, and a long one gets few."""
    gates = max(versions[0].circuit.num_nonlocal_gates(), 1)
    tries = max(min(gates, _GATES_TO_ROUTE // gates, _MOST_LAYOUTS), 1)
    level = 2 if gates < _WORTH_OPTIMISING else 1
    return max(
        (_placed(version, target, level, random) for version in islice(cycle(versions), tries)),
        key=lambda placement: placement.fidelity,
    )


def _placed(version: Shortened, target: Target, level: int, random: Random) -> Placement:
    seed = random.getrandbits(31)
    passes = generate_preset_pass_manager(level, target=target, seed_transpiler=seed)
    circuit = passes.run(version.circuit)
    final = circuit.layout.final_index_layout() if circuit.layout else range(circuit.num_qubits)
    ends = {qubit: final[wire] for qubit, wire in version.wires.items()}
    return Placement(circuit, ends, *_fidelity(circuit, target))


def _fidelity(circuit: QuantumCircuit, target: Target) -> tuple[float, int]:
    """The product of every instruction's chance to succeed, and the number of qubits in use."""
    place = {qubit: index for index, qubit in enumerate(circuit.qubits)}
    fidelity, used = 1.0, set[int]()
    for instruction in circuit.data:
        if instruction.name != "barrier":
            qubits = tuple([place[qubit] for qubit in instruction.qubits])
            used.update(qubits)
            fidelity *= 1 - (getattr(target[instruction.name].get(qubits), "error", 0) or 0)
    return fidelity, len(used)
