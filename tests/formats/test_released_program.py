"""A program written against the first release, with every import that its docs show."""

import numpy as np
from qiskit import QuantumCircuit

import qlmm_qiskit as qlmm
from qlmm_qiskit.arithmetic import Add, Fixed, FixedMultiply
from qlmm_qiskit.backends.aer import run_on_aer
from qlmm_qiskit.backends.grover import grover_circuit
from qlmm_qiskit.backends.ibm import fetch_job, plan_job, resolve_device, submit_job
from qlmm_qiskit.resources import count_circuit
from qlmm_qiskit.search.extremum import run_search
from qlmm_qiskit.simulation import Probe, Simulator
from tests.oracles import CIRCUITS

NAMES = """InputError Oracle Problem Simulator VerificationError compile_oracle count_resources
export_circuit fetch find_best grover_circuit load pareto_front plots run verify write_report"""


def test_the_public_names_are_still_there():
    assert set(NAMES.split()) <= set(qlmm.__all__)


def test_a_problem_goes_from_its_file_to_an_answer_a_cost_and_qasm(tmp_path):
    oracle = qlmm.compile_oracle(qlmm.load(CIRCUITS / "tiny.toml"))
    found, cost = qlmm.verify(oracle, everything=True), qlmm.count_resources(oracle)
    assert (found.ok, found.clean, found.checked, found.faults) == (True, True, 4, ())
    assert cost.qubits == cost.formula.qubits == oracle.num_qubits
    assert cost.parts["step"].t_count <= cost.t_count
    answer = qlmm.find_best(oracle, seed=1, confidence=0.99)
    assert answer.best == oracle.candidate(answer.index) == {"supply": 1}
    oracle.pinned_problem().save(tmp_path / "pinned.toml")
    again = qlmm.compile_oracle(qlmm.load(tmp_path / "pinned.toml"))
    assert again.circuit(0.25) == oracle.circuit(0.25)
    qlmm.export_circuit(again.circuit(0.25), tmp_path / "oracle.qasm")
    assert QuantumCircuit.from_qasm_file(tmp_path / "oracle.qasm").num_qubits == cost.qubits


def test_any_circuit_is_counted_and_simulated():
    circuit = Add(4).circuit()
    assert count_circuit(circuit).toffoli == 5
    source, target = tuple(range(4)), tuple(range(4, 8))
    run = Simulator(circuit, [Probe(0, target)]).run({source: [3, 5], target: [4, 12]})
    assert run.read(target).tolist() == [7, 1]
    assert run.probed([0]).tolist() == [[4, 12]]
    assert FixedMultiply(Fixed(3), Fixed(3), Fixed(6)).act({"a": 3, "b": 2, "target": 0}) == {
        "target": 6
    }


def test_any_phase_oracle_is_searched_on_aer_and_on_a_fake_device(tmp_path):
    oracle = QuantumCircuit(2)
    oracle.cz(0, 1)
    search = grover_circuit(oracle, [0, 1], 1)
    assert run_on_aer(search, 50, 1) == {3: 50}
    submit_job(plan_job(search, resolve_device("fake_manila"), 200, 1), tmp_path / "job.json")
    counts = fetch_job(tmp_path / "job.json").counts
    assert max(counts, key=counts.get) == 3


def test_any_space_is_searched():
    scores = np.array([5, 2, 7, 3])

    class Space:
        size = 4

        def marked(self, threshold):
            return np.flatnonzero(scores < (np.inf if threshold is None else threshold))

        def measure(self, index):
            return scores[index]

    assert run_search(Space(), optimise=True, seed=1).best == 1
