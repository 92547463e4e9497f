"""The lanes against Qiskit's and Aer's linear algebra."""

import io
import math

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, qpy, transpile
from qiskit.circuit import library
from qiskit.quantum_info import Operator
from qiskit.synthesis import adder_qft_d00, adder_ripple_c04, adder_ripple_v95, multiplier_qft_r17
from qiskit_aer import AerSimulator

from qlmm_qiskit.simulation import Probe, Simulator
from qlmm_qiskit.simulation.fusion import RUNS

NARROW, WIDE = 1, 2100
both_kernels = pytest.mark.parametrize("lanes", [NARROW, WIDE], ids=["narrow", "wide"])


def simulated_matrix(circuit, lanes=NARROW):
    """The circuit's matrix, from at least `lanes` lanes that go round the basis states."""
    size, register = 2**circuit.num_qubits, tuple(range(circuit.num_qubits))
    inputs = np.arange(max(size, lanes)) % size
    run = Simulator(circuit).run({register: inputs})
    outputs, phases = run.read(register), run.phase
    assert np.array_equal(outputs, outputs[inputs])
    assert np.array_equal(phases, phases[inputs])
    matrix = np.zeros((size, size), complex)
    matrix[outputs, inputs] = np.exp(1j * math.tau * (phases / 2**64))
    return matrix


def assert_matches_operator(circuit, lanes=NARROW):
    np.testing.assert_allclose(simulated_matrix(circuit, lanes), Operator(circuit).data, atol=1e-11)


def dyadic(rng):
    return math.tau * int(rng.integers(-200, 200)) / 2 ** int(rng.integers(1, 20))


def basis_gates(rng):
    """Gates that take basis states to basis states."""
    plain = "I X Y Z S Sdg T Tdg CX CY CZ CS CSdg Swap CCX CCZ CSwap C3X"
    turned = "Phase U1 RZ CPhase CU1 CRZ RZZ GlobalPhase"
    return [
        *(getattr(library, f"{name}Gate")() for name in plain.split()),
        *(getattr(library, f"{name}Gate")(dyadic(rng)) for name in turned.split()),
        *(library.UGate(n * math.pi, dyadic(rng), dyadic(rng)) for n in range(-2, 4)),
        library.U3Gate(math.pi, 0, math.pi),
        library.MCXGate(4, ctrl_state=5),
        library.MCPhaseGate(dyadic(rng), 3, ctrl_state=2),
        library.CCXGate(ctrl_state=1),
        library.CSwapGate(ctrl_state=0),
        library.CRZGate(dyadic(rng), ctrl_state=0),
    ]


def scatter(circuit, gates, rng):
    for index in rng.permutation(len(gates)):
        qubits = rng.permutation(circuit.num_qubits)[: gates[index].num_qubits]
        circuit.append(gates[index], qubits.tolist())
    return circuit


@both_kernels
@pytest.mark.parametrize("seed", range(3))
def test_standard_gates_in_nested_definitions(seed, lanes):
    rng = np.random.default_rng(seed)
    inner = scatter(QuantumCircuit(5, global_phase=dyadic(rng)), basis_gates(rng), rng).to_gate()
    circuit = QuantumCircuit(6, global_phase=dyadic(rng))
    circuit.barrier()
    assert_matches_operator(scatter(circuit, [inner, inner, *basis_gates(rng)], rng), lanes)


@both_kernels
@pytest.mark.parametrize("seed", range(4))
def test_gates_on_superpositions(seed, lanes):
    """Qubits 3 and 4 are flipped, swapped and turned in superposition, and then brought back."""
    rng = np.random.default_rng(seed)
    turns = QuantumCircuit(5)
    for _ in range(40):
        turns.cp(dyadic(rng), int(rng.integers(3)), int(rng.integers(3, 5)))
    turns.mcp(dyadic(rng), [0, 3], 1)
    turns.rz(dyadic(rng), 4)
    moves = QuantumCircuit(5)
    moves.ccx(0, 1, 3)
    moves.cswap(2, 3, 4)
    moves.y(4)
    moves.cx(0, 1)
    moves.swap(3, 4)
    circuit = QuantumCircuit(5)
    circuit.h([3, 4])
    circuit.compose(turns.compose(moves), inplace=True)
    # Half turns keep the way back open, and leave their mark on the bits and the overall phase.
    circuit.cz(1, 3)
    circuit.swap(0, 4)
    circuit.cz(0, 2)
    circuit.swap(0, 4)
    circuit.compose(turns.compose(moves).inverse(), inplace=True)
    circuit.u(math.pi / 2, dyadic(rng), math.pi, 3)
    circuit.u(-math.pi / 2, 0, 0, 4)
    assert_matches_operator(circuit, lanes)


