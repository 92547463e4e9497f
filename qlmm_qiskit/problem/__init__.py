"""The question: expressions, the file reader and the reference solution."""

from qlmm_qiskit.problem.definition import Problem, load

__all__ = ["Problem", "load"]
