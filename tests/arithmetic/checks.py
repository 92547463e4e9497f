"""The one check that holds a builder's gates, integer action and closed-form cost together."""

import itertools
import math
import random
from collections import Counter

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

from qlmm_qiskit.circuit import AND_LABEL, ERASE_LABEL, Block
from qlmm_qiskit.simulation import Simulator

ADDERS = ["ripple", "qft"]


def flat_gates(circuit, places=None):
    places = places or range(circuit.num_qubits)
    for instruction in circuit.data:
        qubits = [places[circuit.find_bit(qubit).index] for qubit in instruction.qubits]
        if isinstance(instruction.operation, Block):
            yield from flat_gates(instruction.operation.definition, qubits)
        else:
            yield instruction.operation, qubits


def flattened(circuit):
    flat = QuantumCircuit(circuit.num_qubits)
    for gate, qubits in flat_gates(circuit):
        flat.append(gate, qubits)
    return flat


def port_qubits(block):
    ends = list(itertools.accumulate(block.ports.values()))
    return {
        port: tuple(range(end - width, end))
        for (port, width), end in zip(block.ports.items(), ends, strict=True)
    }


def cases(block, *, where=None, most=1024, **choices):
    """Every input if there are few, else the extremes and a seeded sample."""
    choices = {"scratch": [0]} | choices
    options = {port: choices.get(port, range(1 << width)) for port, width in block.ports.items()}
    if math.prod(len(each) for each in options.values()) <= most:
        rows = itertools.product(*options.values())
    else:
        chance = random.Random(1)
        extremes = [[each[0], each[len(each) // 2], each[-1]] for each in options.values()]
        rows = [[chance.choice(each) for each in extremes] for _ in range(most // 8)]
        rows += [[chance.choice(each) for each in options.values()] for _ in range(most)]
    named = [dict(zip(options, row, strict=True)) for row in rows]
    return [case for case in named if where is None or where(case)]


def float_words(number_format):
    """Zero and the normalised words of a float format: all of them, or a seeded sample."""
    lead = 1 << (number_format.mantissa_bits - 1)
    upper = range(1 << (number_format.bits - number_format.mantissa_bits))
    chance = random.Random(2)
    low = (
        range(lead) if lead <= 8 else [0, 1, lead - 1, *(chance.randrange(lead) for _ in range(9))]
    )
    return [0, *(2 * lead * high + lead + rest for high in upper for rest in low)]


def run_gates(block, inputs):
    """The ports after the gates, having seen that the work qubits are clean and no phase strays."""
    assert inputs
    places = port_qubits(block)
    columns = {places[port]: np.array([case[port] for case in inputs]) for port in places}
    run = Simulator(block.circuit()).run(columns)
    assert run.zero(range(sum(block.ports.values()), block.num_qubits)).all()
    assert not run.phase.any()
    read = {port: run.read(qubits).tolist() for port, qubits in places.items()}
    return [{port: read[port][lane] for port in places} for lane in range(len(inputs))]


def check_builder(block, inputs, *, count=True):
    """Gates against `act` and `cost`; gives each input with its output."""
    outputs = run_gates(block, inputs)
    for before, after in zip(inputs, outputs, strict=True):
        assert after | {"scratch": 0} == before | block.act(before) | {"scratch": 0}, before
    if count:
        assert block.counts[:3] == block.cost[:3]
        assert block.work == block.netlist().work
        flat = flattened(block.circuit())
        kinds, labels = flat.count_ops(), Counter(each.label for each in flat.data)
        assert block.cost.toffoli == kinds.get("ccx", 0) + kinds.get("cswap", 0)
        assert block.cost.erasable == labels[ERASE_LABEL] == labels[AND_LABEL]
        assert block.cost.phases == kinds.get("p", 0) + kinds.get("cp", 0)
        assert block.cost.depth >= flat.depth()
        if "h" not in kinds:
            _check_labels(block, flat, inputs[:: max(len(inputs) // 60, 1)])
    return list(zip(inputs, outputs, strict=True))


def _check_labels(block, flat, inputs):
    """An AND must start from zero and an erasure must end there, or measuring it would be wrong."""
    everywhere = (1 << len(inputs)) - 1
    bits = [0] * block.num_qubits
    for port, qubits in port_qubits(block).items():
        for place, qubit in enumerate(qubits):
            bits[qubit] = sum((case[port] >> place & 1) << i for i, case in enumerate(inputs))
    for gate, qubits in flat_gates(flat):
        operands = 2 if "swap" in gate.name else 1
        active = everywhere
        for control in qubits[:-operands]:
            active &= bits[control]
        assert gate.label != AND_LABEL or not bits[qubits[-1]]
        if operands == 2:
            active &= bits[qubits[-1]] ^ bits[qubits[-2]]
        for qubit in qubits[-operands:]:
            bits[qubit] ^= active
        assert gate.label != ERASE_LABEL or not bits[qubits[-1]]


def check_amplitudes(block, inputs):
    """Aer, on a superposition of inputs with distinct amplitudes, against the lane simulator."""
    places = port_qubits(block)

    def index(case):
        return sum(case[port] << qubits[0] for port, qubits in places.items())

    inputs = list({index(case): case for case in inputs}.values())
    amplitudes = np.exp(1j * np.arange(len(inputs))) * np.arange(1, len(inputs) + 1)
    amplitudes /= np.linalg.norm(amplitudes)
    before, after = np.zeros((2, 1 << block.num_qubits), dtype=complex)
    before[[index(case) for case in inputs]] = amplitudes
    after[[index(case) for case in run_gates(block, inputs)]] = amplitudes

    circuit = QuantumCircuit(block.num_qubits)
    circuit.set_statevector(before)
    for gate, qubits in flat_gates(block.circuit()):
        circuit.append(gate, qubits)
    circuit.save_statevector()
    simulator = AerSimulator(method="statevector", max_parallel_threads=1, fusion_enable=False)
    found = np.asarray(simulator.run(circuit).result().get_statevector())
    assert np.abs(found - after).max() < 1e-9
