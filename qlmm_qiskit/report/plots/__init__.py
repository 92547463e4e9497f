"""The paper's plots, from an oracle's gates. Each is a new `Figure` that pyplot does not know."""

from qlmm_qiskit.report.plots.candidates import objective
from qlmm_qiskit.report.plots.costs import qubits_against_depth, search_progress
from qlmm_qiskit.report.plots.states import errors, trajectories

__all__ = ["errors", "objective", "qubits_against_depth", "search_progress", "trajectories"]
