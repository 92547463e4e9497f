"""Multistep and Runge–Kutta coefficients, their order and their stability."""

from qlmm_qiskit.methods.multistep import Multistep
from qlmm_qiskit.methods.runge_kutta import RUNGE_KUTTA, RungeKutta

__all__ = ["RUNGE_KUTTA", "Multistep", "RungeKutta"]
