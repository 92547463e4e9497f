import json
import math

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.random import random_circuit
from qiskit.synthesis import gridsynth_rz

from qlmm_qiskit.circuit import Composite, Wiring
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.resources import WRITTEN_BASIS, count_circuit, t_per_rotation

BASES = [WRITTEN_BASIS, ("cx", "u"), ("cz", "rz", "sx", "x"), ("ecr", "rz", "sx", "x")]
WIDTHS = {"x": 1, "h": 1, "z": 1, "p": 1, "cx": 2, "cp": 2, "swap": 2, "ccx": 3, "cswap": 3}


def nested_circuit(seed, kinds=tuple(WIDTHS)):
    """Blocks three deep, the narrow ones used often enough to be tabulated."""
    rng = np.random.default_rng(seed)
    blocks = []
    for width in 3, 4, 6, 9:
        wiring = Wiring(register=width)
        for _ in range(9):
            order = rng.permutation(width).tolist()
            if blocks and rng.random() < 0.6:
                block = blocks[rng.integers(len(blocks))]
                block = block.inverse() if rng.random() < 0.5 else block
                wiring.apply(block, register=order[: block.num_qubits])
            else:
                kind = str(rng.choice(kinds))
                wiring.gate(kind, *order[: WIDTHS[kind]], turns=0.5 ** int(rng.integers(1, 45)))
        blocks.append(Composite("random", wiring))
    circuit = QuantumCircuit(11)
    for block in blocks * 3:
        circuit.append(block, rng.permutation(11)[: block.num_qubits].tolist())
    return circuit


def assert_equals_flat(resources, circuit):
    flat = transpile(
        circuit,
        basis_gates=list(resources.basis),
        optimization_level=0,
        qubits_initially_zero=False,
    )
    kinds = {name: count for name, count in flat.count_ops().items() if name != "barrier"}
    assert resources.gates_by_kind == kinds
    assert resources.gates == flat.size()
    assert resources.toffoli == kinds.get("ccx", 0) + kinds.get("cswap", 0)
    assert resources.depth == flat.depth()


@pytest.mark.parametrize("basis", BASES, ids="-".join)
@pytest.mark.parametrize("seed", range(4))
def test_counts_and_depth_equal_the_flat_circuit(seed, basis):
    circuit = nested_circuit(seed)
    assert_equals_flat(count_circuit(circuit, basis=basis), circuit)


@pytest.mark.parametrize("basis", BASES, ids="-".join)
def test_any_standard_gate_is_lowered(basis):
    circuit = random_circuit(5, 25, seed=3)
    circuit.barrier(0, 1, 2)
    circuit.ccx(0, 3, 4, ctrl_state=1)
    circuit.mcx([0, 1, 2, 3], 4)
    assert_equals_flat(count_circuit(circuit, basis=basis), circuit)


def test_t_count_is_that_of_a_clifford_t_basis():
    circuit = nested_circuit(0, ("x", "cx", "ccx", "cswap", "h"))
    lowered = count_circuit(circuit, basis=["cx", "h", "s", "sdg", "x", "t", "tdg"])
    assert_equals_flat(lowered, circuit)
    t_gates = lowered.gates_by_kind["t"] + lowered.gates_by_kind["tdg"]
    assert count_circuit(circuit).t_count == lowered.t_count == lowered.rotations == t_gates


def test_each_part_is_counted_alone():
    circuit = nested_circuit(5)
    names = ["small", "small", "large", "large"] * 3
    resources = count_circuit(circuit, parts=names, basis=BASES[1])
    assert list(resources.parts) == ["small", "large"]
    for name, part in resources.parts.items():
        alone = circuit.copy_empty_like()
        for instruction, owner in zip(circuit.data, names, strict=True):
            if owner == name:
                alone.append(instruction)
        assert_equals_flat(part, alone)
        assert part.qubits == len({qubit for gate in alone.data for qubit in gate.qubits})
    assert sum(part.t_count for part in resources.parts.values()) == resources.t_count
    assert json.loads(json.dumps(resources.as_dict())) == resources.as_dict()


