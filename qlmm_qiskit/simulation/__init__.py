"""Exact simulation of arithmetic circuits, with one lane for each basis-state input."""

from qlmm_qiskit.simulation.program import Probe
from qlmm_qiskit.simulation.refusal import SimulationError
from qlmm_qiskit.simulation.run import Run
from qlmm_qiskit.simulation.simulator import Simulator

__all__ = ["Probe", "Run", "SimulationError", "Simulator"]
