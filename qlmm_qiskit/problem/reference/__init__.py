"""The true solution and the true answer, which designs and circuits are held against."""

from qlmm_qiskit.problem.reference.instructions import run_tape
from qlmm_qiskit.problem.reference.outcome import Outcome
from qlmm_qiskit.problem.reference.readout import read_steps
from qlmm_qiskit.problem.reference.solutions import Solutions, solutions_for
from qlmm_qiskit.problem.reference.tape import Tape, derivative_tape
from qlmm_qiskit.problem.reference.whole_grid import Reference

__all__ = [
    "Outcome",
    "Reference",
    "Solutions",
    "Tape",
    "derivative_tape",
    "read_steps",
    "run_tape",
    "solutions_for",
]
