"""Plots from an oracle's gates. Each is a new `Figure` that pyplot does not know."""

from qlmm_qiskit.report.plots.candidates import objective
from qlmm_qiskit.report.plots.costs import qubits_against_depth, search_progress
from qlmm_qiskit.report.plots.diagrams import live_qubits, oracle_diagram, step_diagram
from qlmm_qiskit.report.plots.distributions import distribution, narrowing
from qlmm_qiskit.report.plots.solution import best_input, fit
from qlmm_qiskit.report.plots.states import errors, trajectories

__all__ = [
    "best_input",
    "distribution",
    "errors",
    "fit",
    "live_qubits",
    "narrowing",
    "objective",
    "oracle_diagram",
    "qubits_against_depth",
    "search_progress",
    "step_diagram",
    "trajectories",
]
