import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import DiagonalGate, grover_operator
from qiskit.quantum_info import Statevector
from scipy.stats import chisquare

from qlmm_qiskit.search.amplification import (
    GroverRegister,
    find_marked,
    optimal_iterations,
    success_probability,
)
from qlmm_qiskit.search.rounds import search_rounds


def qiskit_probabilities(qubits, marked, iterations):
    oracle = QuantumCircuit(qubits)
    signs = [-1 if index in marked else 1 for index in range(1 << qubits)]
    oracle.append(DiagonalGate(signs), range(qubits))
    state = Statevector.from_label("+" * qubits)
    for _ in range(iterations):
        state = state.evolve(grover_operator(oracle))
    return state.probabilities()


@pytest.mark.parametrize("marked", [[], [0], [15], [1, 2, 9], list(range(3, 16)), list(range(16))])
@pytest.mark.parametrize("iterations", [0, 1, 4])
def test_samples_follow_qiskits_statevector(marked, iterations):
    expected = qiskit_probabilities(4, marked, iterations)
    assert success_probability(16, len(marked), iterations) == pytest.approx(expected[marked].sum())
    register, rng = GroverRegister(16, marked), np.random.default_rng(1)
    seen = np.bincount([register.sample(iterations, rng) for _ in range(4000)], minlength=16)
    assert chisquare(seen, expected / expected.sum() * 4000).pvalue > 1e-3


@pytest.mark.parametrize("qubits", [20, 62, 63, 64, 65, 200])
@pytest.mark.parametrize("marked", [1, 3])
def test_optimal_iterations_are_exact_in_wide_registers(qubits, marked):
    # floor(π/4 · √(N/t)) in integers; θ and sin θ differ too little to move it here.
    pi = 31415926535897932384626433832795028841971693993751
    count = optimal_iterations(1 << qubits, marked)
    assert count**2 <= pi**2 * 2**qubits // (16 * marked * 10**98) < (count + 1) ** 2
    assert success_probability(1 << qubits, marked, count) > 1 - 1e-5


def test_optimal_iterations_reach_the_first_peak():
    for marked in range(65):
        count = optimal_iterations(64, marked)
        chances = [success_probability(64, marked, j) for j in range(count + 1)]
        assert chances == sorted(chances)
        assert chances[-1] >= max(marked, 64 - marked) / 64 - 1e-12 or marked == 0


@pytest.mark.parametrize("marked", [[3, 1], [1, 1], [-1], [8]])
def test_a_bad_marked_set_is_refused(marked):
    with pytest.raises(ValueError, match="sorted, distinct"):
        GroverRegister(8, marked)


def test_more_solutions_are_found_in_fewer_calls():
    size, rng = 1 << 16, np.random.default_rng(2)
    rounds = search_rounds(size, 0.99)
    for count in (1, 16, 4096):
        register = GroverRegister(size, range(count))
        runs = [find_marked(register, range(count).__contains__, rounds, rng) for _ in range(100)]
        assert all(run.candidate in range(count) for run in runs)
        # The bound of Boyer, Brassard, Høyer and Tapp.
        assert np.mean([run.oracle_calls for run in runs]) < 4.5 * np.sqrt(size / count)
