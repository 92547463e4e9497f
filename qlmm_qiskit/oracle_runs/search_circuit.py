"""One Grover circuit around a compiled oracle, and what theory expects of it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import QuantumCircuit

from qlmm_qiskit.backends import grover
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.search.amplification import optimal_iterations
from qlmm_qiskit.search.answer import Answer
from qlmm_qiskit.search.gate_scores import GateSpace


@dataclass(frozen=True)
class Marking:
    """Which of the search register's `size` basis states the gates mark."""

    size: int
    states: NDArray[np.int64]

    @property
    def best_iterations(self) -> int:
        return optimal_iterations(self.size, len(self.states))


def marking(oracle: Oracle, threshold: float | None) -> Marking:
    """Verifies the oracle, and so runs every candidate."""
    space = GateSpace(oracle)
    limit = None if threshold is None else oracle.blocks.limit(threshold)
    return Marking(space.size, space.marked(limit))


def threshold_around(oracle: Oracle, answer: Answer) -> float | None:
    """Half a last place worse than the answer: it marks that candidate and its ties only."""
    objective = oracle.blocks.objective
    if objective is None or answer.value is None:
        return None
    return answer.value + float(objective.values(1) - objective.values(0)) / 2


def search_width(oracle: Oracle) -> int:
    return oracle.problem.model.grid.bits + oracle.blocks.time_bits


def grover_circuit(
    oracle: Oracle, threshold: float | None = None, *, iterations: int | None = None
) -> QuantumCircuit:
    """Superpose, iterate, and measure `candidate`, then any `time`, into the register `outcome`.

    With no `iterations`, every candidate is simulated to count the marked ones, and the best number
    for that count is taken. It is zero if none is marked, or half or more.
    """
    if not search_width(oracle):
        raise InputError("candidates: one candidate leaves nothing to search. Give two or more.")
    layout = oracle.layout(threshold, phase=True)
    if iterations is None:
        iterations = marking(oracle, threshold).best_iterations
    searched = layout.qubits("candidate") + layout.qubits("time")
    return grover.grover_circuit(layout.circuit, searched, iterations)
