"""The state preparation and the Grover operator, in Qiskit's own tools."""

import numpy as np
import pytest
from qiskit import qasm2, qasm3, qpy
from qiskit.quantum_info import Statevector
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2
from qiskit_algorithms import EstimationProblem, IterativeAmplitudeEstimation

from qlmm_qiskit import (
    Problem,
    compile_oracle,
    estimate_mean,
    estimate_probability,
    estimation_circuits,
    export_circuit,
)
from qlmm_qiskit.backends.rebuild import dynamic_circuit
from qlmm_qiskit.resources import count_circuit
from tests.oracles import example

LOWER = generate_preset_pass_manager(0, AerSimulator())


@pytest.fixture(scope="module")
def oracle():
    """Supplies of -1, 0 and 1 leave the fourth index unnamed, and the last two are feasible."""
    document = example("tiny").document | {
        "candidates": {"supply": {"uniform": [-1.5, 1.5], "count": 3}},
        "goal": {"maximize": "v", "at_end": ["v > -0.3"], "tolerance": 0.25},
    }
    return compile_oracle(Problem(**document))


def state(circuit):
    circuit = LOWER.run(circuit)
    circuit.save_statevector()
    return Statevector(AerSimulator(method="statevector").run(circuit).result().get_statevector())


@pytest.mark.slow
@pytest.mark.parametrize("mean", [False, True])
def test_qiskits_estimator_on_aer_agrees(oracle, mean):
    ours = estimation_circuits(oracle, mean=mean)
    problem = EstimationProblem(ours.state_preparation, ours.objective_qubits, ours.grover_operator)
    sampler = SamplerV2(seed=1, options={"backend_options": {"method": "matrix_product_state"}})
    theirs = IterativeAmplitudeEstimation(0.01, 0.01, sampler=sampler, transpiler=LOWER)
    result = theirs.estimate(problem)
    assert max(result.powers) > 0
    low, high = (ours.post_processing(end, 2 / 3) for end in result.confidence_interval)
    if mean:
        assert low <= estimate_mean(oracle, precision=0.0025, seed=1).mean <= high
        assert (low + high) / 2 == pytest.approx((1 - np.exp(-1)) / 2, abs=0.25)
    else:
        assert low <= 2 / 3 <= high
        assert estimate_probability(oracle, seed=1).probability == pytest.approx(2 / 3, abs=0.01)


@pytest.mark.slow
def test_each_iteration_turns_the_state_by_twice_its_angle_with_no_sign(oracle):
    ours = estimation_circuits(oracle, 0.3)
    prepared = state(ours.state_preparation)
    assert prepared.probabilities(ours.objective_qubits)[1] == pytest.approx(1 / 4)
    for iterations in (1, 2):
        turned = state(ours.shot(iterations).remove_final_measurements(inplace=False))
        assert prepared.inner(turned) == pytest.approx(np.cos(2 * iterations * np.pi / 6))


def test_a_measured_oracles_shots_amplify_too(oracle):
    measured = compile_oracle(oracle.problem, adders="ripple", uncompute="measure")
    shot = estimation_circuits(measured, 0.3).shot(1)
    assert count_circuit(measured.circuit()).measurements
    aer = AerSimulator(method="matrix_product_state", seed_simulator=1)
    result = aer.run(dynamic_circuit(shot), shots=20).result()
    # One iteration turns a quarter into certainty, unless a phase is left uncorrected.
    assert {key.split()[0] for key in result.get_counts()} == {"1"}


@pytest.mark.parametrize("mean", [False, True])
def test_the_toffolis_are_those_of_the_shots_circuits(mean):
    ours = estimation_circuits(compile_oracle(example("tiny"), adders="ripple"), mean=mean)
    shot = ours.shot(3).remove_final_measurements(inplace=False)
    assert ours.toffoli(1, 3) == count_circuit(shot).toffoli > 0


@pytest.mark.parametrize("part", ["state_preparation", "grover_operator"])
def test_they_export(oracle, part, tmp_path):
    circuit = getattr(estimation_circuits(oracle, mean=True), part)
    for suffix in ("qasm", "qasm3", "qpy"):
        export_circuit(circuit, tmp_path / f"out.{suffix}")
    with open(tmp_path / "out.qpy", "rb") as stream:
        copies = [*qpy.load(stream), qasm2.load(tmp_path / "out.qasm")]
    for copy in [*copies, qasm3.load(tmp_path / "out.qasm3")]:
        assert [each.name for each in copy.qregs] == ["candidate", "threshold", "flag", "work"]
        assert count_circuit(copy).t_count == count_circuit(circuit).t_count > 0
