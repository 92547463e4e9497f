"""Hold an oracle's gates against the reference solution."""

from qlmm_qiskit.verification.findings import Fault
from qlmm_qiskit.verification.sweep import Verification, verify

__all__ = ["Fault", "Verification", "verify"]