@both_kernels
def test_flipping_a_superposition_moves_its_phase_to_the_lane(lanes):
    circuit = QuantumCircuit(3)
    circuit.h(2)
    circuit.cp(math.tau * 5 / 64, 0, 2)
    circuit.cx(1, 2)
    circuit.cp(-math.tau * 5 / 64, 0, 2)
    circuit.mcp(math.tau * 10 / 64, [0, 1], 2)
    circuit.h(2)
    assert_matches_operator(circuit, lanes)


@both_kernels
@pytest.mark.parametrize(
    "build",
    [
        lambda: adder_qft_d00(3, "half"),
        lambda: adder_ripple_c04(3, "full"),
        lambda: adder_ripple_v95(2, "full"),
        lambda: multiplier_qft_r17(2),
    ],
    ids=["draper", "cuccaro", "vedral", "multiplier"],
)
def test_qiskit_arithmetic_agrees_with_aer_on_a_superposition(build, lanes):
    arithmetic = build()
    state = np.random.default_rng(0).normal(size=(2**arithmetic.num_qubits, 2)) @ [1, 1j]
    state /= np.linalg.norm(state)
    circuit = QuantumCircuit(arithmetic.num_qubits)
    circuit.set_statevector(state)
    circuit.compose(
        transpile(arithmetic, basis_gates=["u", "cx"], optimization_level=0), inplace=True
    )
    circuit.save_statevector()
    expected = AerSimulator(method="statevector").run(circuit).result().get_statevector()
    np.testing.assert_allclose(simulated_matrix(arithmetic, lanes) @ state, expected, atol=1e-10)


@both_kernels
@pytest.mark.parametrize("seed", range(3))
def test_fused_runs_and_near_misses(seed, lanes):
    rng = np.random.default_rng(seed)
    gates = []
    for run in rng.choice(list(RUNS.values()), 150):
        roles = dict(zip("ctpam", rng.choice(6, 5, replace=rng.random() < 0.4), strict=True))
        gates += [[int(roles[role]) for role in gate] for gate in run.split() if rng.random() < 0.9]
    circuit = QuantumCircuit(6)
    states = [np.arange(max(lanes, 64)) % 64]
    for *controls, target in (gate for gate in gates if len(set(gate)) == len(gate)):
        circuit.mcx(controls, target)
        mask = sum(1 << control for control in controls)
        states.append(states[-1] ^ (states[-1] & mask == mask) << target)
    positions = rng.integers(len(states), size=30)
    register = tuple(range(6))
    simulator = Simulator(circuit, [Probe(position, register) for position in positions])
    run = simulator.run({register: states[0]})
    assert np.array_equal(run.read(register), states[-1])
    assert np.array_equal(run.probed(), np.array(states)[positions])


def through_qpy(circuit):
    file = io.BytesIO()
    qpy.dump(circuit, file)
    return qpy.load(io.BytesIO(file.getvalue()))[0]


@pytest.mark.parametrize(
    "reload",
    [
        lambda c: qasm2.loads(qasm2.dumps(c), custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS),
        lambda c: qasm3.loads(qasm3.dumps(c, disable_constants=True)),
        through_qpy,
    ],
    ids=["qasm2", "qasm3", "qpy"],
)
def test_loaded_gates_that_share_a_name_stay_apart(reload):
    circuit = QuantumCircuit(4)
    for constant in 1, 3, 1:
        shift = QuantumCircuit(4, name="shift")
        shift.compose(adder_qft_d00(2, "fixed").decompose(), inplace=True)
        shift.p(math.pi * constant / 8, 2)
        circuit.append(shift.to_gate(), range(4))
    np.testing.assert_allclose(
        simulated_matrix(reload(circuit)), Operator(circuit).data, atol=1e-11
    )


def test_plain_qasm2_with_its_own_definitions():
    source = """include "qelib1.inc";
        gate cp(a) c, t { u1(a/2) c; cu1(a) c, t; u1(-a/2) c; }
        gate swap a, b { cx a, b; }
        qreg q[2];
        u2(0, pi) q[1]; cp(pi/8) q[0], q[1]; cp(7*pi/8) q[0], q[1]; h q[1];
        id q[0]; swap q[1], q[0]; U(pi, 0, pi) q[0];"""
    assert_matches_operator(qasm2.loads(source))
