"""The question: its language, its file and its mathematics."""

from qlmm_qiskit.problem.definition import Problem, load

__all__ = ["Problem", "load"]
