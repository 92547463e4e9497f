"""From a problem to a design: ranges, the programme, and checking the result."""

from qlmm_qiskit.design.compiler import compile_oracle
from qlmm_qiskit.design.pareto import pareto_front

__all__ = ["compile_oracle", "pareto_front"]
