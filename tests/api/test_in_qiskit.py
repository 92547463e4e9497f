"""What the public names give are ordinary Qiskit objects."""

import math
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, qpy, transpile
from qiskit.circuit.library import grover_operator
from qiskit.quantum_info import Operator, Statevector
from qiskit_aer import AerSimulator

import qlmm_qiskit as qlmm
from qlmm_qiskit.arithmetic import Add

CIRCUITS = Path(__file__).parents[2] / "circuits"


def read_qpy(path):
    with open(path, "rb") as stream:
        return qpy.load(stream)[0]


READERS = {"qasm2": qasm2.load, "qasm3": qasm3.load, "qpy": read_qpy}


@pytest.fixture(scope="module")
def tiny():
    return qlmm.compile_oracle(qlmm.load(CIRCUITS / "tiny.toml"))


def marked_by(circuit):
    """The indices that a bit oracle marks, once it has shown that it changes nothing else."""
    places = {each.name: tuple(circuit.find_bit(q).index for q in each) for each in circuit.qregs}
    every = np.arange(1 << len(places["candidate"]))
    run = qlmm.Simulator(circuit).run({places["candidate"]: every})
    assert (run.read(places["candidate"]) == every).all()
    assert run.zero(places["work"]).all()
    assert not run.phase.any()
    return np.flatnonzero(run.read(places["flag"])).tolist()


@pytest.mark.slow
def test_the_phase_oracle_works_with_qiskits_grover_operator(tiny):
    eight = tiny.problem.document
    eight["candidates"]["supply"] = [-1, -1, 0, 0, 2, 1, 2, -1]
    oracle = qlmm.compile_oracle(qlmm.Problem(**eight))
    iteration = grover_operator(oracle.circuit(0.25, phase=True))
    circuit = QuantumCircuit(iteration.num_qubits)
    circuit.h(range(3))
    for _ in range(2):
        circuit.compose(iteration, inplace=True)
    circuit.save_probabilities(range(3))
    aer = AerSimulator(method="statevector")
    flat = transpile(circuit, aer, optimization_level=0)
    probabilities = aer.run(flat).result().data()["probabilities"]
    assert probabilities[5] == pytest.approx(math.sin(5 * math.asin(8**-0.5)) ** 2)
    assert oracle.candidate(5) == {"supply": 1}


@pytest.mark.parametrize("adder", ["ripple", "qft"])
def test_a_block_composes_inverts_takes_a_control_and_draws(adder):
    add = Add(2, adder=adder)
    undone = add.circuit().compose(add.circuit().inverse())
    assert Operator(undone) == Operator(np.eye(1 << add.num_qubits))
    controlled = add.control(1)
    for control in (0, 1):
        start = Statevector.from_int(control | 3 << 1 | 2 << 3, 2 << add.num_qubits)
        target = (2 + 3 * control) % 4
        end = Statevector.from_int(control | 3 << 1 | target << 3, 2 << add.num_qubits)
        assert start.evolve(controlled) == end
    assert "target_1" in str(add.circuit().draw("text"))


def test_the_oracle_inverts_takes_a_control_and_draws(tiny):
    circuit = tiny.circuit(0.25)
    assert marked_by(circuit.inverse()) == [2]
    assert marked_by(circuit.compose(circuit)) == []
    assert tiny.blocks.step.control(1).num_qubits == tiny.blocks.step.num_qubits + 1
    assert "candidate_1" in str(circuit.draw("text"))


@pytest.mark.parametrize("format", READERS)
def test_each_format_loads_back_and_acts_the_same(tiny, format, tmp_path):
    title = "</script><b>\nqreg evil[3];\r\n*/ x flag[0]; θ\u2028x flag[0];\x0c\x00"
    # v ends near -0.63, 0, 0.63 and 1.26, and the last is not below 1.
    for threshold, expected in [(None, [0, 1, 2]), (-0.25, [1, 2]), (math.inf, [])]:
        qlmm.export_circuit(tiny.circuit(threshold), tmp_path / "out", format, title=title)
        loaded = READERS[format](tmp_path / "out")
        assert loaded.num_qubits == tiny.num_qubits
        assert marked_by(loaded) == expected


@pytest.mark.slow
def test_the_published_spring_oracle_loads_and_marks_three_candidates(tmp_path):
    oracle = qlmm.compile_oracle(qlmm.load(CIRCUITS / "spring_damper_paper.toml"))
    qlmm.export_circuit(oracle.circuit(0.002), tmp_path / "spring.qasm")
    marked = marked_by(qasm2.load(tmp_path / "spring.qasm"))
    assert [oracle.candidate(index)["c"] for index in marked] == [13, 15, 17]


def test_the_shipped_grover_circuit_runs_in_plain_qiskit():
    aer = AerSimulator(seed_simulator=1)
    circuit = transpile(qasm2.load(CIRCUITS / "tiny_grover.qasm"), aer, optimization_level=0)
    assert aer.run(circuit, shots=50).result().get_counts() == {"10": 50}


@pytest.mark.parametrize("given", [{}, {"record": "job.json"}, {"confirm": lambda plan: True}])
def test_a_real_device_needs_a_record_and_an_approval(tiny, given, monkeypatch):
    monkeypatch.setattr("qlmm_qiskit.oracle_runs.sampling.resolve_device", None)
    with pytest.raises(qlmm.InputError, match="real device"):
        qlmm.run(tiny, "ibm_x", **given)
