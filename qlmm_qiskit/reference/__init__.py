"""The true solution and the true answer, which designs and circuits are held against."""

from qlmm_qiskit.reference.breaks import switch_times
from qlmm_qiskit.reference.hunt.witnesses import Hunt, hunt_for
from qlmm_qiskit.reference.outcome import Outcome
from qlmm_qiskit.reference.readout import read_steps
from qlmm_qiskit.reference.solutions import Solutions, solutions_for
from qlmm_qiskit.reference.whole_grid import Reference

__all__ = [
    "Hunt",
    "Outcome",
    "Reference",
    "Solutions",
    "hunt_for",
    "read_steps",
    "solutions_for",
    "switch_times",
]
