"""Any circuit as a hierarchy of Qualtran's bloqs. Qualtran is loaded on first use."""

from typing import TYPE_CHECKING

from qiskit.circuit import QuantumCircuit

from qlmm_qiskit import extras
from qlmm_qiskit.errors import InputError

if TYPE_CHECKING:
    from qualtran import Bloq


def to_bloq(circuit: QuantumCircuit) -> "Bloq":
    """A Qualtran `Bloq` with the circuit's registers, and a bloq for each distinct block in it.

    A temporary AND is Qualtran's `And`, and its erasure by measurement is `And().adjoint()`.
    """
    if not isinstance(circuit, QuantumCircuit):
        raise InputError(
            f"to_bloq takes a circuit, such as oracle.circuit(), not {type(circuit).__name__}."
        )
    extras.require("qualtran", "qualtran")
    from qlmm_qiskit.backends.bloqs.circuit_bloqs import CircuitBloq

    return CircuitBloq(circuit)
