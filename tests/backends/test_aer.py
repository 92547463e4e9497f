import math

import pytest
from qiskit import AncillaRegister, QuantumCircuit, QuantumRegister, qasm2
from qiskit.circuit.library import DiagonalGate
from qiskit.quantum_info import Statevector

from qlmm_qiskit.arithmetic.integer.add import Add
from qlmm_qiskit.arithmetic.integer.compare import LessThanConstant
from qlmm_qiskit.backends.aer import plan_aer, run_on_aer
from qlmm_qiskit.backends.export import dumps_qasm
from qlmm_qiskit.backends.grover import grover_circuit
from qlmm_qiskit.errors import InputError


def below(bits, bound):
    """A phase oracle of real blocks that marks the values below a bound."""
    compare = LessThanConstant(bits, bound)
    registers = QuantumRegister(bits, "candidate"), AncillaRegister(1 + compare.work, "work")
    oracle = QuantumCircuit(*registers)
    oracle.append(compare, oracle.qubits)
    oracle.z(bits)
    oracle.append(compare.inverse(), oracle.qubits)
    return oracle


def theory(size, marked, iterations):
    return math.sin((2 * iterations + 1) * math.asin(math.sqrt(marked / size))) ** 2


@pytest.mark.parametrize(
    ("bits", "spare", "iterations"),
    [(1, 0, 1), (2, 0, 1), (3, 1, 0), (3, 0, 37), (4, 0, 3), (5, 1, 2), (5, 2, 4), (6, 3, 1)],
)
def test_amplitudes_follow_theory_with_any_number_of_work_qubits(bits, spare, iterations):
    search = list(range(spare, spare + bits))[::-1]
    oracle = QuantumCircuit(bits + spare)
    oracle.append(DiagonalGate([1, -1] + [1] * (2**bits - 2)), search)
    circuit = grover_circuit(oracle, search, iterations)
    assert circuit.num_qubits == oracle.num_qubits
    for version in (circuit, qasm2.loads(dumps_qasm(circuit))):
        state = Statevector(version.remove_final_measurements(inplace=False))
        assert state.probabilities()[1 << search[0]] == pytest.approx(
            theory(2**bits, 1, iterations)
        )


@pytest.mark.parametrize("method", ["statevector", "matrix_product_state"])
def test_aer_finds_the_marked_values_as_often_as_theory_says(method):
    oracle = below(5, 3)
    circuit = grover_circuit(oracle, oracle.qregs[0], 1)
    counts = run_on_aer(circuit, 2000, seed=1, method=method)
    assert sum(counts[value] for value in range(3)) / 2000 == pytest.approx(
        theory(32, 3, 1), abs=0.035
    )
    assert counts == run_on_aer(circuit, 2000, seed=1, method=method)


@pytest.mark.parametrize(
    ("bits", "adder", "method"),
    [
        (3, "qft", "statevector"),
        (9, "ripple", "matrix_product_state"),
        (12, "qft", "matrix_product_state"),
        (40, "ripple", "matrix_product_state"),
    ],
)
def test_the_method_suits_the_circuit_and_the_sums_are_right(bits, adder, method):
    add = Add(bits, adder=adder)
    circuit = QuantumCircuit(add.num_qubits, 2 * bits)
    circuit.h([0, 1])
    circuit.x(range(bits, 2 * bits))
    for _ in range(2):
        circuit.append(add, circuit.qubits)
    circuit.measure(range(2 * bits), range(2 * bits))
    assert plan_aer(circuit).method == method
    sums = {value | (2 * value - 1) % 2**bits << bits for value in range(4)}
    assert set(run_on_aer(circuit, 100, seed=0)) == sums


def test_a_register_in_full_superposition_goes_to_the_statevector():
    circuit = QuantumCircuit(24)
    circuit.h(range(24))
    circuit.append(Add(12, adder="qft"), range(24))
    assert plan_aer(circuit).method == "statevector"


def test_a_search_of_years_is_built_and_exported_but_not_run():
    circuit = grover_circuit(below(60, 1), range(60), 843_314_856)
    assert len(dumps_qasm(circuit.copy())) < 200_000
    with pytest.raises(InputError, match="years"):
        run_on_aer(circuit, 1, seed=0)


def test_bad_requests_are_refused():
    oracle = below(20, 1)
    for search, iterations in [([], 1), ([0, 0], 1), ([99], 1), (QuantumRegister(1), 1), ([0], -1)]:
        with pytest.raises(InputError):
            grover_circuit(oracle, search, iterations)
    circuit = grover_circuit(oracle, [0], 1)
    with pytest.raises(InputError, match="measures nothing"):
        run_on_aer(oracle)
    with pytest.raises(InputError, match="shots"):
        run_on_aer(circuit, 0)
    with pytest.raises(InputError, match="seed"):
        run_on_aer(circuit, seed=-1)
    with pytest.raises(InputError, match="up to 28 qubits"):
        run_on_aer(circuit, method="statevector")
