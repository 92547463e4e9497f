"""Our circuits in Qualtran, judged by its own counter, simulators and checks."""

import subprocess
import sys
from pathlib import Path

import cirq
import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Qubit
from qiskit.quantum_info import Operator

from qlmm_qiskit import InputError, compile_oracle, count_resources, grover_circuit, load, to_bloq
from qlmm_qiskit.arithmetic import Add
from qlmm_qiskit.circuit.measurements import CZ_IF, ERASE_X, FEEDBACK, Z_IF
from qlmm_qiskit.resources.counter import count_circuit
from qlmm_qiskit.simulation import Simulator
from tests.measuring import call_circuit, opened, toy_call, toy_marks, without_correction

pytest.importorskip("qualtran")

from qualtran import testing
from qualtran.bloqs.mcmt import And
from qualtran.resource_counting import QECGatesCost, QubitCount, get_cost_value
from qualtran.simulation.classical_sim import do_phased_classical_simulation
from qualtran.surface_code import AlgorithmSummary, PhysicalCostModel

DEVICE = Path(__file__).parents[2] / "circuits" / "device.toml"


@pytest.fixture(scope="module", params=["unitary", "measure"])
def oracle(request):
    return compile_oracle(load(DEVICE), uncompute=request.param)


def toffolis(bloq):
    counts = get_cost_value(bloq, QECGatesCost())
    return counts.toffoli + counts.and_bloq + counts.cswap


def is_ours(instance):
    return hasattr(instance.bloq, "_definition")


def simulated(bloq, seed=0, **values):
    zeros = {register.name: 0 for register in bloq.signature.lefts()}
    return do_phased_classical_simulation(bloq, zeros | values, np.random.default_rng(seed))


def test_its_counter_gives_our_costs(oracle):
    bloq, ours = to_bloq(oracle.circuit()), count_resources(oracle)
    theirs = get_cost_value(bloq, QECGatesCost())
    assert toffolis(bloq) == ours.toffoli > theirs.and_bloq > 0
    assert theirs.measurement == ours.measurements
    assert get_cost_value(bloq, QubitCount()) == ours.qubits
    # Gate by gate, with none of the counts that our bloqs state.
    flat = bloq.as_composite_bloq().flatten(is_ours)
    assert get_cost_value(flat, QECGatesCost()) == theirs


def test_its_simulator_marks_what_ours_does(oracle):
    layout = oracle.layout()
    bloq = to_bloq(layout.circuit)
    run = Simulator(layout.circuit).run({layout.qubits("candidate"): range(4)})
    flags = list(run.read(layout.qubits("flag")))
    assert set(flags) == {0, 1}
    for candidate, flag in enumerate(flags):
        due = {"candidate": candidate, "flag": flag, "work": 0}
        assert simulated(bloq, candidate, candidate=candidate) == (due, 1)


def test_its_call_graph_and_physical_models_work(oracle):
    bloq = to_bloq(oracle.circuit())
    testing.assert_soquets_used_exactly_once(bloq.decompose_bloq())
    # This check of Qualtran's takes no classical wire at all.
    if not oracle.circuit().num_clbits:
        testing.assert_valid_bloq_decomposition(bloq)
    graph, leaves = bloq.call_graph(keep=lambda each: isinstance(each, And))
    assert any("step" in str(node) for node in graph)
    assert leaves[And()] == get_cost_value(bloq, QECGatesCost()).and_bloq
    summary = AlgorithmSummary.from_bloq(bloq)
    assert summary.n_algo_qubits == oracle.num_qubits
    assert PhysicalCostModel.make_gidney_fowler(data_d=15).n_phys_qubits(summary) > 10_000


def test_a_long_search_is_counted_by_its_hierarchy(oracle):
    search = grover_circuit(oracle, iterations=1 << 40)
    bloq = to_bloq(search)
    assert [each.name for each in bloq.signature.rights()][-1] == "outcome"
    assert toffolis(bloq) == count_circuit(search.remove_final_measurements(False)).toffoli


@pytest.mark.slow
def test_outcomes_pass_between_the_passes_of_a_pebbled_call():
    call = toy_call(3)
    assert call.plan(call.smallest_work).cuts
    circuit = call_circuit(call, call.smallest_work)
    bloq = to_bloq(circuit)
    assert toffolis(bloq) == count_circuit(circuit).toffoli
    for candidate in (5, 15):
        due = {"candidate": candidate, "flag": toy_marks(3)[candidate], "work": 0}
        assert simulated(bloq, candidate, candidate=candidate) == (due, 1)


def test_a_dropped_correction_shows_as_a_phase():
    call = toy_call(1)
    flat = opened(call_circuit(call, call.most_work))
    place = next(at for at, each in enumerate(flat.data) if each.name == ERASE_X)
    bloq = to_bloq(without_correction(flat, place))
    assert -1 in (simulated(bloq, seed, candidate=15)[1] for seed in range(12))


def test_every_gate_has_qiskits_matrix():
    circuit = QuantumCircuit(3, global_phase=0.4)
    for name in ("h", "x", "s", "y", "t", "z", "h", "sdg", "tdg"):
        getattr(circuit, name)(len(circuit) % 3)
    for place, name in enumerate(("rx", "p", "ry", "rz")):
        getattr(circuit, name)(0.3 + place, place % 3)
    circuit.cx(2, 0)
    circuit.cz(0, 1)
    circuit.cp(0.7, 1, 2)
    circuit.swap(0, 1)
    circuit.barrier()
    circuit.ccx(2, 0, 1)
    circuit.cswap(1, 2, 0)
    circuit.append(Add(1, adder="qft"), [2, 0])
    assert toffolis(to_bloq(circuit)) == 2
    wires = cirq.LineQubit.range(3)
    in_cirq = (
        to_bloq(circuit).decompose_bloq().flatten(is_ours).to_cirq_circuit(cirq_quregs={"q": wires})
    )
    np.testing.assert_allclose(in_cirq.unitary(wires), Operator(circuit).data, atol=1e-9)


def test_measurements_resets_and_awkward_registers():
    registers = QuantumRegister(3, "self"), QuantumRegister(0, "none"), ClassicalRegister(2, "seen")
    circuit = QuantumCircuit(*registers)
    circuit.measure([0, 0, 1], [1, 0, 1])
    circuit.reset(2)
    values, _ = simulated(to_bloq(circuit), self_=0b101)
    assert (values["self_"], list(values["seen"])) == (0b001, [1, 0])
    loose = QuantumCircuit([Qubit()], QuantumRegister(70, "a"))
    loose.cx(0, 70)
    assert to_bloq(loose).call_classically(q=1) == (1 + (1 << 70),)


def test_what_qualtran_cannot_hold_is_refused(oracle):
    unmeasured, hidden = QuantumCircuit(3, 1), QuantumCircuit(3, 1)
    unmeasured.append(FEEDBACK[Z_IF], [0], [0])
    hidden.append(FEEDBACK[ERASE_X], [0, 1, 2], [0])
    hidden.append(FEEDBACK[CZ_IF], [0, 1], [0])
    for given, cause in [(unmeasured, "nothing has"), (hidden, "hides"), (oracle, "not Oracle")]:
        with pytest.raises(InputError, match=cause):
            to_bloq(given)


def test_without_the_extra_only_the_call_fails():
    script = """
import sys
sys.modules["qualtran"] = None
from qiskit import QuantumCircuit
from qlmm_qiskit import to_bloq
to_bloq(QuantumCircuit(1))
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "InputError: this needs the optional extra 'qualtran'" in ended.stderr
