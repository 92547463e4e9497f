"""The rewriting for devices, against Qiskit's statevector."""

from pathlib import Path
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2, FakeSherbrooke

import qlmm_qiskit as qlmm
from qlmm_qiskit.backends.ibm import Device, job_plan, plan_job
from qlmm_qiskit.backends.ibm.shortening import relative_phases, short_circuit
from qlmm_qiskit.backends.ibm.shortening.short_circuit import Shortened, shortened
from qlmm_qiskit.oracle_runs.experiments import block_experiment

WIDTH, ZERO = 7, range(3, 7)
FLIPS = {"x": 1, "cx": 2, "ccx": 3, "swap": 2, "cswap": 3}
SIGNS = {"z": 1, "cz": 2}
OTHERS = {"h": 1, "t": 1, "y": 1, "cs": 2}


def gates(kinds, least, most):
    one = st.tuples(st.sampled_from([*kinds, "ccx", "cx"]), st.permutations(range(WIDTH)))
    return st.lists(one, min_size=least, max_size=most)


def circuit_of(listed):
    circuit = QuantumCircuit(WIDTH, WIDTH)
    # An entangled start with no symmetry, so that any wrong sign shows.
    for qubit in range(3):
        circuit.ry(1 + qubit / 3, qubit)
        circuit.p(0.3 + qubit, qubit)
    for name, order in listed:
        if name == "cs":
            circuit.cp(np.pi / 2, *order[:2])
        else:
            getattr(circuit, name)(*order[: (FLIPS | SIGNS | OTHERS)[name]])
    return circuit


def assert_same_state(circuit):
    wanted = Statevector(circuit).data
    circuit.measure(range(WIDTH), range(WIDTH))
    for version in shortened(circuit, ZERO, Random(0)):
        state = Statevector(version.circuit.remove_final_measurements(inplace=False)).data
        indices = np.arange(len(state))
        named = sum((indices >> wire & 1) << qubit for qubit, wire in version.wires.items())
        assert sorted(version.wires.values()) == list(range(version.circuit.num_qubits))
        assert abs(np.vdot(wanted[named], state)) == pytest.approx(1, abs=1e-9)


@pytest.fixture(autouse=True)
def _few_tries(monkeypatch):
    monkeypatch.setattr(short_circuit, "_MOST_TRIES", 2)


@settings(max_examples=60)
@given(gates(FLIPS | SIGNS | OTHERS, 5, 30))
def test_any_circuit_keeps_its_state(listed):
    assert_same_state(circuit_of(listed))


@settings(max_examples=60)
@given(gates(FLIPS, 4, 14), gates(SIGNS, 1, 4), gates(OTHERS, 0, 2))
def test_a_computation_that_is_undone_keeps_its_signs(there, middle, after):
    signs = [("cz" if name[0] == "c" else "z", order) for name, order in middle]
    assert_same_state(circuit_of([*there, *signs, *reversed(there), *after]))


@pytest.fixture(scope="module")
def device():
    return Device("fake_guadalupe", FakeGuadalupeV2(), is_fake=True)


@pytest.fixture(scope="module")
def search():
    problem = qlmm.load(Path(__file__).parents[2] / "circuits/device.toml")
    return qlmm.grover_circuit(qlmm.compile_oracle(problem), 5.5)


def test_a_blocks_input_is_not_folded_into_its_result(device):
    def two_qubit_gates(source, target):
        circuit = block_experiment("add", 3, "ripple", {"source": source, "target": target}).circuit
        return plan_job(circuit, device, seed=1).two_qubit_gates

    assert two_qubit_gates(0, 0) == two_qubit_gates(7, 5) > 15


def test_every_qubit_that_a_gate_needs_is_read_and_no_other(search, device):
    plan = plan_job(search, device, seed=1, measure_work=True)
    assert plan.checked
    assert 7 <= plan.circuit.count_ops()["measure"] <= plan.qubits < search.num_qubits


def unpaired(moves, values):
    """Gives every Toffoli the wrong sign on some state, with no partner to undo it."""
    places = [place for place, move in enumerate(moves) if len(move.wires) == 3]
    return [(place, place < places[len(places) // 2]) for place in places]


def spoilt(change):
    def versions(*arguments):
        return [change(version) for version in shortened(*arguments)[:1]]

    return versions


def without_a_cnot(version):
    del version.circuit.data[[item.name for item in version.circuit.data].index("cx")]
    return version


def with_bits_crossed(version):
    return Shortened(version.circuit, version.wires | {0: version.wires[1], 1: version.wires[0]})


@pytest.mark.parametrize(
    ("home", "name", "broken"),
    [
        (relative_phases, "_relative", unpaired),
        (job_plan, "shortened", spoilt(without_a_cnot)),
        (job_plan, "shortened", spoilt(with_bits_crossed)),
    ],
)
def test_a_broken_lowering_is_caught(home, name, broken, search, device, monkeypatch):
    monkeypatch.setattr("qlmm_qiskit.backends.ibm.placement._MOST_LAYOUTS", 1)
    monkeypatch.setattr(home, name, broken)
    with pytest.raises(qlmm.VerificationError, match="nothing was sent"):
        plan_job(search, device, seed=1)


@pytest.mark.parametrize("adders", ["ripple", "qft"])
def test_a_wide_block_is_checked_too(adders, monkeypatch):
    monkeypatch.setattr("qlmm_qiskit.backends.ibm.placement._MOST_LAYOUTS", 1)
    device = Device("ibm_sherbrooke", FakeSherbrooke(), is_fake=False)
    assert plan_job(block_experiment("add", 8, adders, {}).circuit, device, seed=1).checked


def test_a_circuit_that_measures_on_the_way_is_left_as_it_is(device):
    circuit = QuantumCircuit(1, 2)
    for bit in range(2):
        circuit.x(0)
        circuit.measure(0, bit)
    plan = plan_job(circuit, device)
    assert (plan.checked, dict(plan.circuit.count_ops())) == (False, {"x": 2, "measure": 2})
