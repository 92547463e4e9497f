"""Aer runs the spring oracle's first steps in superposition, and the lane simulator must agree."""

from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

from qlmm_qiskit import compile_oracle, load
from qlmm_qiskit.oracle.signature import StateNote
from qlmm_qiskit.simulation import Simulator

STEPS, CANDIDATES, SHOTS = 3, 16, 256
# An optimised design at its full widths, pinned so that the optimiser cannot shift the test.
DESIGN = {
    "workspace": "lean",
    "steps": 695,
    "startup": "rk2",
    "alpha": [-0.9375, -0.0625],
    "formats": {
        "x": {"bits": 15, "resolution": 8.244685135739139e-06, "offset": 0.0, "alpha": [-1.0, 0.0]},
        "v": {"bits": 18, "resolution": 7.993939968385465e-06, "offset": 0.0},
    },
}


def first_steps(layout):
    """The oracle's own instructions, from its start through `STEPS` multistep steps."""
    last = [place for place, part in enumerate(layout.parts) if part == "step"][STEPS - 1]
    circuit = layout.circuit.copy_empty_like()
    for instruction in layout.circuit.data[: last + 1]:
        circuit.append(instruction)
    return circuit


def leaves(circuit, wires):
    """Flattened by Qiskit's definitions alone, so that the two simulators share no reader."""
    for instruction in circuit.data:
        qubits = [wires[circuit.find_bit(qubit).index] for qubit in instruction.qubits]
        if instruction.is_standard_gate():
            yield instruction.operation, qubits
        else:
            yield from leaves(instruction.operation.definition, qubits)


def on_aer(circuit, superposed):
    """Counts of the integers that all the qubits hold; those that no gate touches are zero."""
    gates = list(leaves(circuit, range(circuit.num_qubits)))
    chain = sorted({*superposed, *(qubit for _, qubits in gates for qubit in qubits)})
    places = {qubit: place for place, qubit in enumerate(chain)}
    flat = QuantumCircuit(len(chain), circuit.num_qubits)
    flat.h([places[qubit] for qubit in superposed])
    for gate, qubits in gates:
        flat.append(gate, [places[qubit] for qubit in qubits], copy=False)
    flat.measure(range(len(chain)), chain)
    aer = AerSimulator(method="matrix_product_state", seed_simulator=1, max_parallel_threads=1)
    counts = aer.run(flat, shots=SHOTS).result().get_counts()
    return Counter({int(bits, 2): count for bits, count in counts.items()})


@pytest.mark.slow
def test_aer_and_the_lane_simulator_agree_on_every_qubit_after_three_steps():
    problem = load(Path(__file__).parents[1] / "circuits" / "spring_damper.toml")
    oracle = compile_oracle(problem.replacing_design(DESIGN))
    layout = oracle.layout()
    circuit, candidate = first_steps(layout), layout.qubits("candidate")
    lanes = Simulator(circuit).run({candidate: np.arange(CANDIDATES)})

    # The steps did real work: the newest velocity differs for every damping.
    newest = StateNote(oracle.design.k - 1 + STEPS, 1)
    (velocity,) = (qubits for key, _, qubits in layout.notes if key == newest)
    assert len(velocity) == DESIGN["formats"]["v"]["bits"]
    assert len(set(lanes.read(velocity))) == CANDIDATES

    counts = on_aer(circuit, candidate)
    assert set(counts) == set(lanes.read(range(circuit.num_qubits)))
    # Equal weights exceed this χ² with 15 degrees of freedom once in 10,000 seeds.
    mean = SHOTS / CANDIDATES
    assert sum((count - mean) ** 2 / mean for count in counts.values()) < 44.3
