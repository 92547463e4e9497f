"""From a design to its circuit: start-up, step, schedule and goal."""

from qlmm_qiskit.oracle.compiled import Oracle
from qlmm_qiskit.oracle.design_record import Design, FixedFormat, FloatFormat

__all__ = ["Design", "FixedFormat", "FloatFormat", "Oracle"]
