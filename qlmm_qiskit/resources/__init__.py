"""Gate counts, T counts and exact depth, composed over a circuit's hierarchy."""

from qlmm_qiskit.resources.counter import count_circuit
from qlmm_qiskit.resources.lowering import WRITTEN_BASIS
from qlmm_qiskit.resources.record import Resources
from qlmm_qiskit.resources.t_cost import t_per_rotation

__all__ = ["WRITTEN_BASIS", "Resources", "count_circuit", "t_per_rotation"]