@pytest.mark.parametrize(
    ("gate", "turns", "rotations", "t_count"),
    [
        ("p", 0, 0, 0),
        ("p", -1 / 4, 0, 0),
        ("p", 3 / 8, 1, 1),
        ("p", 1 / 16, 1, 102),
        ("p", 2**-60, 1, 102),
        ("cp", 1 / 2, 0, 0),
        ("cp", 1 / 4, 1, 3),
        ("cp", 1 / 8, 1, 306),
        ("cp", -(2**-60), 1, 306),
    ],
)
def test_phase_gates_cost_by_their_angle(gate, turns, rotations, t_count):
    circuit = QuantumCircuit(2)
    getattr(circuit, gate)(math.tau * turns, *range(len(gate)))
    resources = count_circuit(circuit)
    assert (resources.rotations, resources.t_count) == (rotations, t_count)
    for basis in BASES:
        assert count_circuit(circuit, basis=basis).t_count == t_count


def test_an_unbound_angle_counts_as_arbitrary():
    circuit = QuantumCircuit(1)
    circuit.p(Parameter("angle"), 0)
    assert count_circuit(circuit, synthesis_error=1e-6).t_count == t_per_rotation(1e-6)


@pytest.mark.parametrize("error", [1e-4, 1e-10])
def test_rotation_cost_is_the_mean_of_gridsynth(error):
    angles = np.random.default_rng(0).uniform(0, math.tau, 12)
    counts = [gridsynth_rz(angle, error).count_ops() for angle in angles]
    mean = np.mean([count.get("t", 0) + count.get("tdg", 0) for count in counts])
    assert t_per_rotation(error) == pytest.approx(mean, abs=2.5)


@pytest.mark.parametrize("basis", BASES[:2], ids="-".join)
def test_measurement_makes_erasing_free(basis):
    wiring = Wiring(register=4)
    product = wiring.conjunction(0, 1)
    wiring.ccx(product, 2, 3)
    wiring.erase(0, 1, product)
    resources = count_circuit(Composite("triple", wiring).circuit(), basis=basis)
    assert resources.t_count == 21
    assert (resources.toffoli_with_measurement, resources.t_count_with_measurement) == (2, 11)


def test_a_loaded_circuit_is_not_flattened():
    levels = [f"gate g{n + 1} a, b {{ g{n} a, b; g{n} b, a; }}" for n in range(16)]
    source = ['include "qelib1.inc"; gate g0 a, b { cx a, b; }', *levels, "qreg q[2];"]
    circuit = qasm2.loads("\n".join([*source, "g16 q[0], q[1];"]))
    resources = count_circuit(circuit)
    assert resources.gates == resources.depth == 2**16
    # A gate is defined on demand, so one that is still undefined was never read.
    assert circuit[0].operation.definition[1].operation._definition is None


def test_an_empty_circuit_costs_nothing():
    resources = count_circuit(QuantumCircuit(3), parts=[])
    assert (resources.qubits, resources.gates, resources.depth) == (3, 0, 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"basis": ["cx", "toffoli"]}, "'toffoli' is not one of"),
        ({"basis": []}, "list of gate names"),
        ({"basis": "cx"}, "list of gate names"),
        ({"basis": ["rz", "sx"]}, "cannot express"),
        ({"basis": ["cx", "h", "t", "tdg"]}, "cannot express the angle"),
        ({"synthesis_error": 0}, "between 0 and 1"),
    ],
)
def test_bad_options_are_input_errors(options, message):
    with pytest.raises(InputError, match=message):
        count_circuit(nested_circuit(0), **options)


def test_only_defined_gates_can_be_counted():
    measured, opaque = QuantumCircuit(1), QuantumCircuit(1)
    measured.measure_all()
    opaque.append(Gate("mystery", 1, []), [0])
    for circuit, name in (measured, "measure"), (opaque, "mystery"):
        with pytest.raises(InputError, match=name):
            count_circuit(circuit)
