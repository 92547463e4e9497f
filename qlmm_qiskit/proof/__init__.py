"""Prove a bound on an oracle's error over its whole grid, and tighten a design until it holds."""

from qlmm_qiskit.proof.prover import Proof, prove
from qlmm_qiskit.proof.tightening import tightened

__all__ = ["Proof", "prove", "tightened"]
