"""Blocks in machine code do just what their gates do, by a plain evaluation of each gate."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.synthesis import adder_ripple_c04

from qlmm_qiskit.simulation import Simulator

WIDTH, LANES = 12, 2500
ARITY = {"x": 1, "cx": 2, "ccx": 3, "swap": 2, "cswap": 3, "mcx": 5}


def compiled_run(circuit, words):
    simulator, everything = Simulator(circuit), tuple(range(circuit.num_qubits))
    simulator.expect(1 << 40)
    run = simulator.run({everything: words})
    assert simulator._compiled.addresses.any()
    return run


def evaluated(gates, words):
    bits = [words >> place & 1 for place in range(WIDTH)]
    for name, qubits in gates:
        swaps = "swap" in name
        on = np.prod([bits[control] for control in qubits[: -1 - swaps]], axis=0, dtype=int)
        change = on * (bits[qubits[-1]] ^ bits[qubits[-2]] if swaps else 1)
        for target in qubits[-1 - swaps :]:
            bits[target] = bits[target] ^ change
    return sum(bit << place for place, bit in enumerate(bits))


def block_of(gates):
    circuit = QuantumCircuit(WIDTH)
    for name, qubits in gates:
        getattr(circuit, name)(*([qubits[:-1], qubits[-1]] if name == "mcx" else qubits))
    return circuit.to_gate()


@pytest.mark.parametrize("seed", range(12))
def test_random_gates_that_are_partly_undone(seed):
    chance = np.random.default_rng(seed)
    names = chance.choice(list(ARITY), 40)
    gates = [(name, chance.permutation(WIDTH)[: ARITY[name]].tolist()) for name in names]
    # Most of it cancels, but for the odd gate that is left out.
    gates += [gate for gate in gates[:30][::-1] if chance.random() > 0.05]
    inner, outer, places = block_of(gates), QuantumCircuit(WIDTH), chance.permutation(WIDTH)
    outer.append(inner, range(WIDTH))
    outer.append(inner, places.tolist())
    circuit = QuantumCircuit(WIDTH)
    circuit.append(outer.to_gate(), range(WIDTH)[::-1])

    flat = gates + [(name, places[qubits]) for name, qubits in gates]
    flat = [(name, [WIDTH - 1 - qubit for qubit in qubits]) for name, qubits in flat]
    words = chance.integers(1 << WIDTH, size=LANES)
    assert np.array_equal(compiled_run(circuit, words).read(range(WIDTH)), evaluated(flat, words))


@pytest.mark.parametrize("dropped", [None, 0, 7, 20])
def test_a_gate_that_is_missing_from_an_adder_shows(dropped):
    adder = adder_ripple_c04(5, "fixed").decompose()
    if dropped is not None:
        del adder.data[dropped]
    circuit = QuantumCircuit(11)
    circuit.append(adder.to_gate(), range(11))
    words = np.arange(1024)
    right = words % 32 + (words % 32 + words // 32) % 32 * 32
    assert np.array_equal(compiled_run(circuit, words).read(range(11)), right) == (dropped is None)


def test_a_compiled_block_still_kicks_back_a_phase():
    circuit = QuantumCircuit(WIDTH)
    circuit.h(2)
    circuit.append(block_of([("ccx", [0, 1, 2])]), range(WIDTH))
    circuit.h(2)
    words = np.arange(LANES)
    run = compiled_run(circuit, words)
    assert np.array_equal(run.read(range(WIDTH)), words)
    assert np.array_equal(run.phase != 0, words & 7 == 7)
